"""Clock changes in timestamps that have no offset: an hour missing in spring, or there twice in autumn."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters.cells.timestamps import DAY, HOUR
from deap_ess.meters.timing.clock import Clock, clock_of

# One zone for each rule of when the clocks change. A hole or a repeat at any other time is not a change.
_RULES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "Australia/Sydney"),
    *("Pacific/Auckland", "America/Santiago", "Atlantic/Azores", "Asia/Jerusalem", "America/Sao_Paulo"),
)


def usual_clocks(first: int, last: int) -> list[Clock]:
    return [replace(clock_of(zone, first, last), known=False) for zone in _RULES]


def change_days(first_day: int, last_day: int) -> Iterator[tuple[int, int, int]]:
    """Days on which clocks change somewhere, each with the hour of the change and the seconds gained."""
    for zone in ("Europe/Berlin", "America/New_York", "Australia/Sydney", "Pacific/Auckland"):
        clock = clock_of(zone, first_day * DAY, last_day * DAY)
        for wall, shift in zip(clock.changes + clock.offsets[:-1], np.diff(clock.offsets), strict=True):
            yield int(wall // DAY), int(wall % DAY // HOUR), int(shift)


def evidence(clock: Clock, wall: Integers, active: Flags, step: int) -> int:
    """How many rows are missing or extra just where `clock` changes, or -1 if it skips an hour that has data.

    `wall` is sorted, and `active` marks the rows with a value other than zero.
    """
    score = 0
    for change, before, after in zip(clock.changes, clock.offsets, clock.offsets[1:], strict=False):
        start, length = change + min(before, after), abs(after - before)
        edges = np.searchsorted(wall, start + length * np.arange(-1, 3))
        earlier, inside, later = np.diff(edges)
        if after < before:
            extra = inside - max(earlier, later, length // step)
            score += extra if 2 * extra >= max(1, length // step) else 0
        elif active[edges[1] : edges[2]].any():
            return -1
        elif earlier and later:
            # A vendor that writes every hour of the day fills the skipped one with zeros.
            close = wall[edges[2]] - wall[edges[1] - 1] <= length + 1.5 * step
            is_hole = not inside or (active[edges[1] - 1] and active[edges[2]])
            score += max(1, length // step) * int(close and is_hole)
    return int(score)


def second_times(clock: Clock, wall: Integers, values: Floats) -> Flags:
    """The rows in the second pass through a repeated hour. They are oldest first, interleaved or not."""
    second = np.zeros(len(wall), bool)
    repeated = np.flatnonzero(clock.repeated(wall))
    for day in np.unique(wall[repeated] // DAY):
        rows = repeated[wall[repeated] // DAY == day]
        timestamps = np.unique(wall[rows])
        if len(timestamps) > 0.75 * len(rows):
            second[rows] = np.maximum.accumulate(np.diff(wall[rows], prepend=wall[rows[0]] - 1) <= 0)
            continue
        for timestamp in timestamps:
            first, *again = rows[wall[rows] == timestamp]
            for row in again:
                differs = not np.array_equal(values[row], values[first], equal_nan=True)
                second[row] = row == again[-1] or differs
    return second
