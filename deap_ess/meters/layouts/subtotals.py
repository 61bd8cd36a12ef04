"""Rows that sum up an hour, a day, a week or a month of the others."""

import numpy as np
import pandas as pd

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters.cells.timestamps import DAY, HOUR
from deap_ess.meters.timing.steps import usual_spacing

_PERIODS = (DAY, 7 * DAY, 28 * DAY, 29 * DAY, 30 * DAY, 31 * DAY, 10**5 * DAY)


def sum_up(times: Integers, totals: Floats, wall: Integers, values: Floats) -> Flags:
    """Whether each of `totals` is the sum of the `values` over a period that starts or ends at its time."""
    order = np.argsort(wall, kind="stable")
    wall, running = wall[order], np.concatenate(([0.0], np.cumsum(values[order])))
    found = np.zeros(len(times), bool)
    # A row or two of a repeated hour may match an hour's sum by chance.
    for period in (HOUR, *_PERIODS)[len(times) <= 12 :]:
        for start, end in ((times, times + period), (times - period, times)):
            for side in ("left", "right"):
                first, last = np.searchsorted(wall, start, side), np.searchsorted(wall, end, side)
                found |= (last - first > 1) & np.isclose(running[last] - running[first], totals, 0.01, 1e-6)
    return found


def subtotals(wall: Integers, values: Floats) -> Flags:
    """Rows with a timestamp that is out of place, being there twice or off the grid, that are subtotals."""
    step = usual_spacing(wall)
    if not 0 < step <= HOUR:
        return np.zeros(len(wall), bool)
    sizes = np.nansum(np.abs(values), axis=1)
    odd: Flags = wall % step != np.median(wall % step)
    if not (np.diff(wall) > 0).all():
        by_size = np.argsort(sizes, kind="stable")
        odd[by_size] |= pd.Series(wall[by_size]).duplicated().to_numpy()
    if not 0 < odd.mean() < 0.4:
        return np.zeros(len(wall), bool)
    # The last total may stand at a midnight that no step has reached.
    odd[wall.argmax()] |= wall.max() % DAY == 0 and sizes[wall.argmax()] > 0
    rows = np.flatnonzero(odd)
    found = sum_up(-(-wall[rows] // step) * step, sizes[rows], wall[~odd], sizes[~odd])
    telling = sizes[rows] > 0
    odd[rows] = found & (2 * found[telling].sum() >= telling.sum() > 0)
    return odd
