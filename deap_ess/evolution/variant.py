"""An algorithm as data: which operator fills each role."""

import dataclasses
import random
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from deap import base

from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.evolution.individuals import Individual
from deap_ess.evolution.labels import level_label
from deap_ess.evolution.operator import Operator, unwrap
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Result
from deap_ess.evolution.roles import ROLES, Function, evaluate, skip_search, whole_form
from deap_ess.evolution.run import Run


class Algorithm:
    """What `optimize` runs and an experiment compares: a `Variant`, or a loop of someone else's.

    Such a loop defines `solve`. `population` is the smallest budget that it can work with.
    """

    name: str
    factors: Mapping[str, Any]
    population: int = 1

    @property
    def level_labels(self) -> dict[str, str]:
        """For each factor that `factorial` switches, what this variant has there, such as "SBX"."""
        switched = [factor for factor, level in self.factors.items() if str(level) in ("on", "off")]
        return {each: level_label(getattr(self, each)) for each in switched if hasattr(self, str(each))}

    def check(self, problem: Problem) -> None:
        """Raise an `InputError` if this cannot run on `problem`. It evaluates nothing."""

    def solve(self, problem: Problem, run: Run, seed: int) -> Result:
        """Spend `run.budget` through `run.evaluate`. The global generators are seeded already."""
        raise NotImplementedError


@dataclass(frozen=True)
class Variant(Algorithm):
    """`crossover_rate` is the share of pairs that mate, and `mutation_rate` the share of offspring handed
    to `mutate`. `factors` are its levels in an ablation, which become columns of the tables."""

    name: str
    select: Function
    select_parents: Function
    mate: Function
    mutate: Function
    local_search: Function | None = None
    population: int = 100
    crossover_rate: float = 0.9
    mutation_rate: float = 1.0
    factors: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A variant's name must be some text, not {self.name!r}.")
        try:
            size = check_settings(self.population, self.crossover_rate, self.mutation_rate)
            for role in ROLES:
                whole_form(role, getattr(self, role))
        except InputError as error:
            raise InputError(f"Variant {self.name!r}: {error}") from None
        object.__setattr__(self, "population", size)

    def replace(self, **changes: Any) -> "Variant":
        """A copy with these fields changed."""
        known = [each.name for each in dataclasses.fields(self)]
        for name in changes.keys() - known:
            raise InputError(f"A variant has no {name!r}; it has: {', '.join(known)}.")
        return dataclasses.replace(self, **changes)

    def toolbox(self, problem: Problem) -> base.Toolbox:
        """A DEAP toolbox with every role registered, for `optimize` or for DEAP's own algorithms."""
        toolbox = base.Toolbox()
        toolbox.register("population", _random_population, problem=problem)
        toolbox.register("evaluate", evaluate, problem=problem)
        for role in ROLES:
            function = getattr(self, role) or skip_search
            ours = isinstance(unwrap(function)[0], Operator)
            toolbox.register(role, function, **({"problem": problem} if ours else {}))
        toolbox.population_size = self.population
        toolbox.crossover_rate, toolbox.mutation_rate = self.crossover_rate, self.mutation_rate
        return toolbox


def check_settings(population: object, crossover_rate: object, mutation_rate: object) -> int:
    """The population's size, if all three can be used."""
    for name, rate in (("crossover_rate", crossover_rate), ("mutation_rate", mutation_rate)):
        if not isinstance(rate, Real) or not 0 <= float(rate) <= 1:
            raise InputError(f"{name} must be a share from 0 to 1, not {rate!r}.")
    return whole_number("population", population, least=2)


def _random_population(n: int, *, problem: Problem) -> list[Individual]:
    bounds = list(zip(problem.lower.tolist(), problem.upper.tolist(), strict=True))
    return [Individual([random.uniform(low, high) for low, high in bounds]) for _ in range(n)]
