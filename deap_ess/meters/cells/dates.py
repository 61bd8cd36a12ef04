"""Calendar days from timestamps, with the order of day and month settled from the whole column."""

from collections.abc import Callable

import numpy as np

from deap_ess.arrays import Integers
from deap_ess.errors import InputError
from deap_ess.meters.cells.timestamps import ABSENT, Parts, TimestampParts
from deap_ess.meters.diagnostics import note
from deap_ess.meters.options import Options
from deap_ess.meters.questions import Answer, Question

# Dates with no year get one that starts on a Monday, or a leap year that does if they need it.
PLAIN_YEAR, LEAP_YEAR = 2018, 2024
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_days(parts: TimestampParts, options: Options, quote: Callable[[int], str]) -> Integers:
    """Days since 1970, or ABSENT where a row has no date. `quote` gives a row's place and text."""
    dated = np.flatnonzero(parts.day != ABSENT)
    days = np.full(len(parts.day), ABSENT, np.int64)
    if not len(dated):
        return days
    # Neighbours mostly share their date, so each run of them is worked out once.
    fields: Parts = np.stack([part[dated] for part in (parts.year, parts.month, parts.day, parts.unordered)])
    starts = np.flatnonzero(np.concatenate(([True], (fields[:, 1:] != fields[:, :-1]).any(axis=0))))
    runs, rows = fields[:, starts], dated[starts]
    order = options.date_order or "dmy"
    if runs[3].any() and not options.date_order:
        order = _settle_order(runs, options.year, quote(int(rows[runs[3].argmax()])))
    run_days = _days(runs, order, options.year)
    if (run_days == ABSENT).any():
        fix = f" when read {_ORDERS[order]}. Give another --date-order, or" if runs[3].any() else ". Please"
        raise InputError(f"{quote(int(rows[run_days.argmin()]))} is not a date{fix} correct it.")
    run_days = _unswap(runs, run_days)
    days[dated] = np.repeat(run_days, np.diff(starts, append=len(dated)))
    return days


def _settle_order(runs: Parts, year: int | None, example: str) -> str:
    short_years = ((runs[0] >= 0) & (runs[0] < 100)).any()
    readings = {order: _days(runs, order, year) for order in _ORDERS if order != "ymd" or short_years}
    faults = {order: (int((days == ABSENT).sum()), _jumps(days)) for order, days in readings.items()}
    best, *others = sorted(faults, key=faults.__getitem__)
    rival = next(order for order in others if order != "ymd")
    differ = not np.array_equal(readings[best], readings[rival])
    both_possible = faults[best][0] == faults[rival][0] == 0
    # Days that follow each other settle it, unless they may be the first of each of twelve months.
    monthly = len(np.unique(readings[best])) == 12 and ((runs[1] == 1).all() or (runs[2] == 1).all())
    if differ and both_possible and (monthly or 2 * faults[best][1] >= faults[rival][1]):
        firsts = {order: np.datetime64(int(readings[order][0]), "D") for order in ("dmy", "mdy")}
        answers = [Answer({"date_order": order}, f"if it starts on {day}") for order, day in firsts.items()]
        raise Question(f"{example} may have the day or the month first, and no date settles it.", answers)
    if differ:
        why = "do the days follow each other" if both_possible else "are they all dates"
        note(f"Dates are read {_ORDERS[best]}: only then {why}", "--date-order")
    return best


def _jumps(days: Integers) -> int:
    return int((np.diff(np.unique(days)) > 1).sum())


def _days(runs: Parts, order: str, given_year: int | None) -> Integers:
    year, month, day = runs[:3].astype(np.int64)
    unordered = runs[3].astype(bool)
    if order == "ymd":
        swap = unordered & (year >= 0) & (year < 100)
        year, day = np.where(swap, day, year), np.where(swap, year, day)
        unordered &= year == ABSENT
    if order != "dmy":
        month, day = np.where(unordered, day, month), np.where(unordered, month, day)
    yearless = year == ABSENT
    new_years = np.cumsum(np.diff(month, prepend=month[0]) == -11)
    leap = (month == 2) & (day == 29)
    first_year = given_year or (LEAP_YEAR - new_years[leap][0] if leap.any() else PLAIN_YEAR)
    year = np.where(yearless, first_year + new_years, np.where(year < 100, (year + 30) % 100 + 1970, year))
    return civil_days(year, month, day)


def civil_days(year: Integers, month: Integers, day: Integers) -> Integers:
    """Days since 1970, or ABSENT for a date that is not in the calendar."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    next_months = months + np.timedelta64(1, "M")
    first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (months, next_months))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(valid, first + day - 1, ABSENT)


def _unswap(runs: Parts, days: Integers) -> Integers:
    """A spreadsheet set to the other order converts dates up to the 12th wrongly, and leaves the rest."""
    converted = runs[3] == 0
    if converted.all() or not converted.any() or (runs[2][converted] > 12).any():
        return days
    year, month, day = runs[:3].astype(np.int64)
    swapped = np.where(converted, civil_days(year, day, month), days)
    if _jumps(swapped) >= _jumps(days):
        return days
    note("A spreadsheet had swapped day and month in the dates up to the 12th. They are swapped back")
    return swapped
