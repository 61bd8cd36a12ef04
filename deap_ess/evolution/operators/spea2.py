"""SPEA2's environmental selection, from Zitzler, Laumanns and Thiele (2001)."""

import math

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.ranking import best_first, sort_fronts
from deap_ess.evolution.kernels.scaling import scaled_columns
from deap_ess.evolution.kernels.sorting import argmin
from deap_ess.evolution.operator import operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run


@operator("select")
def select_spea2(run: Run, population: Population, count: int) -> Integers:
    """The non-dominated, thinned by nearest neighbours or topped up by strength and density.

    It leaves raw fitness as the rank and the k-th neighbour's distance as the crowding, so a tournament on
    those is SPEA2's own. Distances are on objectives scaled to the non-dominated set.
    """
    population.judged = True
    count = min(count, len(population))
    return _select(population.objectives, population.violation, count, population.rank, population.crowding)


@kernel
def _select(objectives: Floats, violation: Floats, count: int, rank: Integers, crowding: Floats) -> Integers:
    order, edges = sort_fronts(objectives, violation, rank)
    feasible = 0
    for row in order:
        feasible += violation[row] <= 0
        crowding[row] = 0.0
    if feasible == 0:
        return order[:count]
    rows, leading = order[:feasible], edges[1]
    raw = _raw_fitness(objectives, rows, len(order) - feasible)
    for row in order[feasible:]:
        rank[row] += raw[-1]
    for i in range(feasible):
        rank[rows[i]] = raw[i]
    columns = scaled_columns(objectives, rows, leading)
    # Density only breaks ties, so it is needed only for those who may survive.
    if leading > count:
        contenders = _truncated(columns, leading, count)
    else:
        worst = rank[best_first(rank, crowding)[count - 1]]
        contenders = np.flatnonzero(raw[:feasible] <= worst)
    distances, nearest = np.empty(feasible), np.empty(min(int(math.sqrt(len(order))), feasible - 1) + 1)
    for i in contenders:
        _squared_distances(columns, i, distances)
        crowding[rows[i]] = math.sqrt(_last_of_nearest(distances, i, nearest))
    return rows[contenders] if leading > count else best_first(rank, crowding)[:count]


@kernel
def _raw_fitness(objectives: Floats, rows: Integers, infeasible: int) -> Integers:
    """The summed strength of each row's dominators, and last the strength of all the rows together."""
    columns = np.ascontiguousarray(objectives[rows].T)
    raw = np.zeros(len(rows) + 1, np.int64)
    worse, better = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        for j in range(len(rows)):
            worse[j] = better[j] = 0
        for m in range(len(columns)):
            own = columns[m, i]
            for j in range(len(rows)):
                worse[j] |= own > columns[m, j]
                better[j] |= own < columns[m, j]
        strength = infeasible
        for j in range(len(rows)):
            better[j] &= ~worse[j]
            strength += better[j]
        for j in range(len(rows)):
            raw[j] += strength & -better[j]
        raw[-1] += strength
    return raw


@inlined
def _squared_distances(columns: Floats, i: int, distances: Floats) -> None:
    for j in range(len(distances)):
        distances[j] = 0.0
    for m in range(len(columns)):
        own = columns[m, i]
        for j in range(len(distances)):
            distances[j] += (columns[m, j] - own) ** 2


@inlined
def _last_of_nearest(distances: Floats, i: int, nearest: Floats) -> float:
    """The largest of the `len(nearest)` smallest. Rows next to `i` come first, as they tend to be near."""
    for place in range(len(nearest)):
        nearest[place] = np.inf
    start = max(i - len(nearest) // 2, 0)
    for j in range(start, len(distances)):
        _insert(nearest, distances[j])
    for j in range(start - 1, -1, -1):
        _insert(nearest, distances[j])
    last: float = nearest[-1]
    return last


@inlined
def _insert(nearest: Floats, distance: float) -> None:
    place = len(nearest) - 1
    if distance < nearest[place]:
        while place > 0 and nearest[place - 1] > distance:
            nearest[place] = nearest[place - 1]
            place -= 1
        nearest[place] = distance


@kernel
def _truncated(columns: Floats, size: int, count: int) -> Integers:
    """Drop, one at a time, the point whose sorted distances to the others come first."""
    distances = np.empty((size, size))
    nearest = np.empty(size)
    for i in range(size):
        _squared_distances(columns, i, distances[i])
        distances[i, i] = np.inf
        nearest[i] = distances[i, argmin(distances[i])]
    alive = np.ones(size, np.bool_)
    for _ in range(size - count):
        victim = argmin(nearest)
        for i in range(victim + 1, size):
            if nearest[i] == nearest[victim] and distances[i, victim] > 0:
                victim = i if _more_crowded(distances[i].copy(), distances[victim].copy()) else victim
        alive[victim], nearest[victim] = False, np.inf
        for i in range(size):
            was_nearest = alive[i] and distances[i, victim] == nearest[i]
            distances[i, victim] = np.inf
            if was_nearest:
                nearest[i] = distances[i, argmin(distances[i])]
    return np.flatnonzero(alive)


@kernel
def _more_crowded(own: Floats, other: Floats) -> bool:
    for _ in range(len(own)):
        i, j = argmin(own), argmin(other)
        if own[i] != other[j]:
            closer: bool = own[i] < other[j]
            return closer
        own[i] = other[j] = np.inf
    return False
