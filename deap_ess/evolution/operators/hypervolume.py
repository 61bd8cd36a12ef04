"""Survivors that cover the most area and lie evenly."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.ranking import sort_fronts
from deap_ess.evolution.kernels.scaling import scaled_columns
from deap_ess.evolution.kernels.sorting import at
from deap_ess.evolution.operator import operator
from deap_ess.evolution.operators.spea2 import select_spea2
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run


@operator("select", evenness=(0, 1e6))
def select_hypervolume(run: Run, population: Population, count: int, *, evenness: float = 0.1) -> Integers:
    """Whole fronts while they fit, then the best subset of the next, found exactly.

    Best is the most hypervolume less `evenness` times the sum of squared gaps, on scaled objectives, with
    both ends kept. That is cheap only for two objectives; with more, this selects as SPEA2 does.
    """
    if population.objectives.shape[1] > 2:
        rows: Integers = select_spea2.whole(run, population, count)
        return rows
    population.judged = True
    count = min(count, len(population))
    return _select(
        population.objectives, population.violation, count, evenness, population.rank, population.crowding
    )


@kernel
def _select(
    objectives: Floats, violation: Floats, count: int, evenness: float, rank: Integers, crowding: Floats
) -> Integers:
    order, edges = sort_fronts(objectives, violation, rank)
    for row in order:
        crowding[row] = 0.0
    last = rank[order[count - 1]]
    start, end = edges[last], edges[last + 1]
    if count - start >= 2 and end > count and violation[order[start]] <= 0:
        rows = order[start:end].copy()
        columns = scaled_columns(objectives, rows, len(rows))
        for place, chosen in enumerate(_best_subset(columns[0], columns[1], count - start, evenness)):
            order[start + place] = rows[chosen]
    return order[:count]


@kernel
def _best_subset(x: Floats, y: Floats, size: int, evenness: float) -> Integers:
    """The cheapest path of `size` points from the first to the last, by dynamic programming.

    A link costs the area left under it plus its squared length. State (k, skipped) is the k-th kept point,
    with so many passed over before it. The costs form a Monge matrix, so the best predecessor is monotone in
    both, which leaves each state a few to try.
    """
    spare = len(x) - size
    cost, following = np.full(spare + 1, np.inf), np.empty(spare + 1)
    cost[0] = 0.0
    came_from = np.zeros((size, spare + 1), np.int32)
    for k in range(1, size):
        latest = spare
        for skipped in range(spare, -1, -1):
            latest = min(latest, skipped)
            earliest = max(came_from[k - 1, skipped + 1] - 1, 0) if skipped < spare else 0
            point, least, best = at(k + skipped), np.inf, 0
            for before in range(min(earliest, latest), latest + 1):
                previous = at(k - 1 + before)
                across, down = x[point] - x[previous], y[previous] - y[point]
                total = cost[at(before)] + across * y[previous] + evenness * (across * across + down * down)
                best = before if total < least else best
                least = total if total < least else least
            following[skipped] = least
            came_from[k, skipped] = latest = best
        cost, following = following, cost
    chosen = np.empty(size, np.int64)
    for k in range(size - 1, -1, -1):
        chosen[k] = k + spare
        spare = came_from[k, spare]
    return chosen
