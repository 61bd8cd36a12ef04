"""A column of dates and times, taken apart into numbers."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from deap_ess.arrays import Flags, Floats
from deap_ess.meters.cells.grammar import ZONE_HOURS, month_of, timestamp_shape
from deap_ess.meters.cells.shapes import Cells, ShapeGroup, groups, taken

ABSENT = -(2**30)
DAY = 86_400
HOUR = 3_600
Parts = NDArray[np.int32]


@dataclass(eq=False)
class TimestampParts:
    """What each cell says, or ABSENT.

    Where `unordered`, `day` and `month` are just the first and second number. `fraction` is what was rounded
    off `seconds`, and `until` the text of a range's end.
    """

    year: Parts
    month: Parts
    day: Parts
    seconds: Parts
    offset: Parts
    unordered: Flags
    fraction: Floats
    until: Cells | None = None
    are_ranges: bool = False
    zones: set[str] = field(default_factory=set)

    @classmethod
    def empty(cls, count: int) -> "TimestampParts":
        year, month, day, seconds, offset = (np.full(count, ABSENT, np.int32) for _ in range(5))
        return cls(year, month, day, seconds, offset, np.zeros(count, bool), np.zeros(count))


def read_timestamps(cells: Cells) -> TimestampParts:
    # A column of dates, or of times of day, has few different cells, which are read once.
    codes, cells = pd.factorize(cells) if len(set(cells[:2000])) < 500 else (None, cells)
    parts = TimestampParts.empty(len(cells))
    for group in groups(cells):
        if match := timestamp_shape(group.shape):
            _read_group(group, match, parts)
            if until := re.match(r"(?i)\D*(?=0)(.*0(?: ?[ap]m)?)", match.groupdict().get("until") or ""):
                span = slice(*(match.start("until") + place for place in until.span(1)))
                parts.until = np.full(len(cells), "", object) if parts.until is None else parts.until
                parts.until[group.rows] = [cell[span] for cell in cells[group.rows]]
    parts = parts if codes is None else taken(parts, codes)
    offsets = np.unique(parts.offset[:2000])
    # "00:00-00:15" looks like an offset, but no clock has that many.
    if len(offsets) > 4:
        parts.are_ranges = True
    # CST alone may as well be China's as Chicago's. A zone on a few rows only labels the repeated hour.
    if len(offsets) > 4 or parts.zones == {"cst"} or (parts.zones and np.mean(parts.offset != ABSENT) < 0.1):
        parts.offset[:] = ABSENT
    return parts


def _read_group(group: ShapeGroup, match: re.Match[str], parts: TimestampParts) -> None:
    found = {name: text for name, text in match.groupdict().items() if text}
    rows = group.rows

    def number(name: str) -> Parts:
        return group.number(*(match.span(name) if name in found else (0, 0))).astype(np.int32)

    if "year" in found:
        parts.year[rows] = number("year")
    if "first" in found:
        parts.day[rows], parts.month[rows], parts.unordered[rows] = number("first"), number("second"), True
    elif "day" in found:
        parts.day[rows] = number("day")
        parts.month[rows] = month_of(found.get("month_name", "")) or number("month")
    if "hour" in found:
        hour, minute = number("hour"), number("minute")
        if half := found.get("half") or found.get("half_before"):
            hour = np.where(hour > 12, hour, hour % 12 + (12 if half[0] in "pP下" else 0))
        seconds = hour * HOUR + minute * 60 + number("seconds")
        if "fraction" in found:
            fraction = group.number(*match.span("fraction")) / 10.0 ** len(found["fraction"])
            seconds += fraction >= 0.5
            parts.fraction[rows] = fraction - (fraction >= 0.5)
        # A day on which the clocks go back may be counted up to 25:00.
        possible = (minute < 60) & (number("seconds") <= 60) & (seconds <= DAY + HOUR)
        parts.seconds[rows] = np.where(possible, seconds, ABSENT)
        parts.day[rows[~possible]] = ABSENT
    if "sign" in found:
        size = number("offset_hours") * HOUR + number("offset_minutes") * 60
        parts.offset[rows] = size if found["sign"] == "+" else -size
    elif "zone" in found:
        parts.zones.add(found["zone"].lower())
        parts.offset[rows] = round(ZONE_HOURS[found["zone"].lower()] * HOUR)
    parts.are_ranges |= "until" in found
