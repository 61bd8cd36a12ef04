"""Curves through the runs of one variant on one problem: attainment and convergence."""

from collections.abc import Iterator, Sequence
from math import ceil

import moocore
import numpy as np

from deap_ess.arrays import Floats
from deap_ess.lab.statistics.samples import Row
from deap_ess.lab.tables.reference import thinned

PERCENTILES = (25, 50, 75)
MOST_CORNERS = 200
# Attainment takes time and memory by the square of the runs, and more would hardly move its lines.
MOST_FRONTS = 250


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


def convergence(histories: Sequence[Floats]) -> Row:
    """Quartiles of the hypervolume ratio. A history has a row of evaluations and one of ratios."""
    histories = [history for history in histories if history.size]
    if not histories:
        return {}
    # Local search spends a varying count of evaluations, so seeds may end at different ones.
    grid = max(histories, key=lambda history: history[0, -1])[0]
    ratios = [np.interp(grid, evaluations, values) for evaluations, values in histories]
    q1, median, q3 = np.quantile(ratios, [0.25, 0.5, 0.75], axis=0)
    count = np.full(len(grid), len(histories))
    return {"evaluations": grid.astype(np.int64), "n": count, "q1": q1, "median": median, "q3": q3}
