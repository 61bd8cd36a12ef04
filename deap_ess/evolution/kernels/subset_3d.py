"""A three-objective front thinned by exact hypervolume contributions, as in SMS-EMOA (Beume et al., 2007)."""

import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.fastmath import larger
from deap_ess.evolution.kernels.sorting import argmin

_REFERENCE = 1.1


@kernel
def thin_by_hypervolume(columns: Floats, count: int) -> Flags:
    """Which `count` points stay. `columns` has a row for each objective, in [0, 1], and the first ascends.

    Dropping a point never lowers another's contribution, so only the least needs to be brought up to date.
    """
    size = columns.shape[1]
    points, steps, volumes = columns.copy(), np.empty((2, size)), np.empty(size)
    for i in range(size):
        volumes[i] = _contribution(points, i, steps)
    for _ in range(size - count):
        victim, least = -1, argmin(volumes)
        while least != victim:
            victim = least
            volumes[victim] = _contribution(points, victim, steps)
            least = argmin(volumes)
        volumes[victim] = points[1, victim] = np.inf
    kept: Flags = volumes < np.inf
    return kept


@kernel
def _contribution(points: Floats, i: int, steps: Floats) -> float:
    """Sweep up the first objective, while the others cut a staircase out of the area that only `i` covers."""
    level, x, y = points[0, i], points[1, i], points[2, i]
    right = top = _REFERENCE
    area, volume, corners = (right - x) * (top - y), 0.0, 0
    for j in range(points.shape[1]):
        cut_x, cut_y = larger(points[1, j], x), larger(points[2, j], y)
        if cut_x >= right or cut_y >= top or j == i:
            continue
        volume += area * larger(points[0, j] - level, 0.0)
        level = larger(points[0, j], level)
        if cut_x == x and cut_y == y:
            return float(abs(volume))
        top, right = cut_y if cut_x == x else top, cut_x if cut_y == y else right
        place = corners
        while place > 0 and steps[0, place - 1] > cut_x:
            steps[0, place], steps[1, place] = steps[0, place - 1], steps[1, place - 1]
            place -= 1
        steps[0, place], steps[1, place] = cut_x, cut_y
        area, left, height, listed, corners = 0.0, x, top, corners + 1, 0
        for place in range(listed):
            if steps[0, place] < right and steps[1, place] < height:
                area += (steps[0, place] - left) * (height - y)
                left, height = steps[0, place], steps[1, place]
                steps[0, corners], steps[1, corners] = left, height
                corners += 1
        area += (right - left) * (height - y)
    return float(abs(volume + area * (_REFERENCE - level)))
