"""Rows that sum up an hour, a day, a week or a month of the others."""

import numpy as np
import pandas as pd

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters.cells.timestamps import DAY, HOUR
from deap_ess.meters.diagnostics import Diagnosed, caution, note
from deap_ess.meters.formatting import counted
from deap_ess.meters.layouts.readings import Readings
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


def without_subtotals(readings: Readings) -> Diagnosed[Readings]:
    """A subtotal's timestamp is out of place: there twice, off the grid, or past the last step."""
    wall = readings.times.wall
    step = usual_spacing(wall)
    if not 0 < step <= HOUR:
        return readings
    sizes = np.nansum(np.abs(readings.values), axis=1)
    odd: Flags = wall % step != np.median(wall % step)
    if not (np.diff(wall) > 0).all():
        by_size = np.argsort(sizes, kind="stable")
        odd[by_size] |= pd.Series(wall[by_size]).duplicated().to_numpy()
    if odd.mean() >= 0.4:
        return readings
    # The last total may stand at a midnight that no step has reached.
    last, large = wall.argmax(), sizes > 10 * sizes[~odd].mean()
    large[last] &= sizes[last] > 2 * sizes[~odd & (wall < wall[last])].max(initial=0)
    odd[last] |= wall[last] % DAY == 0 and sizes[last] > 0 and (odd.any() or large[last])
    if not (telling := odd & (sizes > 0)).any():
        return readings
    exact = np.zeros(len(wall), bool)
    exact[odd] = sum_up(-(-wall[odd] // step) * step, sizes[odd], wall[~odd], sizes[~odd])
    exact &= 2 * exact[telling].sum() >= telling.sum()
    # A total that was rounded, or counts missing steps too, is known by its size and its fixed time of day.
    times_of_day = wall[odd & large] % DAY
    loose = odd & large & ~exact & (len(np.unique(times_of_day)) == 1)
    for tell, rows, what in (
        (note, exact, "Subtotals"),
        (caution, loose, "Rows that look like subtotals, but are not the sum of the others,"),
    ):
        if len(lines := readings.times.lines[rows]):
            yield tell(f"{what} are skipped: {counted(len(lines), 'line')}, the first on line {lines[0]}")
    return readings.take(~(exact | loose))
