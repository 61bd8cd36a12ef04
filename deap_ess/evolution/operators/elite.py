"""What every local search shares: who is searched from, and when a neighbour takes their place."""

import math
from collections.abc import Callable

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import larger, smaller
from deap_ess.evolution.kernels.ranking import best_first, dominates
from deap_ess.evolution.population import Population, copy_row
from deap_ess.evolution.run import Run


def search_elite(
    run: Run, population: Population, propose: Callable[[Integers], Floats], share: float, tries: int
) -> None:
    """Offer each of the best `share` up to `tries` neighbours, within the budget, until it takes one."""
    rows = best_first(*population.standing())[: math.ceil(share * len(population.violation) - 5e-10)]
    evaluator = run.evaluator
    for _ in range(tries):
        if len(rows) > evaluator.left:
            rows = rows[: evaluator.left]
        if not len(rows):
            return
        if len(genes := propose(rows)) > evaluator.left:  # a user's search may have evaluated
            genes = genes[: evaluator.left]
        if not len(genes):
            return
        objectives, violation = run.evaluate(genes)
        waiting = accept(
            rows, genes, objectives, violation, population.genes, population.objectives, population.violation
        )
        rows = rows[:waiting]


@kernel
def accept(
    rows: Integers,
    new_genes: Floats,
    new_objectives: Floats,
    new_violation: Floats,
    genes: Floats,
    objectives: Floats,
    violation: Floats,
) -> int:
    """Put each better neighbour in its member's place. Move the other `rows` to the front, and count them."""
    best, worst = _ranges(objectives, violation)
    count = 0
    for i in range(len(new_genes)):
        row = rows[i]
        if dominates(new_objectives[i], new_violation[i], objectives[row], violation[row]) or (
            new_violation[i] <= 0 and _fitter(new_objectives[i], objectives[row], best, worst)
        ):
            copy_row(new_genes, i, genes, row)
            copy_row(new_objectives, i, objectives, row)
            violation[row] = new_violation[i]
        else:
            rows[count] = row
            count += 1
    return count


@inlined
def _ranges(objectives: Floats, violation: Floats) -> tuple[Floats, Floats]:
    best, worst = np.empty(objectives.shape[1]), np.empty(objectives.shape[1])
    for m in range(objectives.shape[1]):
        low, high = np.inf, -np.inf
        for row in range(len(violation)):
            if violation[row] <= 0:
                low, high = smaller(objectives[row, m], low), larger(objectives[row, m], high)
        best[m], worst[m] = low, high
    return best, worst


@inlined
def _fitter(new: Floats, old: Floats, best: Floats, worst: Floats) -> bool:
    """A smaller sum of scaled objectives. An end of the front, the best in some objective, never yields."""
    change = 0.0
    for m in range(len(new)):
        if old[m] <= best[m]:
            return False
        change += (new[m] - old[m]) / (worst[m] - best[m])
    return change < 0
