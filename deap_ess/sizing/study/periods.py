"""The hours, days, months and holidays of a tariff, as people write them."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from deap_ess.errors import InputError
from deap_ess.storage.periods import ALWAYS, MINUTES_A_DAY, TimeOfUse

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_GROUPS = {"weekdays": "mon-fri", "weekday": "mon-fri", "weekends": "sat-sun", "weekend": "sat-sun"}
_DASH = re.compile(r"\s*[-\u2010-\u2015\u2212~]\s*|\s+to\s+")
_TIME = re.compile(r"(\d{1,2})(?:[:.\uff1a]([0-5]\d)(?::00)?)?")


def times_of(table: Mapping[str, Any]) -> TimeOfUse:
    """The times that a table's `hours`, `days` and `months` allow."""
    readers = {
        "hours": ("minutes", minutes_of),
        "days": ("weekdays", weekdays_of),
        "months": ("months", months_of),
    }
    given = {key: table[key] for key in readers if key in table}
    words = (
        " and ".join(map(str, each)) if isinstance(each, list | tuple) else str(each)
        for each in given.values()
    )
    limits = {readers[key][0]: readers[key][1](value) for key, value in given.items()}
    return TimeOfUse.of(", ".join(words), **limits) if given else ALWAYS


def holidays_of(value: Any) -> tuple[date, ...]:
    """TOML dates or ISO text, alone or in a list."""
    days = set()
    for day in value if isinstance(value, list | tuple) else [value]:
        try:
            days.add(date(day.year, day.month, day.day) if isinstance(day, date) else date.fromisoformat(day))
        except (TypeError, ValueError):
            raise InputError(
                f"{day!r} among the holidays is no date; write holidays = [2023-12-25, 2023-12-26]."
            ) from None
    return tuple(sorted(days))


def minutes_of(value: Any) -> tuple[int, ...]:
    """The minutes of the day from each start up to its end, which may lie after midnight."""
    minutes: list[int] = []
    for ends in _ranges(value):
        times = [_minute(end) for end in ends]
        if len(times) != 2 or times[0] is None or times[1] is None:
            raise InputError(f'hours = {value!r} is no range of hours; write it like "07:00-19:30".')
        start, end = times[0], times[1]
        if start == end:
            raise InputError(f"hours = {value!r} ends as it starts; for the whole day, leave `hours` out.")
        end += end % 60 == 59  # "until 16:59" means up to 17:00
        minutes += _around(start, end - 1, MINUTES_A_DAY)
    return tuple(minutes)


def weekdays_of(value: Any) -> tuple[int, ...]:
    """The days of the week, where Monday is 0."""
    if (days := _named(value, _DAYS, numbered=False)) is None:
        raise InputError(f'days = {value!r} names no days; write it like "mon-fri" or "sat, sun".')
    return days


def months_of(value: Any) -> tuple[int, ...]:
    """The months, where January is 0."""
    if (months := _named(value, _MONTHS, numbered=True)) is None:
        raise InputError(f'months = {value!r} names no months; write it like "jun-sep" or "jan, dec".')
    return months


def _ranges(value: Any) -> list[list[str]]:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    parts = (part.strip() for part in re.split("[,;]", text.lower()))
    return [_DASH.split(_GROUPS.get(part, part)) for part in parts]


def _minute(text: str) -> int | None:
    found = _TIME.fullmatch(text)
    minute = 60 * int(found[1]) + int(found[2] or 0) if found else None
    return minute if minute is not None and minute <= MINUTES_A_DAY else None


def _named(value: Any, names: tuple[str, ...], *, numbered: bool) -> tuple[int, ...] | None:
    known = {name[:length]: index for index, name in enumerate(names) for length in range(3, 10)}
    if numbered:
        known |= {f"{index + 1:0{width}}": index for index in range(len(names)) for width in (1, 2)}
    ranges = _ranges(value)
    if any(len(ends) > 2 or not known.keys() >= set(ends) for ends in ranges):
        return None
    return tuple(index for ends in ranges for index in _around(known[ends[0]], known[ends[-1]], len(names)))


def _around(first: int, last: int, count: int) -> list[int]:
    """From `first` to `last`, both included, on a dial of `count` marks."""
    return [(first + offset) % count for offset in range((last - first) % count + 1)]
