"""Curves through the runs of one variant on one problem: attainment, convergence and the ECDF of targets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil

import moocore
import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.lab.statistics.samples import Row
from deap_ess.lab.statistics.summary import quartiles
from deap_ess.lab.tables.reference import thinned

PERCENTILES = (25, 50, 75)
MOST_CORNERS = 200
# Attainment takes time and memory by the square of the runs, and more would hardly move its lines.
MOST_FRONTS = 250
TARGETS = 51
# COCO's targets for the distance to the optimum (Hansen et al. 2021): five to a decade.
PRECISION_TARGETS = 10.0 ** (np.arange(10, -41, -1) / 5)
# A front of a few hundred points comes no nearer than a thousandth to a continuous one.
RATIO_TARGETS = 1 - np.logspace(0, -3, TARGETS + 1)[1:]
_MARKS = 60


@dataclass(frozen=True, eq=False)
class Curve:
    """A run's checkpoints. Each loss (smaller is better, inf for none) holds until the next, or for ever."""

    evaluations: Integers
    losses: Floats

    def at(self, marks: Integers) -> Floats:
        """
        >>> Curve(np.array([2, 5]), np.array([3.0, 1.0])).at(np.array([1, 2, 4, 9])).tolist()
        [inf, 3.0, 3.0, 1.0]
        """
        return np.append(np.inf, self.losses)[np.searchsorted(self.evaluations, marks, side="right")]

    def hitting_times(self, targets: Floats) -> Floats:
        """The evaluations after which each target was first reached, or inf."""
        first = np.searchsorted(-np.minimum.accumulate(self.losses), -targets)
        return np.append(self.evaluations, np.inf)[first]


def pooled_targets(passed: Sequence[Floats]) -> Floats:
    """Quantiles of the distinct values that runs passed through, which assume no scale."""
    values = np.unique(np.concatenate([np.empty(0), *passed]))
    return np.quantile(values, np.linspace(1, 0, TARGETS), method="nearest") if len(values) else values


def ecdf_area(hitting_times: Floats, budget: int) -> float:
    """The share of the targets reached, averaged over evaluations 1 to `budget`.

    >>> ecdf_area(np.array([1, 6, np.inf]), 10)
    0.5
    """
    return float(np.maximum(budget + 1 - hitting_times, 0).mean() / budget) if len(hitting_times) else 0.0


def ecdf(curves: Sequence[Curve], targets: Floats, budget: int) -> Row:
    """The share of all pairs of run and target that are reached, as the evaluations go on."""
    if not curves:
        return {}
    marks = np.union1d(_marks(curves, budget), [budget])
    times = np.sort(np.concatenate([curve.hitting_times(targets) for curve in curves]))
    return {"evaluations": marks, "share": np.searchsorted(times, marks, side="right") / max(1, len(times))}


def convergence(curves: Sequence[Curve], sign: float) -> Row:
    """Quartiles of the runs' losses, times `sign`. One is NaN while too few runs have a value."""
    if not curves:
        return {}
    marks = _marks(curves, max(curve.evaluations[-1] for curve in curves))
    losses = np.array([curve.at(marks) for curve in curves])
    q1, median, q3 = (sign * quartiles(losses) + 0.0)[:: int(sign)]
    return {"evaluations": marks, "n": np.isfinite(losses).sum(axis=0), "q1": q1, "median": median, "q3": q3}


def _marks(curves: Sequence[Curve], end: int) -> Integers:
    """Every checkpoint if they are few, and otherwise marks that suit a linear axis and a logarithmic one."""
    marks = np.unique(np.concatenate([curve.evaluations for curve in curves]))
    if len(marks) <= 2 * _MARKS:
        return marks
    spread = np.append(np.geomspace(marks[0], end, _MARKS), np.linspace(marks[0], end, _MARKS))
    return np.unique(spread.round().astype(np.int64))


def attainment(fronts: Sequence[Floats]) -> Iterator[Row]:
    """Corners of the region that each percentile of the runs reach. An empty front counts as a run."""
    feasible = [front for front in fronts if len(front)]
    if not feasible or feasible[0].shape[1] != 2:
        return
    points = np.concatenate(feasible)
    sets = np.repeat(np.arange(1, len(feasible) + 1), [len(front) for front in feasible])
    for percentile in PERCENTILES:
        needed = ceil(percentile * len(fronts) / 100)
        if needed <= len(feasible):
            # Half a run less, so that rounding inside moocore cannot ask for one more.
            surface = moocore.eaf(points, sets, percentiles=[100 * (needed - 0.5) / len(feasible)])
            corners = thinned(surface[np.argsort(surface[:, 0])], MOST_CORNERS)
            yield {"percentile": np.full(len(corners), percentile), "f1": corners[:, 0], "f2": corners[:, 1]}
