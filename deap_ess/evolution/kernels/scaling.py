"""Objectives on a common scale, so that a selection does not depend on their units."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.fastmath import larger, smaller


@kernel
def scaled_columns(objectives: Floats, rows: Integers, leading: int) -> Floats:
    """A row for each objective and a column for each of `rows`, of which the first `leading` span [0, 1].

    An objective in which those all agree is scaled by all the rows instead.
    """
    columns = np.empty((objectives.shape[1], len(rows)))
    for m in range(objectives.shape[1]):
        low, high, highest = np.inf, -np.inf, -np.inf
        for i in range(len(rows)):
            value = columns[m, i] = objectives[rows[i], m]
            low, highest = smaller(value, low), larger(value, highest)
            high = highest if i < leading else high
        span = high - low if high > low else highest - low if highest > low else 1.0
        for i in range(len(rows)):
            columns[m, i] = (columns[m, i] - low) / span
    return columns


@kernel
def inverse_ranges(objectives: Floats, violation: Floats, count: int) -> Floats:
    """One over each objective's range in the first `count` rows that have numbers, or 0 if it has none."""
    scales = np.empty(objectives.shape[1])
    for m in range(len(scales)):
        low, high = np.inf, -np.inf
        for row in range(count):
            if violation[row] < np.inf:
                low, high = smaller(objectives[row, m], low), larger(objectives[row, m], high)
        scales[m] = 1 / (high - low) if high > low else 0.0
    return scales
