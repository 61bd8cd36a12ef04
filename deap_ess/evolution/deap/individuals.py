"""DEAP individuals: ours for real genes, and any individual as numbers or as text."""

import array
from collections.abc import Callable, Iterable, Mapping, MutableSequence, Sequence, Set
from operator import mul
from typing import Any

import numpy as np
from deap import base

from deap_ess.arrays import Floats
from deap_ess.errors import InputError

_WHOLE = (int, np.integer, np.bool_)


class Weights:
    """-1 or 1 for each objective. `count` is asked only when a fitness has no values to tell it."""

    def __init__(self, maximize: bool | tuple[bool, ...] = False, count: int | Callable[[], int] = 0) -> None:
        self._maximize, self._count = maximize, count

    def of(self, count: int) -> tuple[float, ...]:
        if isinstance(self._maximize, tuple):
            return tuple(1.0 if each else -1.0 for each in self._maximize)
        return (1.0 if self._maximize else -1.0,) * (count or self._known())

    def _known(self) -> int:
        return self._count() if callable(self._count) else self._count

    def __deepcopy__(self, memo: object) -> "Weights":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Weights, (self._maximize, self._known())


MINIMISED = Weights()


class Fitness(base.Fitness):  # type: ignore[misc]
    """Of any number of objectives, with no class made in `deap.creator`."""

    def __init__(self, wvalues: Iterable[float] = (), weights: Weights = MINIMISED) -> None:
        self.wvalues, self._weights = tuple(wvalues), weights

    @property
    def weights(self) -> tuple[float, ...]:
        return self._weights.of(len(self.wvalues))

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(map(mul, self.wvalues, self.weights)) if self.wvalues else ()

    @values.setter
    def values(self, values: Sequence[float]) -> None:
        self.wvalues = tuple(map(mul, values, self._weights.of(len(values))))

    @values.deleter
    def values(self) -> None:
        self.wvalues = ()

    def __deepcopy__(self, memo: object) -> "Fitness":
        return Fitness(self.wvalues, self._weights)


class Individual(list[float]):
    """A list of genes with a `fitness` and a `violation`.

    Most operators read neither, and making them costs more than the list does. So they are made on first
    use, from `_standing`: the weighted values, the violation and the weights.
    """

    fitness: Fitness
    violation: float
    _standing: tuple[Sequence[float], float, Weights] = ((), 0.0, MINIMISED)

    def __getattr__(self, name: str) -> Any:
        wvalues, violation, weights = self._standing
        if name == "violation":
            return violation
        if name != "fitness":
            raise AttributeError(f"'Individual' object has no attribute {name!r}")
        self.fitness = Fitness(wvalues, weights)
        return self.fitness


def as_individuals(
    genes: Floats, weights: Weights, minimized: Floats | None = None, violation: Floats | None = None
) -> list[Individual]:
    """An individual for each row of `genes`; evaluated, if objectives and violations are given."""
    individuals = list(map(Individual, genes.tolist()))
    if minimized is None or violation is None:
        unevaluated = (), 0.0, weights
        for individual in individuals:
            individual._standing = unevaluated
    else:
        for individual, own, excess in zip(
            individuals, (-minimized).tolist(), violation.tolist(), strict=True
        ):
            individual._standing = own, excess, weights
    return individuals


def is_users_own(individual: object) -> bool:
    """Whether it is a DEAP individual of the user's class, rather than one of ours or bare content."""
    # What NumPy computes from an individual has its class, whose `fitness` is only the fitness's class.
    return not isinstance(individual, Individual) and not isinstance(
        getattr(individual, "fitness", type), type
    )


def as_genes(individuals: Sequence[Any]) -> Floats | None:
    """A row for each individual, if they are numbers of one length that floats hold exactly."""
    if not all(isinstance(each, list | tuple | array.array | np.ndarray) for each in individuals):
        return None
    try:
        genes = np.array(individuals)
    except ValueError:
        return None
    if genes.ndim != 2 or not genes.size or genes.dtype.kind not in "biuf":
        return None
    return None if genes.dtype.kind in "iu" and np.abs(genes).max() > 2**53 else genes.astype(float)


def is_whole(individual: Iterable[Any]) -> bool:
    """Whether all its genes are of an integer type."""
    return all(isinstance(gene, _WHOLE) for gene in individual)


def overwrite(individual: MutableSequence[Any], genes: Floats) -> None:
    """Gene by gene, since lists, `array.array` and NumPy arrays share no slice assignment.

    A gene of an integer type keeps its type while it is whole.
    """
    for index, (old, gene) in enumerate(zip(individual, genes.tolist(), strict=True)):
        if type(old) is float or not isinstance(old, _WHOLE):
            individual[index] = gene
        elif gene.is_integer() and type(old)(gene) == gene:
            individual[index] = type(old)(gene)
        elif isinstance(individual, list):
            individual[index] = gene
        else:
            raise InputError(f"An array of whole numbers cannot hold the gene {gene}; round it first.")


def as_text(individual: Any) -> str:
    """For a person to read, with attributes such as a strategy.

    >>> as_text([{3, 1}, np.array([0.5])])
    '[{1, 3}, [0.5]]'
    """
    attributes = _attributes(individual) if isinstance(individual, Iterable) else []
    return "; ".join([_text(individual), *attributes])


def content_text(individual: Any) -> str:
    """As `as_text`, without the attributes."""
    return _text(individual)


def _attributes(value: Any, depth: int = 0) -> list[str]:
    own = getattr(value, "__dict__", {}).items()
    shown = [(name, each) for name, each in own if name != "fitness" and not name.startswith("_")]
    return [f"{name}={_text(each, depth + 1)}" for name, each in shown if not callable(each)]


def _text(value: Any, depth: int = 0) -> str:
    if depth > 8:
        return "..."
    if isinstance(value, np.ndarray | np.generic | array.array):
        value = value.tolist()
    if isinstance(value, str | bytes):
        return repr(value)
    kind: Any = type(value)
    if kind.__str__ is not object.__str__:  # a tree prints as its expression
        return str(value)
    if isinstance(value, Mapping):
        pairs = (f"{_text(key, depth + 1)}: {_text(value[key], depth + 1)}" for key in _ordered(value))
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, Set):
        return f"{{{', '.join(_text(each, depth + 1) for each in _ordered(value))}}}"
    if isinstance(value, list | tuple):
        inside = ", ".join(_text(each, depth + 1) for each in value)
        return f"[{inside}]" if isinstance(value, list) else f"({inside})"
    if kind.__repr__ is object.__repr__:
        return f"{kind.__name__}({', '.join(_attributes(value, depth))})"
    return repr(value)


def _ordered(values: Iterable[Any]) -> list[Any]:
    try:
        return sorted(values)
    except TypeError:
        return sorted(values, key=repr)
