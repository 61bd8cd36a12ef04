"""Which columns say when."""

import re
from dataclasses import replace

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.cells.numbers import read_numbers
from deap_ess.meters.cells.timestamps import ABSENT, read_timestamps
from deap_ess.meters.diagnostics import caution, listed, note
from deap_ess.meters.layouts.day_times import is_a_year, is_quarter_of_hour
from deap_ess.meters.layouts.readings import called
from deap_ess.meters.options import Options
from deap_ess.meters.questions import Answer
from deap_ess.meters.tables.table import Column, NoReadingsError, Table
from deap_ess.meters.units import unit_in

# The parts are "timestamp", "time", "year", "month", "day", "minute" and "half" (AM or PM).
ByPart = dict[str, Column]
_WHEN = {"timestamp", "time", "minute"}


def find_time_columns(table: Table, given: tuple[str, ...]) -> tuple[ByPart, ByPart, list[Column]]:
    """The columns of a row's time, those of its end, and all that say when."""
    parts = {column: part for column in table.columns if (part := _part(column, column is table.columns[0]))}
    named = {column: [column.name] for column in table.columns}
    if missing := [name for name in given if not called(name, named)]:
        names = listed(column.name for column in named)
        raise InputError(f"it has no column {missing[0]!r}. Give --time-column one of {names}.")
    columns = [called(name, named)[0] for name in given]
    candidates = {c: parts.get(c) or ("timestamp" if _is_serial(c) else "time") for c in columns} or parts
    chosen: ByPart = {}
    for column in sorted(candidates, key=_preference):
        chosen.setdefault(candidates[column], column)
    if "timestamp" in chosen and _has_times(chosen["timestamp"]):
        chosen = {"timestamp": chosen["timestamp"]}
    elif "timestamp" in chosen:
        chosen = {part: chosen[part] for part in ("timestamp", "time", "minute", "half") if part in chosen}
    elif (time := chosen.get("time")) and time.kind == "time" and "date" in map(kind_of, time.text[:3]):
        # Each day's times stand under a row that holds its date.
        chosen["timestamp"] = time
    if not chosen.keys() & _WHEN:
        raise _no_times(table)
    ends = {part: column for column, part in parts.items() if part in chosen and _is_end(column)}
    return chosen, {} if any(map(_is_end, chosen.values())) else ends, [*parts, *candidates]


def _is_end(column: Column) -> bool:
    return synonyms.END.found_in(column.name) and not synonyms.START.found_in(column.name)


def with_step_numbers(table: Table, options: Options) -> Table:
    """Bare values get a column that counts them, if they make a year or their step is given."""
    if options.time_column or any(_part(c, c is table.columns[0]) in _WHEN for c in table.columns):
        return table
    filled = [np.isfinite(read_numbers(c.cells).values) for c in table.columns if c.kind == "number"]
    body = table.take(np.arange(np.flatnonzero(np.any(filled, axis=0)).max(initial=0) + 1))
    # An empty line may be a step with no value.
    by_line = body.lines - body.lines[0]
    steps = by_line if is_a_year(by_line[-1] + 1) else np.arange(len(by_line))
    if not options.step_minutes and not is_a_year(steps[-1] + 1):
        return table
    tell = note if options.year else caution
    tell("It has no timestamps, so its rows are taken as steps from 1 January 00:00", "--year")
    return replace(body, columns=[Column("step", steps.astype(float)), *body.columns])


def _no_times(table: Table) -> NoReadingsError:
    for column in (column for column in table.columns if column.kind == "text"):
        if synonyms.time_part_of(column.name) and re.search(r"\d", column.sample[0]):
            cause = f"{column.sample[0][:60]!r} in column {column.name!r} cannot be read as a date and time."
            return NoReadingsError(f"{cause} Write the timestamps like 2024-01-31 13:15.")
    return NoReadingsError(
        f"none of its columns ({listed(c.name for c in table.columns)}) holds times of day.",
        [Answer({"step_minutes": n}, "for steps from 1 January") for n in ("60", "30", "15")],
        "Sizing needs a value at least every hour. If a column has the times, name it with --time-column.",
    )


def _part(column: Column, is_first: bool) -> str | None:
    if column.kind in ("date", "time"):
        # Spreadsheets and databases put a time of day on the first day of their calendar.
        only_times = all(re.search(r"1899|1900|^1970-01-01", cell) for cell in column.sample)
        return "timestamp" if column.kind == "date" and not only_times else "time"
    part = synonyms.time_part_of(column.name)
    if column.kind == "text":
        if {cell.upper() for cell in column.sample} == {"AM", "PM"}:
            return "half"
        are_labels = all(len(cell) < 9 and cell[-1].isdigit() for cell in column.sample[:9])
        return "time" if part in ("hour", "time") and are_labels else part if part == "month" else None
    if column.kind != "number":
        return None
    if _is_serial(column) and (part or is_first) and not (unit_in(column.name) and not is_first):
        return "timestamp"
    is_flow = unit_in(column.name) or synonyms.quantity_of(column.name) in synonyms.QUANTITIES
    if is_flow or synonyms.PRICE.found_in(column.name):
        return None
    if is_quarter_of_hour(column):
        return "minute"
    if part in ("hour", "time") or (is_first and not column.named and _counts_steps(column)):
        # A column such as "Interval (min)" holds the length of a step, the same on every row.
        return "time" if len(set(column.sample)) > 1 else None
    return None if part == "timestamp" else part


def _counts_steps(column: Column) -> bool:
    fits = len(column.cells) in (24, 48, 96) or is_a_year(len(column.cells))
    return fits and bool(np.mean(np.diff(read_numbers(column.cells).values) > 0) > 0.9)


def _is_serial(column: Column) -> bool:
    """Excel's day numbers, Unix time, or digits such as 202401311530, which all span little of their size."""
    values = read_numbers(np.array(column.sample, object)).values
    values = values[np.isfinite(values)]
    if not len(values):
        return False
    middle = np.median(values)
    named = bool(synonyms.time_part_of(column.name))
    is_excel = 25_000 < middle < 80_000 and (named or (values % 1).any())
    return bool(is_excel or (middle > 1.9e7 and (named or len(set(values)) > 1)))


def _has_times(column: Column) -> bool:
    if column.kind == "number":
        values = read_numbers(np.array(column.sample, object)).values
        return bool(np.nanmedian(values) > 1e8 or np.nansum(values % 1) > 0)
    seconds = read_timestamps(np.array([*column.sample, *column.text[:9]], object)).seconds
    return len(np.unique(np.where(seconds == ABSENT, 0, seconds))) > 1


def _preference(column: Column) -> tuple[bool, ...]:
    """Local start times that change from row to row are the best, and the day of the export is the worst."""
    return (
        synonyms.BOOKKEEPING.found_in(column.name),
        column.kind == "date" and len(set(column.sample)) == 1,
        "utc" in synonyms.plain(column.name).split(),
        column.kind == "number" and synonyms.time_part_of(column.name) != "hour",
        column.kind == "date" and not _has_times(column),
        column.kind == "number",
        _is_end(column),
    )
