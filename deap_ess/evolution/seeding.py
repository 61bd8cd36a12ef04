"""The global random generators, which users' functions and DEAP's operators draw from.

A run seeds them. Each evaluation then gets a stream of its own, from the run's seed and its number, so that
to skip it or to move it to another process leaves the loop's draws as they are.
"""

import ctypes
import random
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

_helperlib: Any = import_module("numba._helperlib")
_PYTHON: random.Random = random.random.__self__  # type: ignore[attr-defined]
_NUMPY = np.random.mtrand._rand
_STATE_BYTES = 625 * 4  # of a Mersenne Twister: 624 words and a position


def _compiled() -> tuple[int, int]:
    """The addresses of the two generators that Numba keeps for this thread's compiled code."""
    return _helperlib.rnd_get_py_state_ptr(), _helperlib.rnd_get_np_state_ptr()


def reseed(seed: int) -> None:
    """Seed Python's, NumPy's and Numba's.

    Numba's public way is to compile a call to `seed`, which costs every new process a tenth of a second and
    cannot restore the state.
    """
    _PYTHON.seed(seed)
    derived = _PYTHON.getrandbits(32)
    _NUMPY.seed(derived)
    for mask, each in zip((0x9E3779B9, 0x7F4A7C15), _compiled(), strict=True):
        _helperlib.rnd_seed(each, derived ^ mask)


@contextmanager
def restored() -> Iterator[None]:
    """Give the generators back the state that they had before the block."""
    python_state, numpy_state = _PYTHON.getstate(), _NUMPY.get_state(legacy=False)
    compiled_states = [(each, _helperlib.rnd_get_state(each)) for each in _compiled()]
    try:
        yield
    finally:
        _PYTHON.setstate(python_state)
        _NUMPY.set_state(numpy_state)
        for each, state in compiled_states:
            _helperlib.rnd_set_state(each, state)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the generators for the block, and restore them afterwards."""
    with restored():
        reseed(seed)
        yield


def evaluation_seed(seed: int, number: int) -> int:
    """The seed of a run's evaluation of this number, which is negative for one off the budget."""
    return (seed << 64) + (1 << 63) + number


class DrawWatch:
    """Reads the generators' memory, to tell in under a microsecond whether a function has drawn.

    Seeding takes 25 times as long, which is more than a cheap evaluation does. So an `evaluate` that has
    never drawn is watched in place of being seeded. Where `usable` is false it is always seeded.
    """

    def __init__(self) -> None:
        self._bits: Any = _NUMPY._bit_generator
        self.usable = isinstance(self._bits, np.random.MT19937) and _knows_pythons_layout()
        places = id(_PYTHON) + object.__basicsize__, self._bits.ctypes.state_address, *_compiled()
        self._views = [_view(each) for each in places if self.usable]

    def state(self) -> list[bytes]:
        return [each.raw for each in self._views]

    def rewind(self, state: list[bytes]) -> None:
        for view, raw in zip(self._views, state, strict=True):
            view.raw = raw


def _view(address: int) -> Any:
    return (ctypes.c_char * _STATE_BYTES).from_address(address)


@cache
def _knows_pythons_layout() -> bool:
    trial = random.Random(1)
    *words, position = trial.getstate()[1]
    fits = type(trial).__mro__[1].__basicsize__ >= object.__basicsize__ + _STATE_BYTES
    return fits and _view(id(trial) + object.__basicsize__).raw == struct.pack("i624I", position, *words)
