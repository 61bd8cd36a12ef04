"""A table of any layout, brought to timestamps and channels."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.cells.numbers import read_numbers
from deap_ess.meters.diagnostics import listed
from deap_ess.meters.layouts.day_rows import unstack_days
from deap_ess.meters.layouts.readings import Channel, Readings
from deap_ess.meters.layouts.registers import is_unit_column, split_registers
from deap_ess.meters.layouts.subtotals import sum_up, without, without_subtotals
from deap_ess.meters.layouts.time_columns import find_time_columns, with_step_numbers
from deap_ess.meters.layouts.times import read_times
from deap_ess.meters.layouts.values import read_values
from deap_ess.meters.options import Options
from deap_ess.meters.tables.table import Column, NoReadingsError, Table
from deap_ess.meters.units import unit_in

Pick = Callable[[list[Column], Options], list[Column]]


def read_table(table: Table, pick: Pick, telling: Callable[[str], bool], options: Options) -> Readings:
    """`pick` chooses among the numeric columns, and `telling` says whether a text names what is sought."""
    table = with_step_numbers(unstack_days(table), options)
    chosen, ends, spare = find_time_columns(table, options.time_column)
    times, timed = read_times(table, chosen, options, ends)
    rest = [column for column in table.columns if column not in spare]
    _check_width(table, rest, timed)
    if not (numbers := [column for column in rest if column.kind == "number"]):
        raise NoReadingsError(f"none of {listed(c.name for c in rest or spare)} holds values.")
    picked = pick(numbers, options)
    around = _check_untimed(table, timed, times.wall, picked, next(iter(chosen.values())))
    body = table.take(timed)
    in_body = dict(zip(table.columns, body.columns, strict=True))
    values = read_values(body, [in_body[column] for column in picked], options)
    channels = [_channel(in_body[column], body, *own) for column, own in zip(picked, values, strict=True)]
    spare = [in_body[column] for column in rest if column not in picked]
    blocks = np.cumsum(~timed, dtype=np.int64)[timed]
    times, channels = split_registers(times, channels, spare, blocks, telling)
    # Exports run on to the end of the month in rows with no values, and a footer may hold a bare date.
    filled = np.flatnonzero(np.any([np.isfinite(channel.values) for channel in channels], axis=0))
    if not len(filled):
        raise NoReadingsError("no row has both a timestamp and a value. Export the meter data again.")
    read = [*picked, *chosen.values(), *ends.values()]
    unused = [*(c.name for c in table.columns if c.kind == "number" and c not in read), *table.unread]
    time_columns = [column.name for column in chosen.values()]
    readings = Readings(times, channels, table.about + around, time_columns, unused, body.meters)
    return without_subtotals(readings.take(slice(filled[-1] + 1)))


def _channel(column: Column, table: Table, values: Floats, in_cells: str | None) -> Channel:
    names: tuple[str, ...] = (column.name, column.above) if column.above else (column.name,)
    place = table.columns.index(column)
    twins = [other.above for other in table.columns if other.name == column.name]
    if twins.count(column.above) > 1:
        names = (f"{column.name} (column {place + 1})", *names)
    elif len(twins) > 1:
        names = (f"{column.above} {column.name}".strip(), *names)
    named = unit_in(column.name) or unit_in(column.above)
    # A column of units is for the one before it, and for any other that states none.
    later = (table.columns[place + 1 :] + table.columns[place::-1])[: 1 if named else None]
    beside = next((c.sample[0] for c in later if is_unit_column(c) and len(set(c.sample)) == 1), "")
    return Channel(names, values, tuple(filter(None, (in_cells, named, unit_in(beside)))))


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
) -> list[list[str]]:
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
        is_stamp = sum(map(str.isdigit, timestamp)) >= 6 >= sum(map(str.isalpha, timestamp))
        if not is_total and (is_stamp or not row > last >= 0):
            raise InputError(
                f"line {table.lines[row]} has values, but no date and time that can be read in "
                f"{' '.join(text[:2])[:60]!r}. Write it like 2024-01-31 13:15, or delete the line."
            )
    without(table.lines[rows], valued, "Totals and footers")
    return [table.filled(row) for row in rows[~valued][-50:] if table.filled(row)]
