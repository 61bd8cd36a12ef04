"""Wall clocks: the offset from UTC at each instant. Times are whole seconds since 1970."""

import datetime
import difflib
import re
import zoneinfo
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from deap_ess.arrays import Flags, Integers
from deap_ess.errors import InputError

# A header's short name for a clock. Those of summer time come first, as "CET/CEST" has both.
ABBREVIATED_ZONES = {
    **dict.fromkeys(("CEST", "MESZ", "CET", "MEZ"), "Europe/Berlin"),
    **dict.fromkeys(("EEST", "EET"), "Europe/Athens"),
    **dict.fromkeys(("BST", "UK", "WET"), "Europe/London"),
    **dict.fromkeys(("EDT", "EPT"), "America/New_York"),
    **dict.fromkeys(("CDT", "CPT"), "America/Chicago"),
    **dict.fromkeys(("PDT", "PPT"), "America/Los_Angeles"),
    **{"AEDT": "Australia/Sydney", "AEST": "UTC+10"},
}
_WEEK = 7 * 86_400
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_EARLIEST, _LATEST = -2 * 10**9, 5 * 10**9


@dataclass(frozen=True, eq=False)
class Clock:
    """`offsets[i]` holds up to the instant `changes[i]`, and the last one from then on.

    A clock that is not `known` has the right changes, but its instants may be any way off UTC.
    One that is not `local` is a convention of the file, such as UTC, and may not be the site's.
    """

    name: str
    changes: Integers
    offsets: Integers
    known: bool = True
    local: bool = True

    @classmethod
    def fixed(cls, offset: int, known: bool = True) -> "Clock":
        name = offset_name(offset) if known else "the timestamps' own"
        return cls(name, np.zeros(0, np.int64), np.array([offset]), known)

    @property
    def standard(self) -> int:
        """The offset in winter."""
        return int(self.offsets.min())

    @property
    def is_utc(self) -> bool:
        return self.known and not self.offsets.any()

    def wall(self, instants: Integers) -> Integers:
        return instants + self.offsets[np.searchsorted(self.changes, instants, "right")]

    def instants(self, wall: Integers, second_time: Flags | bool = False) -> Integers:
        """`second_time` picks the later of the two instants of a time in a repeated hour."""
        early, late = self._periods(wall)
        return wall - self.offsets[np.where(second_time, late, early)]

    def skipped(self, wall: Integers) -> Flags:
        early, late = self._periods(wall)
        return late < early

    def repeated(self, wall: Integers) -> Flags:
        early, late = self._periods(wall)
        return late > early

    def _periods(self, wall: Integers) -> tuple[Integers, Integers]:
        early = np.searchsorted(self.changes + self.offsets[:-1], wall, "right")
        return early, np.searchsorted(self.changes + self.offsets[1:], wall, "right")


def offset_name(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def time_text(wall: int | np.integer) -> str:
    return str(np.datetime64(int(wall), "s").astype("datetime64[m]")).replace("T", " ")


def clock_of(zone: str, first: int, last: int) -> Clock:
    """The clock of a time zone or a fixed offset, from `first` to `last` and half a year on either side."""
    rules = zone_rules(zone)
    first, last = (min(max(moment, _EARLIEST), _LATEST) // _WEEK for moment in (first, last))
    return _clock(rules, (first - 27) * _WEEK, (last + 28) * _WEEK)


def zone_rules(zone: str) -> datetime.tzinfo:
    if fixed := re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?|utc|z", zone.strip()):
        offset = (int(fixed[2] or 0) * 3600 + int(fixed[3] or 0) * 60) * (-1 if fixed[1] == "-" else 1)
        return datetime.timezone(datetime.timedelta(seconds=offset), offset_name(offset))
    try:
        return zoneinfo.ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        names = {name.lower(): name for name in sorted(zoneinfo.available_timezones())}
    if zone.lower() in names:
        return zoneinfo.ZoneInfo(names[zone.lower()])
    cities = [name for name in names if name.endswith("/" + zone.lower())]
    for near in cities or difflib.get_close_matches(zone.lower(), names):
        raise InputError(f"{zone!r} is not a time zone. Did you mean {names[near]!r}?")
    raise InputError(f"{zone!r} is not a time zone. Give one such as Europe/Zurich, or UTC+1.")


@lru_cache(maxsize=64)
def _clock(rules: datetime.tzinfo, first: int, last: int) -> Clock:
    def offset(instant: int) -> int:
        local = (_EPOCH + datetime.timedelta(seconds=instant)).astimezone(rules)
        return int((local.utcoffset() or datetime.timedelta()).total_seconds())

    changes, offsets = [], [offset(first)]
    for week in range(first, last, _WEEK):
        before, after = week, week + _WEEK
        if offset(after) != offsets[-1]:
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (middle, after) if offset(middle) == offsets[-1] else (before, middle)
            changes.append(after)
            offsets.append(offset(after))
    return Clock(str(rules), np.array(changes, np.int64), np.array(offsets, np.int64))
