"""A strategy's view of a run: one objective, a box, and the best point so far."""

from collections.abc import Callable

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.budget import BudgetSpent
from deap_ess.evolution.kernels.rng import uniforms
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run


class Search:
    """Strategies move through real space, in which every whole number has an interval of width 1.

    `best` is the best point so far, and `record` its value and violation. `last` is the last generation,
    which `stops` is shown.
    """

    def __init__(self, run: Run, stops: Callable[[Population, list[Population]], bool] | None) -> None:
        self.run, self._stops = run, stops
        margin = 0.5 * run.integer * (run.upper > run.lower)
        self.lower, self.upper = run.lower - margin, run.upper + margin
        self.best, self.record = run.lower.copy(), np.full(2, np.inf)
        self.last: tuple[Floats, ...] = ()
        self._rounds = bool(run.integer.any())

    def uniform(self, count: int) -> Floats:
        shares = uniforms(self.run.stream, count * len(self.lower)).reshape(count, len(self.lower))
        return self.lower + shares * (self.upper - self.lower)

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """One generation's values and violations, both infinite for a failure. It ends the search too."""
        run = self.run
        if self.last and not run.next_generation():
            raise BudgetSpent
        genes = points[: run.evaluations_left]
        if self._rounds:
            genes = np.where(run.integer, genes.round().clip(run.lower, run.upper), genes) + 0.0
        objectives, violation = run.evaluate(genes)
        self.last = genes, objectives, violation
        values = _note_best(genes, objectives, violation, self.best, self.record)
        if objectives.shape[1] != 1 or (
            self._stops and self._stops(self.population(), [Population.of(*self.last)])
        ):
            raise BudgetSpent
        if len(genes) < len(points):
            raise BudgetSpent
        return values, violation

    def population(self) -> Population:
        """The last generation, and the best point so far if that is not among them."""
        rows = self.last
        if self.record[1] < np.inf and not (rows[0] == self.best).all(axis=1).any():
            best = self.best[None], self.record[None, :1], self.record[1:]
            rows = tuple(np.concatenate(both) for both in zip(rows, best, strict=True))
        return Population.of(*rows).take(slice(None))


@inlined
def better(value: float, violation: float, other_value: float, other_violation: float) -> bool:
    return violation < other_violation or (violation == other_violation and value < other_value)


@kernel
def _note_best(genes: Floats, objectives: Floats, violation: Floats, best: Floats, record: Floats) -> Floats:
    values = np.empty(len(genes))
    for row in range(len(genes)):
        values[row] = objectives[row, 0] if violation[row] < np.inf else np.inf
        if better(values[row], violation[row], record[0], record[1]):
            record[0], record[1] = values[row], violation[row]
            for j in range(len(best)):
                best[j] = genes[row, j]
    return values
