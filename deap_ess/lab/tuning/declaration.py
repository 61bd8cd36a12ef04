"""What a tuning is: an algorithm, a space, two sets of problems, and a number of runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.evolution.options import changed, warn_if_unused
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.metrics import BUILT_IN, Metric
from deap_ess.lab.tuning.sampler import Changes, Sampler

OWN_METRIC = "score"


@dataclass(frozen=True, eq=False)
class TuningDeclaration:
    """The fields of a `Tuning`, checked. `untuned` is the base on every problem, with the test's seeds."""

    name: str
    base: Algorithm
    space: Mapping[str, Any]
    train: Sequence[Problem]
    test: Sequence[Problem] = ()
    evaluations: int | Mapping[str, int] | None = None
    runs: int = 600
    seeds: Sequence[int] = range(15)
    metric: str | Metric | Callable[[Any], Any] | None = None
    time_limit: float | None = None
    search_seed: int = 0
    untuned: Declaration = field(init=False, repr=False)

    def __post_init__(self) -> None:
        try:
            self._check()
        except InputError as error:
            raise InputError(f"Tuning {self.name!r}: {self._cause(error)}") from None

    def _check(self) -> None:
        train, test = _problems("train", self.train), _problems("test", self.test or ())
        if not train:
            raise InputError("train has no problems; give at least one.")
        for name in {each.name for each in train} & {each.name for each in test}:
            raise InputError(
                f"{name!r} is in both train and test, so the test would prove nothing; drop one."
            )
        if isinstance(self.metric, str) and self.metric not in BUILT_IN:
            raise InputError(
                f"there is no metric {self.metric!r}; give a function or one of {', '.join(BUILT_IN)}."
            )
        own: Any = {} if isinstance(self.metric, str | None) else {OWN_METRIC: self.metric}
        limits: Any = {"evaluations": self.evaluations, "time_limit": self.time_limit}
        untuned = Declaration(self.name, train + test, [self.base], self.seeds, **limits, metrics=own)
        runs, least = whole_number("runs", self.runs, least=1), 5 * max(len(train), 4)
        if runs < least:
            raise InputError(
                f"{runs} runs are too few to race; give at least {least}, and better several hundred."
            )
        seed = whole_number("search_seed", self.search_seed, least=0)
        vars(self).update(
            train=train, test=test, runs=runs, seeds=untuned.seeds, search_seed=seed, untuned=untuned
        )
        self.check_space(untuned)
        for name in self.space:
            warn_if_unused(self.base, name)

    def check_space(self, untuned: Declaration) -> None:
        """Refuse a value of the space that cannot be run, under the budget of `untuned`."""
        sampler, varied = Sampler(self.base, self.space), False
        for changes in sampler.extremes():
            if fault := self.fault(untuned, changes):
                name = list(changes)[-1]
                whole = isinstance(self.space[name], tuple) and "whole number" in fault
                hint = " A tuple is a real range; give whole numbers as range(low, high + 1)." * whole
                raise InputError(f"the space's {name!r} does not fit. {fault[0].upper()}{fault[1:]}{hint}")
            varied |= bool(sampler.effective(changes))
        if not varied:
            raise InputError(f"the space holds only what {self.base.name} has already; add other values.")

    def fault(self, untuned: Declaration, changes: Changes) -> str:
        """Why the base cannot be run with these changes; empty if it can."""
        try:
            replace(untuned, variants=[changed(self.base, changes)])
        except InputError as error:
            return self._cause(error)
        return ""

    def _cause(self, error: InputError) -> str:
        return str(error).removeprefix(f"Experiment {self.name!r}: ")


def part(
    whole: Declaration, problems: Sequence[Problem], variants: Sequence[Algorithm], seeds: Sequence[int]
) -> Declaration:
    """Some runs under the budgets of `whole`."""
    budget = whole.evaluations
    if isinstance(budget, Mapping):
        budget = {problem.name: budget[problem.name] for problem in problems}
    return replace(whole, problems=problems, variants=variants, seeds=seeds, evaluations=budget)


def _problems(name: str, given: Any) -> tuple[Problem, ...]:
    listed = (given,) if isinstance(given, Problem | str) or not hasattr(given, "__iter__") else tuple(given)
    for each in (each for each in listed if not isinstance(each, Problem)):
        raise InputError(f"{name} holds {each!r}; give a list of problems, such as [problems.zdt(1)].")
    return listed
