"""The random generators that users' functions and DEAP's operators draw from: the global ones, and their own.

A run seeds them. Each evaluation then gets a stream of its own, from the run's seed and its number, so that
to skip it or to move it to another process leaves the loop's draws as they are.
"""

import ctypes
import pickle
import random
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from deap_ess.evolution.reach.generators import Generators

_helperlib: Any = import_module("numba._helperlib")
_PYTHON: random.Random = random.random.__self__  # type: ignore[attr-defined]
_NUMPY = np.random.mtrand._rand
_NONE = Generators()
_STATE_BYTES = 625 * 4  # of a Mersenne Twister: 624 words and a position
_TIP_BYTES = 12

T = TypeVar("T")


def _compiled() -> tuple[int, int]:
    """The addresses of the two generators that Numba keeps for this thread's compiled code."""
    return _helperlib.rnd_get_py_state_ptr(), _helperlib.rnd_get_np_state_ptr()


def reseed(seed: int, own: Generators = _NONE) -> None:
    """Seed Python's, NumPy's and Numba's, and the user's `own`.

    Numba's public way is to compile a call to `seed`, which costs every new process a tenth of a second and
    cannot restore the state.
    """
    _PYTHON.seed(seed)
    derived = _PYTHON.getrandbits(32)
    _NUMPY.seed(derived)
    for mask, each in zip((0x9E3779B9, 0x7F4A7C15), _compiled(), strict=True):
        _helperlib.rnd_seed(each, derived ^ mask)
    own.seed(seed)


@contextmanager
def restored(own: Generators = _NONE) -> Iterator[None]:
    """Give the generators back the state that they had before the block."""
    python_state, numpy_state = _PYTHON.getstate(), _NUMPY.get_state(legacy=False)
    compiled_states = [(each, _helperlib.rnd_get_state(each)) for each in _compiled()]
    own_states = own.get_states()
    try:
        yield
    finally:
        own.set_states(own_states)
        _PYTHON.setstate(python_state)
        _NUMPY.set_state(numpy_state)
        for each, state in compiled_states:
            _helperlib.rnd_set_state(each, state)


@contextmanager
def seeded(seed: int, own: Generators = _NONE) -> Iterator[None]:
    """Seed the generators for the block, and restore them afterwards."""
    with restored(own):
        reseed(seed, own)
        yield


def evaluation_seed(seed: int, number: int) -> int:
    """The seed of a run's evaluation of this number, which is negative for one off the budget."""
    return (seed << 64) + (1 << 63) + number


class DrawWatch:
    """Reads the generators' memory, to tell in under a microsecond whether a function has drawn.

    Seeding takes 25 times as long, which is more than a cheap evaluation does. So an `evaluate` that has
    never drawn is watched in place of being seeded. Where `usable` is false it is always seeded.
    """

    def __init__(self, own: Generators = _NONE) -> None:
        self._own = own
        self._bits: Any = _NUMPY._bit_generator
        self.usable = isinstance(self._bits, np.random.MT19937) and _knows_pythons_layout()
        places = id(_PYTHON) + object.__basicsize__, self._bits.ctypes.state_address, *_compiled()
        self._views = [_view(each) for each in places if self.usable]
        # A generator's position and a word beside it. NumPy keeps those at the end.
        tips = [place + (_STATE_BYTES - _TIP_BYTES) * (place == places[1]) for place in places]
        self._tips = [memoryview(_view(each, _TIP_BYTES)) for each in tips if self.usable]
        self._mark, self._state = b"", list[bytes]()

    def state(self) -> list[bytes]:
        state = [each.raw for each in self._views]
        return [*state, pickle.dumps(self._own.get_states())] if self._own.found else state

    def undrawn(self, function: Callable[[Any], T], argument: Any) -> T | None:
        """What the function returns; or `None` if it drew, and the generators are as before again."""
        if (mark := b"".join(self._tips)) != self._mark or self._own.found:
            self._mark, self._state = mark, self.state()
        value = function(argument)
        unmoved = not self._own.found or self.state() == self._state
        if unmoved and b"".join(self._tips) == mark:
            return value
        for view, raw in zip(self._views, self._state, strict=False):
            view.raw = raw
        if self._own.found:
            self._own.set_states(pickle.loads(self._state[-1]))
        return None


def _view(address: int, size: int = _STATE_BYTES) -> Any:
    return (ctypes.c_char * size).from_address(address)


@cache
def _knows_pythons_layout() -> bool:
    trial = random.Random(1)
    *words, position = trial.getstate()[1]
    fits = type(trial).__mro__[1].__basicsize__ >= object.__basicsize__ + _STATE_BYTES
    return fits and _view(id(trial) + object.__basicsize__).raw == struct.pack("i624I", position, *words)
