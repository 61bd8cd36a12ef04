"""Non-dominated sorting under constrained dominance (eq. 19-22), and crowding distance (eq. 12).

One objective, two and more have kernels of their own, so that a run compiles only those that it needs.
"""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.sorting import argsort, at, grouped


@inlined
def dominates(a: Floats, a_violation: float, b: Floats, b_violation: float) -> bool:
    if a_violation > 0 or b_violation > 0:
        return a_violation < b_violation
    better = False
    for m in range(len(a)):
        if a[m] > b[m]:
            return False
        better |= a[m] < b[m]
    return better


def sort_fronts(objectives: Floats, violation: Floats, rank: Integers) -> tuple[Integers, Integers]:
    """Fill in `rank` (0 is best). Return the rows front by front, and the edges between the fronts.

    A feasible front is in order of its objectives. Infeasible rows share a front if they violate equally.
    """
    count = objectives.shape[1]
    return (_rank_two if count == 2 else _rank_one if count == 1 else _rank_many)(objectives, violation, rank)


def rank_and_crowd(objectives: Floats, violation: Floats, rank: Integers, crowding: Floats) -> Integers:
    """Fill in `rank` and `crowding`, and return the rows best first. Infeasible rows have no crowding."""
    if objectives.shape[1] == 2:
        return _rank_and_crowd_two(objectives, violation, rank, crowding)
    if objectives.shape[1] == 1:
        crowding.fill(0.0)
        return _rank_one(objectives, violation, rank)[0]
    _crowd_many(objectives, violation, *_rank_many(objectives, violation, rank), crowding)
    return best_first(rank, crowding)


def first_front(objectives: Floats, violation: Floats) -> Integers:
    """The distinct feasible non-dominated rows, in order of their objectives."""
    order, edges = sort_fronts(objectives, violation, np.empty(len(violation), np.int64))
    rows = order[: edges[1] if len(order) and violation[order[0]] <= 0 else 0]
    points, distinct = objectives[rows], np.ones(len(rows), bool)
    distinct[1:] = (points[1:] != points[:-1]).any(axis=1)
    return rows[distinct]


@kernel
def best_first(rank: Integers, crowding: Floats) -> Integers:
    """Rows by rank, and within a rank the least crowded first."""
    # Falls as the distance grows, and spreads typical distances evenly for the bucket sort.
    keys = np.empty(len(rank))
    worst = 0
    for row in range(len(rank)):
        keys[row] = 1 / (crowding[row] + 8 / len(rank))
        worst = max(worst, rank[row])
    return grouped(argsort(keys), rank, worst + 1)[0]


@kernel
def by_objective(objectives: Floats, violation: Floats, m: int) -> Integers:
    """Rows in order of objective `m`, the infeasible last."""
    keys = np.empty(len(violation))
    for row in range(len(violation)):
        keys[row] = objectives[row, m] if violation[row] <= 0 else np.inf
    return argsort(keys)


@inlined
def _lexicographic(objectives: Floats, violation: Floats) -> tuple[Integers, int]:
    """Feasible rows in order of their objectives, then the rest by violation; and the feasible count."""
    size = len(violation)
    rows, keys, order = np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64)
    feasible = end = 0
    for infeasible in range(2):
        start = feasible = end
        for row in range(size):
            if (violation[row] > 0) == infeasible:
                rows[at(end)], keys[at(end)] = row, violation[row] if infeasible else objectives[row, 0]
                end += 1
        if end > start:
            for i, place in enumerate(argsort(keys[start:end])):
                order[at(start + i)] = rows[at(start + place)]
    for i in range(1, feasible):
        row, place = order[i], i
        while place > 0 and _breaks_tie(objectives, row, order[at(place - 1)]):
            order[place] = order[place - 1]
            place -= 1
        order[at(place)] = row
    return order, feasible


@inlined
def _with_infeasible(
    violation: Floats, rows: Integers, feasible: int, rank: Integers, fronts: int
) -> tuple[Integers, Integers]:
    last = 0.0
    for row in rows[feasible:]:
        fronts += violation[row] > last
        rank[row], last = fronts - 1, violation[row]
    return grouped(rows, rank, fronts)


@inlined
def _breaks_tie(objectives: Floats, row: int, earlier: int) -> bool:
    m = 0
    while m < objectives.shape[1] - 1 and objectives[at(row), m] == objectives[at(earlier), m]:
        m += 1
    ahead: bool = objectives[at(row), m] < objectives[at(earlier), m]
    return ahead


@kernel
def _rank_one(objectives: Floats, violation: Floats, rank: Integers) -> tuple[Integers, Integers]:
    """Equal values share a front, in which later rows come first: children replace their equals."""
    last = len(rank) - 1
    rows, feasible = _lexicographic(objectives[::-1], violation[::-1])
    fronts = 0
    for i in range(len(rows)):
        rows[i] = last - rows[i]
        if i < feasible:
            fronts += i == 0 or objectives[rows[i], 0] > objectives[rows[i - 1], 0]
            rank[rows[i]] = fronts - 1
    return _with_infeasible(violation, rows, feasible, rank, fronts)


@kernel
def _rank_two(objectives: Floats, violation: Floats, rank: Integers) -> tuple[Integers, Integers]:
    """In sorted order, a point joins the first front whose latest member is higher: a binary search."""
    rows, feasible = _lexicographic(objectives, violation)
    latest = np.full(2 * feasible + 1, np.inf)
    fronts, reach, front = 0, 1, 0
    last_first, last_second = np.nan, np.nan
    for i in range(feasible):
        first, second = objectives[at(rows[i]), 0], objectives[at(rows[i]), 1]
        if (first != last_first) | (second != last_second):
            front, step = 0, reach
            while step:
                front += step * (latest[at(front + step - 1)] <= second)
                step >>= 1
            latest[at(front)] = second
            fronts = max(fronts, front + 1)
            reach <<= fronts >= 2 * reach
        rank[at(rows[i])] = front
        last_first, last_second = first, second
    return _with_infeasible(violation, rows, feasible, rank, fronts)


@kernel
def _rank_many(objectives: Floats, violation: Floats, rank: Integers) -> tuple[Integers, Integers]:
    """In sorted order, a point ranks one behind the worst earlier point that dominates it."""
    rows, feasible = _lexicographic(objectives, violation)
    columns = np.ascontiguousarray(objectives[rows[:feasible]].T)
    behind = np.zeros(feasible, np.int64)
    dominating = np.empty(feasible, np.int64)
    fronts = 0
    for i in range(feasible):
        for j in range(i):
            dominating[j] = behind[j]
        repeats = i > 0
        for column in columns:
            repeats &= column[i] == column[i - 1]
            for j in range(i):
                dominating[j] *= column[j] <= column[i]
        worst = 0
        for j in range(i):
            worst = max(worst, dominating[j])
        behind[i] = behind[i - 1] if repeats else worst + 1
        rank[rows[i]] = behind[i] - 1
        fronts = max(fronts, behind[i])
    return _with_infeasible(violation, rows, feasible, rank, fronts)


@kernel
def _rank_and_crowd_two(objectives: Floats, violation: Floats, rank: Integers, crowding: Floats) -> Integers:
    """A front sorted by the first objective is sorted, backwards, by the second."""
    order, edges = _rank_two(objectives, violation, rank)
    for row in range(len(crowding)):
        crowding[row] = 0.0
    for front in range(len(edges) - 1):
        start, end = edges[front], edges[front + 1]
        first, last = at(order[start]), at(order[end - 1])
        if violation[first] > 0:
            break
        width, height = objectives[last, 0] - objectives[first, 0], objectives[first, 1] - objectives[last, 1]
        for i in range(start + 1, end - 1 if width > 0 else 0):
            before, after = at(order[at(i - 1)]), at(order[at(i + 1)])
            across = (objectives[after, 0] - objectives[before, 0]) / width
            crowding[at(order[at(i)])] = across + (objectives[before, 1] - objectives[after, 1]) / height
        crowding[first] = crowding[last] = np.inf
    return best_first(rank, crowding)


@kernel
def _crowd_many(
    objectives: Floats, violation: Floats, order: Integers, edges: Integers, crowding: Floats
) -> None:
    for row in range(len(crowding)):
        crowding[row] = 0.0
    for front in range(len(edges) - 1):
        rows = order[edges[front] : edges[front + 1]]
        if violation[rows[0]] > 0:
            break
        values = np.empty(len(rows))
        for m in range(objectives.shape[1]):
            for i in range(len(rows)):
                values[i] = objectives[rows[i], m]
            places = argsort(values)
            span = values[places[-1]] - values[places[0]]
            crowding[rows[places[0]]] = crowding[rows[places[-1]]] = np.inf
            for i in range(1, len(rows) - 1 if span > 0 else 0):
                crowding[rows[places[i]]] += (values[places[i + 1]] - values[places[i - 1]]) / span
