"""Which columns say when."""

import re
from dataclasses import dataclass, replace

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.cells.numbers import read_numbers
from deap_ess.meters.cells.timestamps import ABSENT, read_timestamps
from deap_ess.meters.formatting import listed
from deap_ess.meters.layouts.day_times import is_a_year, is_quarter_of_hour
from deap_ess.meters.layouts.readings import called
from deap_ess.meters.tables.table import Column, NoReadingsError, Table
from deap_ess.meters.units import unit_in


class NoTimesError(NoReadingsError):
    """No column says when."""


@dataclass(frozen=True)
class TimeColumns:
    """`chosen` maps "timestamp", "time", "year", "month", "day", "minute" and "half" (AM or PM) to a column.

    `all` has the spare ones too.
    """

    chosen: dict[str, Column]
    all: list[Column]


def column_called(table: Table, name: str, flag: str) -> Column:
    if found := called(name, {column: [column.name] for column in table.columns}):
        return found[0]
    raise InputError(
        f"it has no column {name!r}. Give {flag} one of {listed(c.name for c in table.columns)}."
    )


def find_time_columns(table: Table, given: tuple[str, ...]) -> TimeColumns:
    parts = {column: part for column in table.columns if (part := _part(column, column is table.columns[0]))}
    candidates = parts
    if given:
        columns = [column_called(table, name, "--time-column") for name in given]
        candidates = {
            column: parts.get(column) or ("timestamp" if _is_serial(column) else "time") for column in columns
        }
    chosen: dict[str, Column] = {}
    for column in sorted(candidates, key=_preference):
        chosen.setdefault(candidates[column], column)
    if "timestamp" in chosen and _has_times(chosen["timestamp"]):
        chosen = {"timestamp": chosen["timestamp"]}
    elif "timestamp" in chosen:
        chosen = {part: chosen[part] for part in ("timestamp", "time", "minute", "half") if part in chosen}
    elif (
        "time" in chosen and chosen["time"].kind == "time" and "date" in map(kind_of, chosen["time"].text[:3])
    ):
        # Each day's times stand under a row that holds its date.
        chosen["timestamp"] = chosen["time"]
    if not chosen.keys() & {"timestamp", "time", "minute"}:
        _refuse_unreadable(table)
        raise NoTimesError(
            f"none of its columns ({listed(c.name for c in table.columns)}) holds times of day. "
            "Sizing needs a value at least every hour. If one does, name it with --time-column. "
            "If its rows are steps from 1 January, give their length, as in --step-minutes 60."
        )
    return TimeColumns(chosen, [*parts, *candidates])


def with_step_numbers(table: Table, step_minutes: int | None) -> Table | None:
    """Bare values with a column that counts them, if they make a year or their step is given."""
    numbers = [np.isfinite(read_numbers(c.cells).values) for c in table.columns if c.kind == "number"]
    if not numbers or any(column.kind == "date" for column in table.columns):
        return None
    table = table.take(np.arange(np.flatnonzero(np.any(numbers, axis=0))[-1] + 1))
    # An empty line may be a step with no value.
    by_line = table.lines - table.lines[0]
    steps = by_line if is_a_year(by_line[-1] + 1) else np.arange(len(by_line))
    if not step_minutes and not is_a_year(steps[-1] + 1):
        return None
    return replace(table, columns=[Column("step", steps.astype(float)), *table.columns])


def _refuse_unreadable(table: Table) -> None:
    for column in table.columns:
        if (
            column.kind == "text"
            and synonyms.time_part_of(column.name)
            and re.search(r"\d", column.sample[0])
        ):
            raise NoReadingsError(
                f"{column.sample[0][:60]!r} in column {column.name!r} cannot be read as a date and time. "
                "Write the timestamps like 2024-01-31 13:15."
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
        is_label = part in ("hour", "time") and all(
            len(cell) < 9 and cell[-1].isdigit() for cell in column.sample[:9]
        )
        return "time" if is_label else part if part == "month" else None
    if column.kind != "number":
        return None
    if _is_serial(column) and (part or is_first) and not (unit_in(column.name) and not is_first):
        return "timestamp"
    if (
        unit_in(column.name)
        or synonyms.quantity_of(column.name) in synonyms.QUANTITIES
        or synonyms.PRICE.found_in(column.name)
    ):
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
        synonyms.END.found_in(column.name) and not synonyms.START.found_in(column.name),
    )
