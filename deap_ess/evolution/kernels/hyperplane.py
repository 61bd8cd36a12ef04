"""NSGA-III's normalisation: the ideal point becomes 0, and the plane through the extreme points cuts at 1."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import larger, smaller


def no_landmarks(objectives: int) -> Floats:
    """Room for each axis's extreme point and, last, the ideal point.

    They are the best ever seen, or the directions would follow a front that shrinks.
    """
    return np.full((objectives + 1, objectives), np.inf)


@kernel
def on_hyperplane(objectives: Floats, rows: Integers, leading: int, landmarks: Floats) -> Floats:
    """A row for each objective and a column for each of `rows`. The first `leading` update `landmarks`."""
    size, ideal = objectives.shape[1], landmarks[-1]
    candidates = np.empty((size, size + leading))
    spans = np.empty(size)
    for m in range(size):
        for axis in range(size):
            candidates[m, axis] = landmarks[axis, m] if ideal[m] < np.inf else objectives[rows[0], m]
        high = highest = -np.inf
        for i in range(len(rows)):
            value = objectives[rows[i], m]
            ideal[m], highest = smaller(value, ideal[m]), larger(value, highest)
            if i < leading:
                candidates[m, size + i], high = value, highest
        spans[m] = high - ideal[m] if high > ideal[m] else highest - ideal[m] if highest > ideal[m] else 1.0
    _find_extremes(candidates, spans, landmarks)
    inverses = _inverse_intercepts(landmarks, spans)
    columns = np.empty((size, len(rows)))
    for m in range(size):
        for i in range(len(rows)):
            columns[m, i] = (objectives[rows[i], m] - ideal[m]) / spans[m] * inverses[m]
    return columns


@inlined
def _find_extremes(candidates: Floats, spans: Floats, landmarks: Floats) -> None:
    size, count = candidates.shape
    achievements = np.empty(count)
    for axis in range(size):
        for i in range(count):
            achievements[i] = 0.0
        for m in range(size):
            ideal, scale = landmarks[size, m], 1 / spans[m]
            for i in range(count):
                offset = (candidates[m, i] - ideal) * scale
                # Offsets under a thousandth count as on the axis, or a poorly converged point would win.
                weight = 1.0 if m == axis else 1e6 if offset > 1e-3 else 0.0
                achievements[i] = larger(offset * weight, achievements[i])
        best = 0
        for i in range(count):
            best = i if achievements[i] < achievements[best] else best
        for m in range(size):
            landmarks[axis, m] = candidates[m, best]


@inlined
def _inverse_intercepts(landmarks: Floats, spans: Floats) -> Floats:
    """In units of `spans`, which stand in where the plane is degenerate."""
    size = len(spans)
    system = np.ones((size, size + 1))
    for axis in range(size):
        for m in range(size):
            system[axis, m] = (landmarks[axis, m] - landmarks[size, m]) / spans[m]
    inverses, sound = _solve(system), True
    for inverse in inverses:
        sound &= 1e-3 < inverse < 1e3
    for m in range(0 if sound else size):
        inverses[m] = 1.0
    return inverses


@kernel
def _solve(system: Floats) -> Floats:
    """Gauss-Jordan on an augmented matrix. A singular one gives NaN, where LAPACK would raise."""
    size = len(system)
    for pivot in range(size):
        best = pivot
        for row in range(pivot, size):
            best = row if abs(system[row, pivot]) > abs(system[best, pivot]) else best
        divisor = system[best, pivot] if abs(system[best, pivot]) > 1e-9 else np.nan
        for column in range(size + 1):
            value = system[best, column] / divisor
            system[best, column] = system[pivot, column]
            system[pivot, column] = value
        for row in range(size):
            factor = system[row, pivot] if row != pivot else 0.0
            for column in range(size + 1):
                system[row, column] -= factor * system[pivot, column]
    return system[:, size].copy()
