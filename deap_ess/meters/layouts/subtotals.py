"""Rows that hold the sum or the mean of an hour, a day, a week or a month of the others."""

from collections.abc import Callable

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters.cells.timestamps import DAY, HOUR
from deap_ess.meters.diagnostics import caution, counted, note
from deap_ess.meters.layouts.readings import Readings, Times
from deap_ess.meters.timing.steps import repeated, usual_spacing

_PERIODS = (DAY, 7 * DAY, 28 * DAY, 29 * DAY, 30 * DAY, 31 * DAY, 10**5 * DAY)


def without_wider_rows(times: Times, register: Integers) -> Flags:
    """The rows that last neither for hours, nor over a shorter row of their register."""
    wider = np.zeros(len(register), bool)
    if times.length is not None:
        order = np.lexsort((-times.length, times.wall, register))
        length, end = times.length[order], (times.wall + times.length)[order]
        within = (np.diff(register[order]) == 0) & (np.diff(end) <= 0) & (np.diff(length) < 0)
        wider[order[:-1]] = within & (length[1:] > 0)
        wider |= times.length > 2 * HOUR
    return without(times.lines, wider, "Rows of a longer period than the others")


def without(lines: Integers, rows: Flags, what: str, tell: Callable[[str], None] = note) -> Flags:
    if len(lines := np.unique(lines[rows])):
        tell(f"{what} are skipped: {counted(len(lines), 'line')}, the first on line {lines[0]}")
    return ~rows


def sum_up(times: Integers, totals: Floats, wall: Integers, values: Floats, as_mean: bool = False) -> Flags:
    """Whether each of `totals` is the sum, or the mean, of `values` over a period from or to its time."""
    order = np.argsort(wall, kind="stable")
    wall, running = wall[order], np.concatenate(([0.0], np.cumsum(values[order])))
    found = np.zeros(len(times), bool)
    # A row or two of a repeated hour may match an hour's sum by chance.
    for period in (HOUR, *_PERIODS)[len(times) <= 12 or as_mean :]:
        for start, end in ((times, times + period), (times - period, times)):
            for side in ("left", "right"):
                first, last = np.searchsorted(wall, start, side), np.searchsorted(wall, end, side)
                own = (running[last] - running[first]) / (np.maximum(last - first, 1) if as_mean else 1)
                found |= (last - first > 1) & np.isclose(own, totals, 0.01, 1e-6)
    return found


def without_subtotals(readings: Readings) -> Readings:
    """A subtotal's timestamp is out of place: there twice, off the grid, or past the last step."""
    times, wall = readings.times, readings.times.wall
    step = usual_spacing(wall)
    if not 0 < step <= HOUR:
        return readings
    sizes = np.nansum(np.abs(readings.values), axis=1)
    off_grid: Flags = wall % step != np.median(wall % step)
    twice = repeated(wall, False)
    last, midnight = wall.argmax(), -(-wall // DAY) * DAY
    # A mean is no larger than a step, so it may be the first or the last row at its midnight or noon.
    maybe = (twice | off_grid) & (-wall % (DAY // 2) <= HOUR)
    maybe[maybe] = ~repeated(wall[maybe] + 1j * sizes[maybe], False)
    # Any reading of a running total is close to its day's mean.
    if len(set(wall[maybe] % DAY)) == 1 and np.abs(np.diff(sizes)).mean() > 0.01 * sizes.mean():
        for keep in ("first", "last"):
            odd = maybe & (off_grid | repeated(wall, keep))
            odd[last] |= wall[last] % DAY == 0 and not twice[last]
            if odd.any() and sum_up(midnight[odd], sizes[odd], wall[~odd], sizes[~odd], True).mean() > 0.7:
                return readings.take(without(times.lines, odd, "Rows of means"))
    odd = off_grid
    if twice.any():
        by_size = np.argsort(sizes, kind="stable")
        odd[by_size] |= repeated(wall[by_size])
    if odd.mean() >= 0.4:
        return readings
    # The last total may stand at a midnight that no step has reached.
    large = sizes > 10 * sizes[~odd].mean()
    large[last] &= sizes[last] > 2 * sizes[~odd & (wall < wall[last])].max(initial=0)
    odd[last] |= wall[last] % DAY == 0 and sizes[last] > 0 and (odd.any() or large[last])
    if not (telling := odd & (sizes > 0)).any():
        return readings
    exact = np.zeros(len(wall), bool)
    exact[odd] = sum_up(-(-wall[odd] // step) * step, sizes[odd], wall[~odd], sizes[~odd])
    exact &= 2 * exact[telling].sum() >= telling.sum()
    # A total that was rounded, or counts missing steps too, is known by its size and its fixed time of day.
    loose = odd & large & ~exact & (len(np.unique(wall[odd & large] % DAY)) == 1)
    what = "Rows that look like subtotals, but are not the sum of the others,"
    return readings.take(
        without(times.lines, exact, "Subtotals") & without(times.lines, loose, what, caution)
    )
