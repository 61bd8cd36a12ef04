"""The hypervolume: moocore's exact one for few objectives, and a seeded estimate for many.

With ten objectives, moocore's `hv_approx` is off by 1 % after 20,000 directions, which is as much as good
algorithms differ. Counting dominated sample points, 64 solutions to a machine word, is closer for less work.
"""

from functools import cache

import moocore
import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from deap_ess.arrays import Floats

# The exact hypervolume's time is exponential in the objectives.
MOST_EXACT_OBJECTIVES = 5
SAMPLES = 2**15
_WORD = 64


def hypervolume(points: Floats, reference_point: Floats) -> float:
    """The volume that the minimised `points` dominate, up to the reference point.

    >>> hypervolume(np.array([[0.0, 1.0], [1.0, 0.0]]), np.array([2.0, 2.0]))
    3.0
    """
    inside = points[(points < reference_point).all(axis=1)]
    if not len(inside):
        return 0.0
    if len(reference_point) <= MOST_EXACT_OBJECTIVES:
        return float(moocore.hypervolume(inside, ref=reference_point))
    ideal = inside.min(axis=0)
    box = reference_point - ideal
    estimate = _dominated_share((inside - ideal) / box) * box.prod()
    # Thin slivers may hold no sample, and one point's own box is a sure lower bound.
    return float(max(estimate, (reference_point - inside).prod(axis=1).max()))


def _dominated_share(points: Floats) -> float:
    """Of the unit cube. Bit i of a sample's word says that point i is no worse in any objective so far."""
    samples = _samples(points.shape[1])
    dominated = np.zeros(SAMPLES, dtype=bool)
    for first in range(0, len(points), _WORD):
        words = np.full(SAMPLES, np.iinfo(np.uint64).max, dtype=np.uint64)
        for cells, values in zip(samples, points[first : first + _WORD].T, strict=True):
            order = np.argsort(values)
            passed = np.append(np.uint64(0), np.cumsum(np.uint64(1) << order.astype(np.uint64)))
            edges = np.concatenate([[0], np.rint(values[order] * SAMPLES), [SAMPLES]]).astype(np.intp)
            words &= np.repeat(passed, np.diff(edges)).take(cells)
        dominated |= words != 0
    return np.count_nonzero(dominated) / SAMPLES


@cache
def _samples(objectives: int) -> NDArray[np.intp]:
    """Scrambled Sobol' points, a row for each objective, as cells of a grid with `SAMPLES` to a side."""
    points = qmc.Sobol(objectives, rng=np.random.default_rng(0)).random(SAMPLES)
    return np.ascontiguousarray((points.T * SAMPLES).astype(np.intp))
