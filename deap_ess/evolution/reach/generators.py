"""The random generators that users have made themselves, which a run seeds as it does the global ones."""

import random
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from deap_ess.evolution.reach.walk import reached

_GLOBAL = (random.random.__self__, np.random.mtrand._rand)  # type: ignore[attr-defined]
_KINDS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)

_said: set[str] | None = set()


class Generators:
    """Each `Generator`, `RandomState`, bit generator and `random.Random` that `values` reach.

    `found` has them in a fixed order, and `names` what the user's code calls them.

    >>> rng = np.random.default_rng()
    >>> generators = Generators([lambda draw=rng.random: draw()])
    >>> generators.seed(1)
    >>> first = rng.random()
    >>> generators.seed(1)
    >>> rng.random() == first
    True
    """

    def __init__(self, values: Iterable[Any] = ()) -> None:
        named = [(name, value) for name, value in reached(values, _KINDS) if _is_own(value)]
        self.found = [value for _, value in named]
        self.names = list(dict.fromkeys(name or type(value).__name__ for name, value in named))

    def __bool__(self) -> bool:
        return bool(self.found)

    def seed(self, *entropy: int) -> None:
        """Give each a stream of its own, which these whole numbers from 0 up decide."""
        for number, each in enumerate(self.found):
            sequence = np.random.SeedSequence(entropy, spawn_key=(number,))
            if isinstance(each, random.Random):
                each.seed(int.from_bytes(sequence.generate_state(4).tobytes(), "little"))
                continue
            bits = _bits(each)
            # The whole pickled state, so that `spawn` follows the seed too.
            bits.__setstate__(type(bits)(sequence).__getstate__())
            if isinstance(each, np.random.RandomState):  # it may hold a spare normal deviate
                each.set_state(bits.state | {"has_gauss": 0, "gauss": 0.0})

    def get_states(self) -> list[Any]:
        """For `set_states`."""
        return [_get_state(each) for each in self.found]

    def set_states(self, states: list[Any]) -> None:
        """Put them back as they were."""
        for each, state in zip(self.found, states, strict=True):
            if isinstance(each, random.Random):
                each.setstate(state)
                continue
            _bits(each).__setstate__(state[0])
            if isinstance(each, np.random.RandomState):
                each.set_state(state[1])


def seeding_notice(names: Iterable[str]) -> str:
    """What to tell the user of the generators that have these names, if there are any."""
    if not (listed := ", ".join(f"`{name}`" for name in dict.fromkeys(names))):
        return ""
    return f"Your own random generators ({listed}) are seeded from each run's seed."


def announce(generators: Generators) -> None:
    """Print that notice, once in this process."""
    if _said is not None and (notice := seeding_notice(generators.names)) and notice not in _said:
        _said.add(notice)
        print(notice, file=sys.stderr)


def keep_quiet() -> None:
    """In a worker, whose experiment has given the notice."""
    global _said
    _said = None


def _is_own(value: Any) -> bool:
    seedable = issubclass(type(value), _KINDS) and not issubclass(type(value), random.SystemRandom)
    return seedable and all(value is not each for each in _GLOBAL)


def _bits(generator: Any) -> Any:
    return getattr(generator, "_bit_generator", generator)


def _get_state(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return generator.getstate()
    legacy = isinstance(generator, np.random.RandomState)
    return _bits(generator).__getstate__(), generator.get_state(legacy=False) if legacy else None
