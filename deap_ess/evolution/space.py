"""Named values of three kinds: a tuple is a real range, a `range` whole numbers, and a list a choice."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.functions import Function

_KINDS = "(low, high) for real numbers, range(low, high + 1) for whole ones, or a list of choices"


@dataclass(frozen=True)
class Dimension:
    """A gene from `low` to `high`. Where there are `values`, it is the place of one of them."""

    low: float
    high: float
    values: Sequence[Any] | None = None

    @property
    def categorical(self) -> bool:
        return isinstance(self.values, tuple)

    def value(self, gene: float) -> Any:
        return float(gene) if self.values is None else self.values[round(gene - self.low)]

    def column(self, genes: Floats) -> NDArray[Any]:
        """The values of many. Choices of several types keep theirs, in an array of objects."""
        values = [self.value(gene) for gene in genes.tolist()]
        kinds = set(map(type, self.values or ())) if self.categorical else {float}
        plain = len(kinds) == 1 and kinds <= {bool, int, float, str}
        return np.array(values) if plain else np.fromiter(values, object, len(values))

    def gene(self, value: Any) -> float | None:
        """`None` for a value that it does not hold."""
        if self.values is None:
            return float(value) if isinstance(value, Real) and self.low <= float(value) <= self.high else None
        if isinstance(self.values, range):
            whole = isinstance(value, Real) and float(value).is_integer() and int(float(value)) in self.values
            return self.low + self.values.index(int(value)) if whole else None
        return next((float(place) for place, each in enumerate(self.values) if same(each, value)), None)


def dimensions(space: Any) -> dict[str, Dimension]:
    """A user's space, checked. A range in steps of 1 has its own numbers as genes."""
    if not isinstance(space, Mapping) or not space:
        raise InputError(f"space must be a dict that gives each name {_KINDS}, not {space!r}.")
    return {name: _dimension(name, given) for name, given in space.items()}


def same(first: Any, second: Any) -> bool:
    """Equal, where 1 is not True, and an array equals only itself."""
    alike = isinstance(first, bool) == isinstance(second, bool)
    return first is second or (alike and str(first == second) == "True")


def _dimension(name: Any, given: Any) -> Dimension:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a name in the space must be some text, not {name!r}.")
    if isinstance(given, range | list) and not given:
        raise InputError(f"{name!r} has no values in {given!r}; give it {_KINDS}.")
    if isinstance(given, range):
        first = given.start if given.step == 1 else 0
        return Dimension(first, first + (given[-1] - given[0]) // given.step, given)
    if isinstance(given, list):
        for place, value in enumerate(given):
            if any(same(value, earlier) for earlier in given[:place]):
                raise InputError(f"{name!r} lists {value!r} twice; list each choice once.")
        return Dimension(0, len(given) - 1, tuple(given))
    pair = isinstance(given, tuple) and len(given) == 2
    if not pair or not all(isinstance(end, Real) and not isinstance(end, bool) for end in given):
        raise InputError(f"{name!r} is {given!r}; give it {_KINDS}.")
    low, high = map(float, given)
    if not low < high or not math.isfinite(high - low):
        raise InputError(
            f"{name!r} has the empty or endless range {given!r}; give two finite numbers, the lower first, "
            "or a list with one value to fix it."
        )
    return Dimension(low, high)


def named(space: Mapping[str, Dimension], genes: Iterable[float]) -> dict[str, Any]:
    """What a genome stands for."""
    return {name: each.value(gene) for (name, each), gene in zip(space.items(), genes, strict=True)}


def problem_arguments(space: Mapping[str, Dimension], evaluate: Any, constraints: Any) -> dict[str, Any]:
    """For a `Problem` over this space, given functions of a dict. It refuses what cannot be called."""
    given = {"evaluate": evaluate, "constraints": constraints}
    return {
        "lower": [each.low for each in space.values()],
        "upper": [each.high for each in space.values()],
        "integer": [each.values is not None for each in space.values()],
        **{name: partial(_by_name, space, each) if callable(each) else each for name, each in given.items()},
    }


def _by_name(space: Mapping[str, Dimension], function: Function, genes: Floats) -> Any:
    """Call `function` with a genome as a dict, or with rows of genes as a dict of columns."""
    if np.ndim(genes) == 1:
        return function(named(space, np.asarray(genes).tolist()))
    return function(
        {name: each.column(rows) for (name, each), rows in zip(space.items(), genes.T, strict=True)}
    )


def genome_of(space: Mapping[str, Dimension], values: Mapping[str, Any]) -> list[float]:
    """The genes that stand for a dict."""
    if values.keys() != space.keys():
        raise InputError(f"{values!r} is no individual; give a value for each of {', '.join(space)}.")
    genes = {name: each.gene(values[name]) for name, each in space.items()}
    for name in (name for name, gene in genes.items() if gene is None):
        raise InputError(f"{name}={values[name]!r} is outside the problem's space; change one or the other.")
    return [gene or 0.0 for gene in genes.values()]


class NamedIndividual(dict[str, Any]):
    """A dict with the `fitness` and `violation` that DEAP's statistics and halls of fame read."""

    fitness: Any
    violation: float


def named_individuals(space: Mapping[str, Dimension], source: Callable[[], Sequence[Any]]) -> list[Any]:
    """The lists of genes that `source` makes, as dicts."""
    individuals = []
    for each in source():
        individuals.append(individual := NamedIndividual(named(space, each)))
        vars(individual).update(
            {name: getattr(each, name) for name in ("fitness", "violation") if hasattr(each, name)}
        )
    return individuals
