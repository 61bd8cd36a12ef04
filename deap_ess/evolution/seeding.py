"""The global random generators, which users' functions and DEAP's operators draw from."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

_helperlib: Any = import_module("numba._helperlib")


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed Python's, NumPy's and the two that Numba keeps for compiled code, and restore them afterwards.

    Numba's public way is to compile a call to `seed`, which costs every new process a tenth of a second and
    cannot restore the state.
    """
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    compiled = _helperlib.rnd_get_py_state_ptr(), _helperlib.rnd_get_np_state_ptr()
    compiled_states = [_helperlib.rnd_get_state(each) for each in compiled]
    random.seed(seed)
    derived = random.getrandbits(32)
    np.random.seed(derived)  # noqa: NPY002
    for mask, each in zip((0x9E3779B9, 0x7F4A7C15), compiled, strict=True):
        _helperlib.rnd_seed(each, derived ^ mask)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
        for each, state in zip(compiled, compiled_states, strict=True):
            _helperlib.rnd_set_state(each, state)
