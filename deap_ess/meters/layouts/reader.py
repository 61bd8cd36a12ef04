"""A table of any layout, brought to timestamps and channels."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from deap_ess.arrays import Flags, Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.cells.numbers import read_numbers
from deap_ess.meters.diagnostics import Diagnosed, caution, note
from deap_ess.meters.formatting import counted, listed
from deap_ess.meters.layouts.day_rows import unstack_days
from deap_ess.meters.layouts.readings import Channel, Readings
from deap_ess.meters.layouts.registers import find_labels, is_unit_column, split_registers
from deap_ess.meters.layouts.subtotals import sum_up, without_subtotals
from deap_ess.meters.layouts.time_columns import (
    NoTimesError,
    TimeColumns,
    find_time_columns,
    with_step_numbers,
)
from deap_ess.meters.layouts.times import read_times
from deap_ess.meters.layouts.values import read_values
from deap_ess.meters.options import Options
from deap_ess.meters.tables.table import Column, NoReadingsError, Table
from deap_ess.meters.units import is_unit, unit_in


@dataclass(frozen=True)
class Subject:
    """What is being read: which numeric columns to `pick`, and whether a cell's text is `telling` of it."""

    pick: Callable[[list[Column]], list[Column]]
    telling: Callable[[str], bool]


def read_table(table: Table, subject: Subject, options: Options) -> Diagnosed[Readings]:
    table = unstack_days(table)
    try:
        when = find_time_columns(table, options.time_column)
    except NoTimesError:
        if (numbered := with_step_numbers(table, options.step_minutes)) is None:
            raise
        table, when = numbered, TimeColumns({"time": numbered.columns[0]}, numbered.columns[:1])
        tell = note if options.year else caution
        yield tell("It has no timestamps, so its rows are taken as steps from 1 January 00:00", "--year")
    times, timed = yield from read_times(table, when.chosen, options)
    rest = [column for column in table.columns if column not in when.all]
    _check_width(table, rest, timed)
    picked = subject.pick([column for column in rest if column.kind == "number"])
    if not picked:
        raise NoReadingsError(
            f"none of its columns ({listed(c.name for c in table.columns)}) holds values that can be used. "
            "Name one with --load-column, --pv-column, --import-column or --export-column."
        )
    around = yield from _check_untimed(table, timed, times.wall, picked, next(iter(when.chosen.values())))
    body = table.take(timed)
    in_body = dict(zip(table.columns, body.columns, strict=True))
    values = yield from read_values(body, [in_body[column] for column in picked], options)
    spare = [in_body[column] for column in rest if column not in picked]
    units = [column for column in spare if is_unit_column(column) and len(set(column.sample)) == 1]
    channels = [
        _channel(column, table, numbers, unit or _unit_beside(in_body[column], units, body))
        for column, (numbers, unit) in zip(picked, values, strict=True)
    ]
    labels = find_labels([column for column in spare if column not in units], times, subject.telling)
    times, channels = split_registers(times, channels, labels)
    # Exports run on to the end of the month in rows with no values, and a footer may hold a bare date.
    filled = np.flatnonzero(np.any([np.isfinite(channel.values) for channel in channels], axis=0))
    if not len(filled):
        raise NoReadingsError("no row has both a timestamp and a value. Export the meter data again.")
    unused = [*(c.name for c in spare if c.kind == "number" and c not in labels), *table.unread]
    if table.unread:
        yield note(f"Not read, as no billed active energy: {listed(table.unread)}")
    time_columns = [column.name for column in when.chosen.values()]
    readings = Readings(times, channels, table.about + around, time_columns, unused, _meters(table, spare))
    return (yield from without_subtotals(readings.take(slice(filled[-1] + 1))))


def _meters(table: Table, columns: list[Column]) -> frozenset[str]:
    """The meter numbers in its columns, or else in the lines around it."""
    is_number = synonyms.METER_NUMBER.found_in
    found = next((column.sample for column in columns if is_number(column.name)), [])
    return frozenset(found or [row[1] for row in table.about if len(row) == 2 and is_number(row[0])])


def _channel(column: Column, table: Table, values: np.ndarray, unit: str | None) -> Channel:
    names: tuple[str, ...] = (column.name, column.above) if column.above else (column.name,)
    twins = [other.above for other in table.columns if other.name == column.name]
    if twins.count(column.above) > 1:
        names = (f"{column.name} (column {table.columns.index(column) + 1})", *names)
    elif len(twins) > 1:
        names = (f"{column.above} {column.name}".strip(), *names)
    return Channel(names, values, unit or unit_in(column.name) or unit_in(column.above))


def _unit_beside(column: Column, units: list[Column], table: Table) -> str | None:
    """The unit in the next column of units, or else in the last."""
    if not units or unit_in(column.name):
        return None
    place = table.columns.index(column)
    nearest = next((unit for unit in units if table.columns.index(unit) > place), units[-1])
    return unit_in(nearest.sample[0]) if is_unit(nearest.sample[0]) else None


def _check_width(table: Table, columns: list[Column], timed: Flags) -> None:
    named = [index for index, column in enumerate(table.columns) if column.named]
    if not named or table.separator not in (",", " "):
        return
    for before, column in pairwise(table.columns[named[-1] :]):
        extra = timed & np.isfinite(read_numbers(column.cells).values)
        # A figure beside a caption is a summary in the margin.
        extra[extra] = [kind_of(cell) != "text" for cell in before.text[extra]]
        if column in columns and extra.any():
            raise InputError(
                f"line {table.lines[extra.argmax()]} has more values than the header has names, as when "
                "numbers with a comma are parted by commas. Save it with semicolons, or name every column."
            )


def _check_untimed(
    table: Table, timed: Flags, wall: Integers, picked: list[Column], when: Column
) -> Diagnosed[list[list[str]]]:
    """Rows with no timestamp are totals, footers or mistakes. Returns the text of those with no values."""
    rows = np.flatnonzero(~timed)
    valued = np.any([np.isfinite(read_numbers(column.cells[rows]).values) for column in picked], axis=0)
    last = np.flatnonzero(timed).max(initial=-1)
    strays = rows[valued]
    if len(strays) and len(wall):
        sizes = np.nansum([np.abs(read_numbers(column.cells).values) for column in picked], axis=0)
        after = np.searchsorted(np.flatnonzero(timed), strays)
        beside = wall[np.clip([after - 1, after], 0, len(wall) - 1)]
        # A period ends with the row before the subtotal, or starts with the row after it.
        strays = strays[~np.any([sum_up(t, sizes[strays], wall, sizes[timed]) for t in beside], axis=0)]
    for row in strays:
        text = table.filled(row)
        is_total = any(synonyms.TOTAL.found_in(cell) for cell in text if ":" not in cell or cell > "A")
        timestamp = when.text[row]
        is_footer = row > last >= 0 and (
            sum(map(str.isdigit, timestamp)) < 6 or sum(map(str.isalpha, timestamp)) > 6
        )
        if not is_total and not is_footer:
            timestamp = (
                " ".join(text[:2])[:60] if when.text[row] and when.kind != "text" and len(text) > 1 else ""
            )
            raise InputError(
                f"line {table.lines[row]} has values, but no date and time that can be read"
                f"{f' in {timestamp!r}' if timestamp else ''}. "
                "Write it like 2024-01-31 13:15, or delete the line."
            )
    if valued.any():
        lines = np.unique(table.lines[rows[valued]])
        yield note(
            f"Totals and footers are skipped: {counted(len(lines), 'line')}, the first on line {lines[0]}"
        )
    return [table.filled(row) for row in rows[~valued][-50:] if table.filled(row)]
