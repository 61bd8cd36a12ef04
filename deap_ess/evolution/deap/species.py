"""A user's own class of individuals: how to make, copy and convert them."""

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import cycle, islice
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution.deap.individuals import as_genes, is_users_own, is_whole
from deap_ess.evolution.evaluation import Evaluation
from deap_ess.evolution.functions import Function, unwrap

_IMMUTABLE = frozenset({float, int, bool, str, np.float64, np.int64})
_ENDLESS = 840  # weights, which is a whole number of turns of any short cycle


@dataclass(frozen=True)
class Species:
    """`sample(n)` makes individuals, unless only a loop can. `whole` says that their genes are integers.

    `endless` weights are one that stands for as many as `evaluate` returns values. `evaluate` and `makers`,
    which are `population` and `individual`, are as the toolbox had them.
    """

    sample: Function | None
    clone: Function
    weights: tuple[float, ...]
    whole: bool
    map: Function | None = None
    endless: bool = False
    evaluate: Function | None = None
    makers: Mapping[str, Function] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        example: Any,
        sample: Function | None,
        clone: Function | None,
        mapper: Function | None = None,
        weights: Any = None,
    ) -> "Species":
        """`weights` are needed only where there is no `example`, or its own are endless and differ."""
        if sample and getattr(getattr(example, "fitness", None), "weights", None) is None:
            raise InputError(
                f"The toolbox makes individuals of type {type(example).__name__}, which have no fitness; "
                'make their class with creator.create("Individual", list, fitness=...).'
            )
        own, endless = weights_of(example.fitness.weights if weights is None else weights)
        if (
            weights is not None
            and sample
            and not (theirs := weights_of(example.fitness.weights))[1]
            and theirs[0] != own
        ):
            raise InputError(f"weights={own} are not the fitness's own, {theirs[0]}; leave them out.")
        if endless and len(own) > 1:
            raise InputError(
                "The fitness has endless weights that differ; give weights=, one for each value."
            )
        if clone is None or unwrap(clone) == (deepcopy, {}):
            clone = _deep_copy
        whole = as_genes([example]) is not None and is_whole(example)
        return cls(sample, clone, own, whole, mapper, endless)

    @property
    def maximize(self) -> bool | tuple[bool, ...]:
        """For the objectives, which are the values whose weight is not 0."""
        flags = tuple(weight > 0 for weight in self.weights if weight)
        return flags[0] if self.endless else flags

    @property
    def recorded(self) -> bool:
        """Whether a value has the weight 0, and so is an output and no objective."""
        return 0 in self.weights

    def fitness_values(self, objectives: Sequence[float], outputs: Mapping[str, Any]) -> Sequence[float]:
        """A value for each weight."""
        if not self.recorded:
            return objectives
        given = iter(objectives)
        return [
            next(given) if weight else outputs.get(_output(place), 0.0)
            for place, weight in enumerate(self.weights)
        ]

    def sampled(self, count: int) -> list[Any]:
        if self.sample is None:
            raise InputError(
                "The problem has no way to make individuals, so only a loop that makes its own can run it; "
                "give the variant that as loop=, or Problem.from_toolbox an individual=."
            )
        return list(self.sample(count))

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
        if not (bare := sum(not is_users_own(each) for each in contents)) or self.sample is None:
            return contents
        likes = islice(cycle(self.sample(bare)), bare)
        return [each if is_users_own(each) else self.converted(each, next(likes)) for each in contents]


def weights_of(given: Any) -> tuple[tuple[float, ...], bool]:
    """The weights, and whether they are endless. Endless ones are given by their distinct values."""
    try:
        weights = tuple(map(float, islice(given, _ENDLESS)))
    except (TypeError, ValueError):
        weights = ()
    if not np.isfinite(weights).all() or not any(weights):
        raise InputError(
            f"The fitness has weights {given!r:.60}; give a tuple such as (-1.0,), with at least one that is "
            "positive or negative."
        )
    return (tuple(dict.fromkeys(weights)), True) if len(weights) == _ENDLESS else (weights, False)


def without_recorded(evaluate: Function, weights: tuple[float, ...], individual: Any) -> Any:
    """Evaluate, and turn each value of weight 0 into an output."""
    given = evaluate(individual)
    whole = given if isinstance(given, Evaluation) else Evaluation(given)
    if np.ndim(whole.objectives) == 0:
        return given
    if len(whole.objectives) != len(weights):
        raise InputError(
            f"evaluate returned {len(whole.objectives)} values for the weights {weights}; return one each."
        )
    values = list(enumerate(zip(whole.objectives, weights, strict=True)))
    outputs = {_output(place): value for place, (value, weight) in values if not weight}
    return Evaluation(
        [value for _, (value, weight) in values if weight], whole.constraints, {**outputs, **whole.outputs}
    )


def _output(place: int) -> str:
    return f"value_{place + 1}"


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
