"""The front that a problem's runs are measured against, and the two metrics that need it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import moocore
import numpy as np

from deap_ess.arrays import Floats

CORNER = 1.1
# Pooled fronts grow with the runs, and IGD+ with their product.
MOST_IGD_POINTS = 5000
# The exact hypervolume's time is exponential in the objectives.
MOST_EXACT_OBJECTIVES = 5
_DIRECTIONS = 20_000


@dataclass(frozen=True, eq=False)
class Reference:
    """Non-dominated `points`, which the scaling maps onto [0, 1]. `kind` is "true" or "pooled".

    >>> reference = Reference("true", np.array([[0.0, 10.0], [2.0, 0.0]]))
    >>> round(reference.hypervolume_ratio(np.array([[2.0, 0.0]])), 4)  # 0.11 of 0.21
    0.5238
    >>> reference.igd_plus(np.array([[2.0, 0.0]]))
    0.5
    """

    kind: str
    points: Floats

    @cached_property
    def low(self) -> Floats:
        low: Floats = self.points.min(axis=0)
        return low

    @cached_property
    def span(self) -> Floats:
        """An objective that is constant along the front is scaled by its size, or by 1 if that is more."""
        span, size = np.ptp(self.points, axis=0), np.abs(self.low)
        return np.where(span > 1e-9 * size, span, np.maximum(size, 1.0))

    def hypervolume_ratio(self, objectives: Floats) -> float:
        return _hypervolume(self._scaled(objectives)) / self._volume

    def igd_plus(self, objectives: Floats) -> float:
        return float(moocore.igd_plus(self._scaled(objectives), ref=self._targets))

    def method(self) -> dict[str, Any]:
        """All that is needed to compute the metrics again."""
        return {
            "reference": self.kind,
            "points": len(self.points),
            "scaling": {"low": self.low.tolist(), "high": (self.low + self.span).tolist()},
            "reference_point": [CORNER] * len(self.low),
            "hypervolume": self._volume,
            "hypervolume_is_exact": len(self.low) <= MOST_EXACT_OBJECTIVES,
            "igd_plus_points": len(self._targets),
        }

    @cached_property
    def _volume(self) -> float:
        return _hypervolume(self._scaled(self.points))

    @cached_property
    def _targets(self) -> Floats:
        return self._scaled(thinned(self.points[np.lexsort(self.points.T[::-1])], MOST_IGD_POINTS))

    def _scaled(self, objectives: Floats) -> Floats:
        return (objectives - self.low) / self.span


class PooledFront:
    """The non-dominated points of all the fronts added so far."""

    def __init__(self) -> None:
        self._fronts: list[Floats] = []
        self._waiting = 0

    def add(self, objectives: Floats) -> None:
        self._fronts.append(objectives)
        self._waiting += len(objectives)
        if self._waiting > max(20_000, len(self._fronts[0])):
            self._fronts, self._waiting = [nondominated(np.concatenate(self._fronts))], 0

    def reference(self) -> Reference | None:
        return Reference("pooled", nondominated(np.concatenate(self._fronts))) if self._fronts else None


def nondominated(points: Floats) -> Floats:
    kept: Floats = points[moocore.is_nondominated(points)]
    return kept


def thinned(rows: Floats, most: int) -> Floats:
    """At most `most` rows, evenly spaced, the first and last among them."""
    kept: Floats = rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)]
    return kept


def _hypervolume(scaled: Floats) -> float:
    corner = np.full(scaled.shape[1], CORNER)
    if len(corner) <= MOST_EXACT_OBJECTIVES:
        return float(moocore.hypervolume(scaled, ref=corner))
    inside = scaled[(scaled < CORNER).all(axis=1)]
    if not len(inside):
        return 0.0
    return float(moocore.hv_approx(inside, ref=corner, nsamples=_DIRECTIONS, seed=0, method="DZ2019-MC"))
