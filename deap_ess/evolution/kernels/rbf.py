"""Interpolation by cubic radial basis functions, with a trend that is quadratic in each coordinate."""

import numpy as np

from deap_ess.arrays import Floats

_TREND = 100.0  # one over the ridge on the trend's coefficients, so that it needs no least number of points
_NUGGET = 1e-7


class Interpolation:
    """From values at `known` points to values at `new` ones. Both are centred, with a radius of about 1.

    `nearest` is each new point's distance from the nearest known one.
    """

    def __init__(self, known: Floats, new: Floats) -> None:
        points = np.vstack((known, new))
        squares = points * points
        lengths, products = squares.sum(axis=1), points @ known.T
        squared = np.maximum(lengths[:, None] + lengths[: len(known)] - 2 * products, 0.0)
        distances = np.sqrt(squared)
        basis = squared * distances + _TREND * (1 + products + squares @ squares[: len(known)].T)
        self._inverse = np.linalg.inv(basis[: len(known)] + _NUGGET * np.eye(len(known)))
        self._basis, self.nearest = basis[len(known) :], distances[len(known) :].min(axis=1)

    def predict(self, values: Floats) -> tuple[Floats, Floats]:
        """For each column: at the new points, and at each known one as if it were left out (Rippa, 1999)."""
        weights = self._inverse @ (values - (mean := values.mean(axis=0)))
        return mean + self._basis @ weights, values - weights / self._inverse.diagonal()[:, None]


def ranks(values: Floats) -> Floats:
    """For each entry, how many in its column are smaller."""
    return np.column_stack([np.sort(column).searchsorted(column) for column in values.T]).astype(float)
