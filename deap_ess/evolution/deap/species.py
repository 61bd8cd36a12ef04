"""A user's own class of individuals: how to make, copy and convert them."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution.deap.individuals import as_genes, is_users_own, is_whole
from deap_ess.evolution.functions import Function, unwrap

_IMMUTABLE = frozenset({float, int, bool, str, np.float64, np.int64})


@dataclass(frozen=True)
class Species:
    """`sample(n)` makes individuals. `whole` says that their genes are all of an integer type."""

    sample: Function
    clone: Function
    weights: tuple[float, ...]
    whole: bool
    map: Function | None = None

    @classmethod
    def of(
        cls, example: Any, sample: Function, clone: Function | None, mapper: Function | None = None
    ) -> "Species":
        weights = getattr(getattr(example, "fitness", None), "weights", None)
        if weights is None:
            raise InputError(
                f"The toolbox makes individuals of type {type(example).__name__}, which have no fitness; "
                'make their class with creator.create("Individual", list, fitness=...).'
            )
        if not all(np.isfinite(weights)) or not all(weights):
            raise InputError(f"The fitness has weights {tuple(weights)}; make each positive or negative.")
        if clone is None or unwrap(clone) == (deepcopy, {}):
            clone = _deep_copy
        whole = as_genes([example]) is not None and is_whole(example)
        return cls(sample, clone, tuple(float(each) for each in weights), whole, mapper)

    @property
    def maximize(self) -> tuple[bool, ...]:
        return tuple(weight > 0 for weight in self.weights)

    def copy(self, individual: Any) -> Any:
        """A clone with a fitness of its own, however shallow the user's `clone` is."""
        clone = self.clone(individual)
        if not is_users_own(clone):
            return self.converted(clone, individual)
        if clone.fitness is individual.fitness:
            clone.fitness = deepcopy(individual.fitness)
        return clone

    def converted(self, content: Any, like: Any) -> Any:
        """Bare content, such as a row of genes, as an individual with the class and attributes of `like`."""
        if isinstance(content, str) and not isinstance(like, str):
            raise InputError(f"{content!r} is text, not a {type(like).__name__}; give one of those.")
        if isinstance(content, np.ndarray) and not isinstance(like, np.ndarray):
            content = content.tolist()
        if self.whole and (genes := as_genes([content])) is not None and not (genes % 1).any():
            content = [int(gene) for gene in content]
        try:
            individual = type(like)(content)
        except Exception as error:
            raise InputError(
                f"{content!r} cannot be made into a {type(like).__name__} ({error}); give one of those."
            ) from None
        vars(individual).update(deepcopy(vars(like)))
        return individual

    def adopted(self, contents: Iterable[Any]) -> list[Any]:
        """Each as an individual. Bare content takes its other attributes from a newly sampled one."""
        contents = list(contents)
        bare = sum(not is_users_own(each) for each in contents)
        likes = islice(cycle(self.sample(bare) if bare else ()), bare)
        return [each if is_users_own(each) else self.converted(each, next(likes)) for each in contents]


def _deep_copy(individual: Any) -> Any:
    """`copy.deepcopy`, which spends most of its time on the numbers in a list, without that."""
    kind = type(individual)
    plain_list = kind.__bases__ == (list,) and kind.__module__ == "deap.creator"
    if not plain_list or hasattr(kind, "__deepcopy__") or not _is_flat(individual):
        return deepcopy(individual)
    clone = list.__new__(kind)
    clone += individual
    memo = {id(individual): clone}
    for name, value in vars(individual).items():
        setattr(clone, name, deepcopy(value, memo))
    return clone


def _is_flat(values: Sequence[Any]) -> bool:
    return _IMMUTABLE.issuperset(map(type, values))
