"""What operators may know about the run that they are part of."""

import math
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.budget import UNLIMITED, Budget
from deap_ess.evolution.kernels.rng import Stream
from deap_ess.evolution.population import Population
from deap_ess.evolution.result import Generation

Measure = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(slots=True, eq=False)
class Run:
    """Bounds, the random stream and the clock. It gives no access to the problem, so none to its true front.

    `progress` is the paper's `k / k_max`. `memory` holds what an operator carries between generations.
    `population` is the one that breeds, and `last_selection` the parents and children that it was chosen
    from, with the rows chosen. `snapshot` shows a population, or that one, to a user's operator. While a
    user's function runs, `caller` answers the calls that it makes to our operators.
    """

    lower: Floats
    upper: Floats
    stream: Stream
    measure: Measure | None = None
    budget: Budget = field(default_factory=Budget)
    crossover_rate: float = 1.0
    evaluations: int = 0
    generation: int = 0
    progress: float = 0.0
    memory: dict[str, Any] = field(default_factory=dict)
    integer: Flags = field(default_factory=lambda: np.zeros(0, bool))
    population: Population | None = None
    last_selection: tuple[Population, Integers] | None = None
    snapshot: Callable[[Population | None], Generation | None] | None = None
    caller: Callable[[Any, tuple[Any, ...], dict[str, Any]], Any] | None = None

    def __post_init__(self) -> None:
        if len(self.integer) != len(self.lower):
            self.integer = np.zeros(len(self.lower), bool)

    @property
    def evaluations_left(self) -> int:
        return self.budget.evaluations - self.evaluations

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        """Objectives and violations of every row, counted against the budget."""
        assert self.measure is not None
        self.evaluations += len(genes)
        objectives, violation = self.measure(genes)
        disqualify(objectives, violation)
        return objectives, violation

    def next_generation(self) -> bool:
        """Move the clock on, unless the budget is spent."""
        budget = self.budget
        if self.evaluations >= budget.evaluations or self.generation >= budget.generations:
            return False
        self.generation += 1
        if budget.generations == UNLIMITED:
            self.progress = self.evaluations / budget.evaluations
        else:
            self.progress = self.generation / budget.generations
        return True


# Lets our operators find their run when a user's wrapper calls them by DEAP's convention.
CURRENT_RUN: ContextVar[Run | None] = ContextVar("current_run", default=None)


@kernel
def disqualify(objectives: Floats, violation: Floats) -> None:
    """A NaN or infinite objective, or a NaN constraint, makes its individual as infeasible as can be."""
    for row in range(len(violation)):
        broken = math.isnan(violation[row])
        for m in range(objectives.shape[1]):
            broken |= not math.isfinite(objectives[row, m])
        if broken:
            violation[row] = np.inf
