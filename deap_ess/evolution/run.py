"""What operators may know about the run that they are part of."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.evolution.budget import UNLIMITED, Budget
from deap_ess.evolution.evaluator import Evaluator
from deap_ess.evolution.kernels.rng import Stream, uniforms
from deap_ess.evolution.population import Population
from deap_ess.evolution.result import Generation

Measure = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(slots=True, eq=False)
class Run:
    """Bounds, the random stream, the clock, and the way to the evaluator.

    `progress` is the paper's `k / k_max`. `memory` holds what an operator carries between generations.
    `population` is the one that breeds, and `last_selection` the parents and children that it was chosen
    from, with the rows chosen. `snapshot` shows a population, or that one, to a user's operator. While a
    user's function runs, `caller` answers the calls that it makes to our operators. `measure` readies the
    rows for the evaluator, if they need that. `mating` says which pairs mate, if the loop has drawn that.
    With a screen, `screened` has the rows of the last children that it picked.
    """

    lower: Floats
    upper: Floats
    stream: Stream
    evaluator: Evaluator = None  # type: ignore[assignment]  # a stand-in for one call has none
    measure: Measure | None = None
    crossover_rate: float = 1.0
    mating: Flags | None = None
    generation: int = 0
    progress: float = 0.0
    memory: dict[str, Any] = field(default_factory=dict)
    integer: Flags = field(default_factory=lambda: np.zeros(0, bool))
    population: Population | None = None
    last_selection: tuple[Population, Integers] | None = None
    snapshot: Callable[[Population | None], Generation | None] | None = None
    screened: Integers | None = None
    categorical: Flags = field(default_factory=lambda: np.zeros(0, bool))
    caller: Callable[[Any, tuple[Any, ...], dict[str, Any]], Any] | None = None

    def __post_init__(self) -> None:
        if len(self.integer) != len(self.lower):
            self.integer = np.zeros(len(self.lower), bool)
        if len(self.categorical) != len(self.lower):
            self.categorical = np.zeros(len(self.lower), bool)

    @property
    def budget(self) -> Budget:
        return self.evaluator.budget

    @property
    def evaluations(self) -> int:
        return self.evaluator.count if self.evaluator else 0

    @property
    def evaluations_left(self) -> int:
        return self.evaluator.left

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        """Minimised objectives and violations of every row, counted against the budget."""
        return self.measure(genes) if self.measure else self.evaluator.__call__(genes)  # the quicker spelling

    def pairs_to_mate(self, pairs: int) -> Flags:
        """Which of them the crossover is applied to."""
        return uniforms(self.stream, pairs) < self.crossover_rate if self.mating is None else self.mating

    def next_generation(self) -> bool:
        """Move the clock on, unless the budget is spent."""
        if self.evaluator.left <= 0 or self.generation >= self.evaluator.budget.generations:
            return False
        self.generation += 1
        self.note_progress()
        return True

    def note_progress(self) -> None:
        evaluator = self.evaluator
        budget = evaluator.budget
        self.progress = evaluator.clock / budget.seconds
        if budget.generations != UNLIMITED:
            self.progress = max(self.progress, self.generation / budget.generations)
        elif budget.evaluations != UNLIMITED:
            self.progress = max(self.progress, evaluator.count / budget.evaluations)


# Lets our operators find their run when a user's wrapper calls them by DEAP's convention.
CURRENT_RUN: ContextVar[Run | None] = ContextVar("current_run", default=None)
