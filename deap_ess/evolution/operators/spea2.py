"""SPEA2's environmental selection, from Zitzler, Laumanns and Thiele (2001)."""

import math

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import larger, smaller
from deap_ess.evolution.kernels.ranking import best_first, sort_fronts
from deap_ess.evolution.kernels.scaling import scaled_columns
from deap_ess.evolution.kernels.sorting import argmin, at
from deap_ess.evolution.operator import operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run


@operator("select")
def select_spea2(run: Run, population: Population, count: int) -> Integers:
    """The non-dominated, thinned by nearest neighbours or topped up by strength and density.

    It leaves raw fitness as the rank and the k-th neighbour's distance as the crowding, so a tournament on
    those is SPEA2's own. Distances are on objectives scaled to the non-dominated set.

    Returns
    -------
    list
        The survivors, when called on individuals and a count.

    Raises
    ------
    InputError
        If an individual has no fitness.

    Examples
    --------
    Of four points on a line, the one that adds least to the spread is dropped:

    >>> from deap_ess import Problem, optimize, variants
    >>> line = Problem("line", [0], [10], lambda x: (x[0], 10 - x[0]))
    >>> three = variants.NSGA2.replace(select=select_spea2, population=3)
    >>> optimize(line, three, seed=1, initial=[[0], [1], [5], [10]], evaluations=4).genes.tolist()
    [[0.0], [5.0], [10.0]]
    """
    population.judged = True
    objectives, rank, crowding = population.objectives, population.rank, population.crowding
    order, edges = sort_fronts(objectives, population.violation, rank)
    crowding.fill(0.0)
    count, leading = min(count, len(order)), int(edges[1])
    violation = population.violation
    rows = order[: np.count_nonzero(violation <= 0)] if violation[order[-1]] > 0 else order
    if not len(rows):
        return order[:count]
    columns, curve = scaled_columns(objectives, rows, leading), objectives.shape[1] == 2
    # Density only breaks ties, so it is needed only for those who may survive.
    if leading > count:
        contenders = (_truncated_curve if curve else _truncated)(columns, leading, count)
    else:
        _raw_fitness(objectives, order, len(rows), rank)
        contenders = np.flatnonzero(rank[rows] <= np.partition(rank, count - 1)[count - 1])
    _densities(columns, order, contenders, leading if curve else 0, crowding)
    return order[contenders] if leading > count else best_first(rank, crowding)[:count]


@kernel
def _raw_fitness(objectives: Floats, order: Integers, feasible: int, rank: Integers) -> None:
    """Make `rank` the summed strength of a row's dominators, who all come before it in `order`."""
    columns = np.empty((objectives.shape[1], feasible))
    raw, beaten = np.empty(feasible, np.int64), np.empty(feasible, np.int64)
    for i in range(feasible):
        raw[i] = 0
        for m in range(len(columns)):
            columns[m, i] = objectives[order[i], m]
    total = behind = 0
    for i in range(feasible):
        while behind < feasible and rank[order[behind]] <= rank[order[i]]:
            behind += 1
        for j in range(at(behind), at(feasible)):
            beaten[j] = 1
        for m in range(len(columns)):
            own = columns[m, i]
            for j in range(at(behind), at(feasible)):
                beaten[j] &= own <= columns[m, j]
        strength = len(order) - feasible
        for j in range(at(behind), at(feasible)):
            strength += beaten[j]
        for j in range(at(behind), at(feasible)):
            raw[j] += strength & -beaten[j]
        total += strength
    for i in range(len(order)):
        rank[order[i]] = raw[i] if i < feasible else rank[order[i]] + total


@kernel
def _densities(columns: Floats, order: Integers, contenders: Integers, curve: int, crowding: Floats) -> None:
    """Each contender's distance to its k-th neighbour. The first `curve` points lie in order on a curve."""
    size = columns.shape[1]
    distances, nearest = np.empty(size), np.empty(min(int(math.sqrt(len(order))), size - 1) + 1)
    for i in contenders:
        _squared_distances(columns, i, distances)
        # Along the curve distances only grow, so its nearest are a merge of the two directions.
        left, right, known = i, i + 1, curve if i < curve else 0
        for place in range(len(nearest)):
            leftward = distances[at(left)] if 0 <= left < known else np.inf
            rightward = distances[at(right)] if right < known else np.inf
            nearest[place] = smaller(leftward, rightward)
            left, right = left - (leftward <= rightward), right + (leftward > rightward)
        start = known or max(i - len(nearest) // 2, 0)  # rows next to `i` tend to be near
        for j in range(start, size):
            _insert(nearest, distances[at(j)])
        for j in range(start - 1, known - 1, -1):
            _insert(nearest, distances[at(j)])
        crowding[order[i]] = math.sqrt(nearest[-1])


@inlined
def _squared_distances(columns: Floats, i: int, distances: Floats) -> None:
    for j in range(len(distances)):
        distances[j] = 0.0
    for m in range(len(columns)):
        own = columns[m, i]
        for j in range(len(distances)):
            distances[j] += (columns[m, j] - own) ** 2


@inlined
def _insert(nearest: Floats, distance: float) -> None:
    if distance < nearest[at(len(nearest) - 1)]:
        for place in range(len(nearest)):
            nearest[place], distance = smaller(nearest[place], distance), larger(nearest[place], distance)


@kernel
def _truncated_curve(columns: Floats, size: int, count: int) -> Integers:
    """`_truncated` for two objectives, where a point's nearest neighbours are those next to it."""
    before, after, gaps = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    for i in range(size):
        before[i], after[i], gaps[i] = i - 1, i + 1, _gap(columns, i, i + 1, size)
    first = 0
    for _ in range(size - count):
        victim = closest = argmin(gaps)
        for i in range(closest, size if gaps[closest] > 0 else 0):
            if gaps[at(i)] == gaps[at(closest)]:
                for rival in (i, after[i]):
                    if rival != victim and _more_crowded_on_curve(columns, before, after, rival, victim):
                        victim = rival
        left, right, gaps[victim] = before[victim], after[victim], np.inf
        if left >= 0:
            after[left], gaps[left] = right, _gap(columns, left, right, size)
        if right < size:
            before[right] = left
        first = right if left < 0 else first
    kept = np.empty(count, np.int64)
    for place in range(count):
        kept[place], first = first, after[first]
    return kept


@kernel
def _gap(columns: Floats, i: int, j: int, size: int) -> float:
    if not 0 <= j < size:
        return np.inf
    squared: float = (columns[0, i] - columns[0, j]) ** 2 + (columns[1, i] - columns[1, j]) ** 2
    return squared


@inlined
def _more_crowded_on_curve(columns: Floats, before: Integers, after: Integers, own: int, other: int) -> bool:
    size, mine, theirs = len(after), 0.0, 0.0
    a, b, c, d = before[own], after[own], before[other], after[other]
    while mine == theirs < np.inf:
        left, right = _gap(columns, own, a, size), _gap(columns, own, b, size)
        mine, a, b = (left, before[a], b) if left < right else (right, a, after[min(b, size - 1)])
        left, right = _gap(columns, other, c, size), _gap(columns, other, d, size)
        theirs, c, d = (left, before[c], d) if left < right else (right, c, after[min(d, size - 1)])
    return mine < theirs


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
