"""The subset of a two-objective front with the most hypervolume, less a penalty on squared gaps.

It is the cheapest path of so many points from the first to the last. A link costs the area left under it plus
its squared length, and those costs form a Monge matrix. So the best predecessor never moves back as a point
moves on, and the cheapest paths of any two lengths interleave.
"""

import math

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.sorting import at

_TOLLS_TRIED = 4


@kernel
def best_subset(x: Floats, y: Floats, size: int, evenness: float) -> Integers:
    """The places of `size` points, at least two, on a front scaled to [0, 1] and in order of `x`.

    With a toll on each link, the cheapest path of any length is quick to find. One of nearly the right length
    leaves each point of the answer only a few places.
    """
    toll = 0.0
    for point in range(1, len(x)):
        # What a link costs above the area under the front itself. A break in the front needs no points.
        under = (x[point] - x[point - 1]) * (y[point - 1] + y[point]) / 2
        excess = _cost(x, y, point - 1, point, evenness) - under
        toll += math.sqrt(min(abs(excess), 10 * (1 + evenness) / size**2))
    toll = (toll / size) ** 2 + 1e-300
    guide = _tolled_path(x, y, evenness, toll)
    for _ in range(_TOLLS_TRIED - 1):
        if abs(len(guide) - size) <= 2:
            break
        toll *= (len(guide) / size) ** 2.5
        guide = _tolled_path(x, y, evenness, toll)
    return _path_near(x, y, evenness, size, guide)


@inlined
def _cost(x: Floats, y: Floats, before: int, point: int, evenness: float) -> float:
    across, down = x[at(point)] - x[at(before)], y[at(before)] - y[at(point)]
    cost: float = across * y[at(before)] + evenness * (across * across + down * down)
    return cost


@kernel
def _tolled_path(x: Floats, y: Floats, evenness: float, toll: float) -> Integers:
    cost, came_from = np.empty(len(x)), np.empty(len(x), np.int64)
    cost[0], came_from[0], best = 0.0, 0, 0
    for point in range(1, len(x)):
        least, earliest = np.inf, best
        for before in range(earliest, point):
            total = cost[at(before)] + _cost(x, y, before, point, evenness)
            best = before if total < least else best
            least = total if total < least else least
        cost[point], came_from[point] = least + toll, best
    path, start = np.empty(len(x), np.int64), len(x) - 1
    path[start] = start
    while path[start] > 0:
        path[start - 1] = came_from[path[start]]
        start -= 1
    return path[start:]


@kernel
def _path_near(x: Floats, y: Floats, evenness: float, size: int, guide: Integers) -> Integers:
    """Point k lies between the guide's k-th from the start and the one as far from the end as it is."""
    extra, spare = len(guide) - size, len(x) - size
    first, last, widest = np.empty(size, np.int64), np.empty(size, np.int64), 0
    for k in range(size):
        first[k] = max(guide[max(k + min(extra, 0), 0)], k)
        last[k] = min(guide[min(k + max(extra, 0), len(guide) - 1)], k + spare)
        widest = max(widest, last[k] - first[k])
    last[0], first[-1] = 0, len(x) - 1
    cost, came_from = np.empty((2, len(x))), np.empty((size, widest + 1), np.int64)
    cost[0, 0] = 0.0
    for k in range(1, size):
        best, now, then = first[k - 1], at(k & 1), at(~k & 1)
        for point in range(first[k], last[k] + 1):
            least, earliest = np.inf, best
            for before in range(earliest, min(last[k - 1] + 1, point)):
                total = cost[then, at(before)] + _cost(x, y, before, point, evenness)
                best = before if total < least else best
                least = total if total < least else least
            cost[now, at(point)], came_from[k, at(point - first[k])] = least, best
    for k in range(size - 1, 0, -1):
        last[k - 1] = came_from[k, last[k] - first[k]]
    return last
