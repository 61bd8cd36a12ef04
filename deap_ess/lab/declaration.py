"""What an experiment is: problems x variants x seeds, and a budget."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product
from typing import Any, TypeVar

from deap_ess.errors import InputError
from deap_ess.evolution.budget import UNLIMITED, check_budget, optional_seconds, whole_number
from deap_ess.evolution.loop import can_be_observed
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Generation
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.metrics import checked_metrics
from deap_ess.lab.tables.published import published_rows

Named = TypeVar("Named", Problem, Algorithm)

_MOST_RUNS = 1_000_000


@dataclass(frozen=True, eq=False)
class Declaration:
    """The fields of an `Experiment`, checked."""

    name: str
    problems: Sequence[Problem]
    variants: Sequence[Algorithm]
    seeds: Sequence[int]
    evaluations: int | Mapping[str, int] | None = None
    generations: int | None = None
    time_limit: float | None = None
    published: Sequence[Mapping[str, Any]] = ()
    control: Algorithm | str | None = None
    metrics: Mapping[str, Any] = field(default_factory=dict)
    seconds: float | None = None
    callback: Callable[[Generation], object] | None = None
    log: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"An experiment's name must be some text, not {self.name!r}.")
        try:
            self._keep(
                problems=_named(self.problems, Problem, "problem", "problems.paper_day()"),
                variants=_named(self.variants, Algorithm, "variant", "variants.NSGA2"),
                seeds=_seeds(self.seeds),
                time_limit=optional_seconds("time_limit", self.time_limit),
                published=tuple(published_rows(self.published)),
                metrics=checked_metrics(self.metrics),
            )
            self._keep(**self._budget())
            _check_callback(self.callback, self.variants)
            if (runs := len(self.problems) * len(self.variants) * len(self.seeds)) > _MOST_RUNS:
                raise InputError(f"it has {runs:,} runs; give at most {_MOST_RUNS:,}, with fewer seeds.")
            self._keep(control=_control(self.control, self.variants))
            for problem, variant in product(self.problems, self.variants):
                variant.check(problem)
        except InputError as error:
            raise InputError(f"Experiment {self.name!r}: {error}") from None

    def evaluations_for(self, problem: str) -> int | None:
        """The budget of the problem of that name."""
        return self.evaluations[problem] if isinstance(self.evaluations, Mapping) else self.evaluations

    def _budget(self) -> dict[str, Any]:
        given, names = self.evaluations, [problem.name for problem in self.problems]
        if isinstance(given, Mapping) and set(given) != set(names):
            raise InputError(
                f"evaluations names {', '.join(map(repr, given)) or 'no problem'}; give a budget for each of "
                f"{', '.join(map(repr, names))}, and for no other."
            )
        size, counts = max(variant.least_evaluations for variant in self.variants), {}
        for name in names:
            budget = check_budget(size, self.evaluations_for(name), self.generations, self.seconds)
            counts[name] = None if budget.evaluations == UNLIMITED else budget.evaluations
            for variant in self.variants:
                variant.check_budget(budget)
        return {
            "evaluations": counts if isinstance(given, Mapping) else counts[names[0]],
            "generations": None if budget.generations == UNLIMITED else budget.generations,
            "seconds": optional_seconds("seconds", self.seconds),
            "log": bool(self.log),
        }

    def _keep(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)


def resized(declaration: Declaration, seeds: int | None, evaluations: int | None) -> Declaration:
    """With its first `seeds` seeds, counting on from the largest if it has too few, and another budget."""
    if seeds is not None:
        count, following = whole_number("seeds", seeds, least=1, most=_MOST_RUNS), max(declaration.seeds) + 1
        longer = [*declaration.seeds, *range(following, following + count)]
        declaration = replace(declaration, seeds=longer[:count])
    if evaluations is not None:
        declaration = replace(declaration, evaluations=evaluations, generations=None)
    return declaration


def _listed(name: str, values: Any, example: str) -> tuple[Any, ...]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, such as {example}, not {values!r}.")
    if len(listed := tuple(islice(values, _MOST_RUNS + 1))) > _MOST_RUNS:
        raise InputError(f"there are over {_MOST_RUNS:,} {name}, which is more than can be run; give fewer.")
    if not listed:
        raise InputError(f"there are no {name} in {values!r}; give at least one, such as {example}.")
    return listed


def _named(values: Any, kind: type[Named], noun: str, example: str) -> tuple[Named, ...]:
    plural = f"{noun}s"
    listed = (values,) if isinstance(values, kind) else _listed(plural, values, f"[{example}]")
    for value in listed:
        if isinstance(value, list | tuple):
            raise InputError(f"{plural} holds a list inside the list; unpack it with *.")
        if not isinstance(value, kind):
            raise InputError(f"{plural} holds {value!r}; give a {noun.title()}, such as {example}.")
    if (name := _repeated(value.name for value in listed)) is not None:
        raise InputError(f"two {plural} are named {name!r}; give each a name of its own.")
    return listed


def _seeds(values: Any) -> tuple[int, ...]:
    listed = _listed(
        "seeds", values, f"range({values if type(values) is int and 0 < values <= _MOST_RUNS else 10})"
    )
    seeds = tuple(whole_number("a seed", seed, least=0) for seed in listed)
    if (seed := _repeated(seeds)) is not None:
        raise InputError(f"seed {seed} is given twice, and its runs would count twice; give it once.")
    return tuple(sorted(seeds)) if isinstance(values, set | frozenset) else seeds


def _repeated(values: Iterable[object]) -> object:
    return next((value for value, count in Counter(values).items() if count > 1), None)


def _control(control: Any, variants: Sequence[Algorithm]) -> str | None:
    name, names = getattr(control, "name", control), [variant.name for variant in variants]
    if name is not None and name not in names:
        raise InputError(
            f"the control {name!r} is none of its variants; name one of {', '.join(map(repr, names))}."
        )
    return None if name is None else str(name)


def _check_callback(callback: Any, variants: Sequence[Algorithm]) -> None:
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}.")
    for variant in variants if callback else ():
        if not can_be_observed(variant):
            raise InputError(f"{variant.name} has a loop of its own, which takes no callback; leave one out.")
