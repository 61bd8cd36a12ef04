"""The timestamp of each row, from whichever columns say when."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.dates import LEAP_YEAR, PLAIN_YEAR, read_days
from deap_ess.meters.cells.grammar import ZONE_HOURS, month_of
from deap_ess.meters.cells.numbers import read_numbers
from deap_ess.meters.cells.timestamps import ABSENT, DAY, HOUR, TimestampParts, read_timestamps
from deap_ess.meters.diagnostics import collecting
from deap_ess.meters.layouts.day_times import minutes_in, numeric_times, on_wall_clock, whole_numbers
from deap_ess.meters.layouts.readings import Times
from deap_ess.meters.options import Options
from deap_ess.meters.tables.table import Column, Table
from deap_ess.meters.timing.clock import ABBREVIATED_ZONES

_EXCEL_DAY_OF_1970 = 25_569
_MARKS = re.compile(r"(?:interval|period|hour)[ -](end|beginn)ing|(end|start) of (?:the |each )?interval")
_SAYS_ZONE = re.compile(r"(?i)time ?zone|zeitzone|fuseau|时区|(times?|hours|zeiten) .*\b(UTC|CES?T|MES?Z)")
_ZONE = re.compile(r"\b((?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[A-Za-z_/]+)")


def read_times(
    table: Table, columns: dict[str, Column], options: Options, ends: dict[str, Column] | None = None
) -> tuple[Times, Flags]:
    """The times, and which rows have one. With `ends`, those that have an end get their length."""
    parts = _date_parts(columns, len(table.lines))
    dated = bool((parts.day != ABSENT).any())
    marks = "start" if parts.are_ranges else None
    if "timestamp" in columns and "time" not in columns:
        seconds = np.where(parts.seconds == ABSENT, 0, parts.seconds).astype(np.int64)
    else:
        seconds, marks = _day_times(columns, parts, dated, options)
    if "half" in columns:
        afternoon = np.char.upper(columns["half"].text.astype(str)) == "PM"
        seconds = np.where(seconds == ABSENT, ABSENT, seconds % (DAY // 2) + afternoon * (DAY // 2))
        marks = None
    quote = partial(table.quote, columns.get("timestamp") or columns.get("day") or table.columns[0])
    days = read_days(parts, options, quote)
    typical = "year" if (parts.year == ABSENT).all() and not options.year else ""
    if not dated and "timestamp" not in columns:
        year = options.year or (LEAP_YEAR if seconds.max() > 365 * DAY else PLAIN_YEAR)
        days[:] = np.datetime64(f"{year}-01-01").astype(np.int64)
        typical = typical if seconds.max() > 2 * DAY else "day"
    elif "time" in columns:
        days = _fill_down(days, columns.get("timestamp") or columns["day"])
    valid = (days != ABSENT) & (seconds != ABSENT)
    if dated and valid.any() and (table.counted or seconds.max() >= DAY or _is_counted(columns)):
        seconds = on_wall_clock(days, seconds)
    if seconds.max() == DAY and not (seconds == 0).any():
        marks = "end"
    offset = _offsets(parts, valid, table)
    zone = table.zone or _stated_zone(list(columns.values()), table, offset is None)
    fraction = parts.fraction if parts.fraction.any() else None
    marks = _stated_marks(columns, table) or marks
    times = Times(days * DAY + seconds, offset, table.lines, fraction, None, marks, typical, zone)
    if ends is not None and parts.until is not None:
        until = Column("end", parts.until)
        columns, ends = ({}, {"timestamp": until}) if until.kind == "date" else (columns, {"time": until})
    if ends and (length := _lengths(times.wall, table, columns | ends, options)) is not None:
        times = replace(times, length=length, marks="start")
    return times.take(valid), valid


def _lengths(starts: Integers, table: Table, ends: dict[str, Column], options: Options) -> Integers | None:
    """Seconds on the wall clock, so an hour more where it goes forward, or 0 where they are not known."""
    with collecting(), suppress(InputError):
        until, known = read_times(table, ends, options)
        length = np.zeros(len(starts), np.int64)
        length[known] = until.wall - starts[known]
        # An end may lack its date, and may be the last minute or second of its step.
        length += DAY * ((length < -HOUR) | (known & (length == 0) & (starts % DAY == 0)))
        length += np.where(-length % 300 <= 60, -length % 300, 0)
        # Ends are believed if most come by the next start.
        later = np.append(np.sort(starts), starts.max() + HOUR)
        if np.mean((length > 0) & (starts + length <= later[np.searchsorted(later, starts, "right")])) > 0.6:
            return np.maximum(length, 0)
    return None


def _is_counted(columns: dict[str, Column]) -> bool:
    return "time" in columns and columns["time"].kind in ("number", "text")


def _date_parts(columns: dict[str, Column], count: int) -> TimestampParts:
    if "timestamp" in columns:
        timestamps = columns["timestamp"]
        return _serial_parts(timestamps) if timestamps.kind == "number" else read_timestamps(timestamps.text)
    parts = TimestampParts.empty(count)
    if "month" not in columns and "day" in columns and (days := whole_numbers(columns["day"])).max() > 31:
        return _days_of_year(days, whole_numbers(columns["year"]) if "year" in columns else None)
    if ("month" in columns) != ("day" in columns):
        missing = "day" if "month" in columns else "month"
        raise InputError(f"its rows do not say which {missing} they are in. Give each row a whole date.")
    if "month" in columns:
        month = columns["month"]
        names = None if month.kind == "number" else [month_of(cell) or ABSENT for cell in month.text]
        parts.month[:] = names or whole_numbers(month)
        parts.day[:] = np.where(parts.month == ABSENT, ABSENT, whole_numbers(columns["day"]))
        parts.year[:] = whole_numbers(columns["year"]) if "year" in columns else ABSENT
    return parts


def _days_of_year(days: Integers, years: Integers | None) -> TimestampParts:
    year = np.array(LEAP_YEAR if days.max() == 366 else PLAIN_YEAR) if years is None else years
    new_year = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
    parts = _parts_of((new_year + days - 1) * DAY, (days != ABSENT) & (year != ABSENT))
    if years is None:
        parts.year[:] = ABSENT
    return parts


def _serial_parts(column: Column) -> TimestampParts:
    """Timestamps that are numbers, by their size: Excel's days, digits such as 202401311530, or Unix time."""
    values = read_numbers(column.cells).values
    middle = float(np.nanmedian(values))
    plausible = (values > middle / 3) & (values < middle * 3)
    digits = len(str(int(middle)))
    if digits in (8, 10, 12, 14) and 1970 <= int(str(int(middle))[:4]) <= 2100:
        return read_timestamps(np.where(plausible, np.char.mod("%.0f", values), "").astype(object))
    if middle < 1e5:
        # Excel shows five decimals, which is a second or so.
        seconds = np.round((values - _EXCEL_DAY_OF_1970) * DAY / 5) * 5
    else:
        seconds = values / 1000 ** max(0, (digits - 8) // 3)
    parts = _parts_of(np.round(seconds), plausible)
    parts.fraction[plausible] = (seconds - np.round(seconds))[plausible]
    parts.offset[:] = ABSENT if middle < 1e5 else 0
    return parts


def _parts_of(seconds: Integers | Floats, known: Flags) -> TimestampParts:
    moments = np.where(known, seconds, 0).astype(np.int64).astype("datetime64[s]")
    months, days = moments.astype("datetime64[M]"), moments.astype("datetime64[D]")
    parts = TimestampParts.empty(len(seconds))
    parts.year[:], parts.month[:] = months.astype(int) // 12 + 1970, months.astype(int) % 12 + 1
    parts.day[:] = np.where(known, (days - months).astype(int) + 1, ABSENT)
    parts.seconds[:] = (moments - days).astype(int)
    return parts


def _day_times(
    columns: dict[str, Column], dates: TimestampParts, dated: bool, options: Options
) -> tuple[Integers, str | None]:
    minutes = minutes_in(columns["minute"]) if "minute" in columns else np.zeros(len(dates.day), np.int64)
    if "time" not in columns:
        return np.where(minutes == ABSENT, ABSENT, minutes * 60), None
    column = columns["time"]
    if column.kind in ("time", "date"):
        parts = read_timestamps(column.text)
        dates.offset, dates.fraction, dates.until = parts.offset, parts.fraction, parts.until
        # Spreadsheets write midnight as 0, and 24:00 as 1.
        seconds = np.where(column.cells == "0", 0, np.where(column.cells == "1", DAY, parts.seconds))
        return seconds.astype(np.int64), "start" if parts.are_ranges else None
    seconds, marks = numeric_times(column, dated, None if "minute" in columns else options.step_minutes)
    if "minute" in columns and len(np.unique(minutes[minutes != ABSENT])) > 1:
        # With minutes beside it, hour 1 of 1 to 24 is the hour from midnight.
        hours = seconds - (3600 if marks == "end" and (minutes[seconds == DAY] > 0).any() else 0)
        return np.where((seconds == ABSENT) | (minutes == ABSENT), ABSENT, hours + minutes * 60), None
    return seconds, marks


def _fill_down(days: Integers, dates: Column) -> Integers:
    """A date may be written on its day's first row only."""
    blank = days == ABSENT if dates.kind == "time" else dates.text == ""
    return days[np.maximum.accumulate(np.where(blank, 0, np.arange(len(days))))]


def _offsets(parts: TimestampParts, valid: Flags, table: Table) -> Integers | None:
    has_offset = parts.offset != ABSENT
    if not has_offset[valid].any():
        return None
    if not has_offset[valid].all():
        one, other = (table.lines[(valid & rows).argmax()] for rows in (has_offset, ~has_offset))
        raise InputError(f"line {one} has an offset from UTC, and line {other} has none. Write them alike.")
    return parts.offset.astype(np.int64)


def _stated_marks(columns: dict[str, Column], table: Table) -> str | None:
    name = (columns.get("time") or columns.get("timestamp") or columns["minute"]).name
    if synonyms.START.found_in(name) or synonyms.END.found_in(name):
        return "start" if synonyms.START.found_in(name) else "end"
    text = " ".join(cell for row in table.about for cell in row).lower()
    found = _MARKS.search(text)
    return found and ("end" if "end" in found.groups() else "start")


def _stated_zone(columns: list[Column], table: Table, by_abbreviation: bool) -> str | None:
    """The name of a zone, an offset, or a key of ABBREVIATED_ZONES."""
    names = " ".join(f"{column.above} {column.name}".strip() for column in columns)
    lines = filter(_SAYS_ZONE.search, map(" ".join, table.about))
    settings = [line for line in lines if "zone" in line.lower() or not synonyms.BOOKKEEPING.found_in(line)]
    for column in table.columns:
        if column.kind == "text" and len(set(column.sample)) == 1:
            settings += column.sample[:1] * bool(_SAYS_ZONE.search(column.name) or column.sample[0] == "UTC")
    # One line may give each of several columns its zone.
    own = re.search(rf"(?<!\w){re.escape(names)} in (UTC|\w+/\w+)", " ".join(settings))
    if found := own or _ZONE.search(" ".join([names, *settings])):
        return found[1]
    # A line such as "Time zone: (UTC+01:00) Berlin" names the winter offset of a clock that changes.
    stated = " ".join([names, *(line for line in settings if not re.search(r"(?:UTC|GMT) ?[-+]", line))])
    if found := re.search(r"(?i)(?:utc|gmt) ?[-+]\d\d?(?::?\d\d)?", stated):
        return found[0]
    zones = ZONE_HOURS.keys() & set(synonyms.plain(stated).split())
    if zones and zones <= {"utc", "gmt"}:
        return "UTC"
    words = synonyms.plain(f"{stated} {columns[0].sample[0]}").upper().split()
    if by_abbreviation and (abbreviation := next((key for key in ABBREVIATED_ZONES if key in words), None)):
        return abbreviation
    return "UTC" if any("PVGIS" in cell for row in table.about for cell in row) else None
