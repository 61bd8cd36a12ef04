"""The front that a problem's runs are measured against, and the metrics that need it, all minimised."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import moocore
import numpy as np

from deap_ess.arrays import Floats
from deap_ess.lab.tables.hypervolume import MOST_EXACT_OBJECTIVES, SAMPLES, hypervolume

CORNER = 1.1
# Pooled fronts grow with the runs, and IGD+ with their product.
MOST_IGD_POINTS = 5000


@dataclass(frozen=True, eq=False)
class Reference:
    """Non-dominated `points`, which the scaling maps onto [0, 1]. `kind` is "true" or "pooled".

    `own_point` is the problem's reference point for the plain hypervolume, if it has one.

    >>> reference = Reference("true", np.array([[0.0, 10.0], [2.0, 0.0]]))
    >>> round(reference.hypervolume_ratio(np.array([[2.0, 0.0]])), 4)  # 0.11 of 0.21
    0.5238
    >>> reference.igd_plus(np.array([[2.0, 0.0]]))
    0.5
    """

    kind: str
    points: Floats
    own_point: Floats | None = None

    @cached_property
    def low(self) -> Floats:
        low: Floats = self.points.min(axis=0)
        return low

    @cached_property
    def span(self) -> Floats:
        """An objective that is constant along the front is scaled by its size, or by 1 if that is more."""
        span, size = np.ptp(self.points, axis=0), np.abs(self.low)
        return np.where(span > 1e-9 * size, span, np.maximum(size, 1.0))

    @cached_property
    def reference_point(self) -> Floats:
        """Of the plain hypervolume, unscaled."""
        return self.low + CORNER * self.span if self.own_point is None else self.own_point

    def hypervolume_ratio(self, objectives: Floats) -> float:
        return self._scaled_volume(objectives) / self._volume

    def hypervolume(self, objectives: Floats) -> float:
        return hypervolume(objectives, self.reference_point)

    def igd_plus(self, objectives: Floats) -> float:
        return float(moocore.igd_plus(self._scaled(objectives), ref=self._scaled(self._targets)))

    def igd(self, objectives: Floats) -> float:
        return float(moocore.igd(objectives, ref=self._igd_targets))

    def bounds(self, signs: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of the scaled range, in the user's signs."""
        low, high = np.sort(np.array([self.low, self.low + self.span]) * signs + 0.0, axis=0)
        return low, high

    def method(self, signs: Floats) -> dict[str, Any]:
        """All that is needed to compute the metrics again."""
        (low, high), exact = self.bounds(signs), len(signs) <= MOST_EXACT_OBJECTIVES
        return {
            "reference": self.kind,
            "points": len(self.points),
            "scaling": {"low": low.tolist(), "high": high.tolist()},
            "reference_point": [CORNER] * len(signs),
            "hypervolume": self._volume,
            "hypervolume_is_exact": exact,
            **({} if exact else {"hypervolume_samples": SAMPLES}),
            "hypervolume_reference_point": (self.reference_point * signs).tolist(),
            "igd_plus_points": len(self._targets),
            "igd_points": len(self._igd_targets),
        }

    @cached_property
    def _volume(self) -> float:
        return self._scaled_volume(self.points)

    @cached_property
    def _targets(self) -> Floats:
        return thinned(self.points[np.lexsort(self.points.T[::-1])], MOST_IGD_POINTS)

    @property
    def _igd_targets(self) -> Floats:
        """Published figures use every point of the true front."""
        return self.points if self.kind == "true" else self._targets

    def _scaled_volume(self, objectives: Floats) -> float:
        return hypervolume(self._scaled(objectives), np.full(len(self.low), CORNER))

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
