"""A table of any layout, brought to stamps and channels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from deap_ess.arrays import Flags
from deap_ess.errors import InputError
from deap_ess.meters import words
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.cells.numbers import read_numbers
from deap_ess.meters.layouts.day_rows import unstack_days
from deap_ess.meters.layouts.readings import Channel, Readings
from deap_ess.meters.layouts.registers import find_labels, is_unit_column, split_registers
from deap_ess.meters.layouts.time_columns import find_time_columns
from deap_ess.meters.layouts.times import read_times
from deap_ess.meters.layouts.values import read_values
from deap_ess.meters.options import Options
from deap_ess.meters.phrases import counted, listed
from deap_ess.meters.tables.table import Column, NoReadingsError, Table
from deap_ess.meters.units import is_unit, unit_in


@dataclass(frozen=True)
class Subject:
    """What is being read: which numeric columns to `pick`, and whether a cell's text is `telling` of it."""

    pick: Callable[[list[Column]], list[Column]]
    telling: Callable[[str], bool]


def read_table(table: Table, subject: Subject, options: Options, notes: list[str]) -> Readings:
    table = unstack_days(table)
    when = find_time_columns(table, options.time_column)
    times, stamped = read_times(table, when.chosen, options, notes)
    rest = [column for column in table.columns if column not in when.all]
    _check_width(table, rest, stamped)
    picked = subject.pick([column for column in rest if column.kind == "number"])
    if not picked:
        raise NoReadingsError(
            f"none of its columns ({listed(c.name for c in table.columns)}) holds values that can be used. "
            "Name one with --load-column, --pv-column, --import-column or --export-column."
        )
    around = _check_unstamped(table, stamped, picked, next(iter(when.chosen.values())), notes)
    body = table.take(stamped)
    in_body = dict(zip(table.columns, body.columns, strict=True))
    values = read_values(body, [in_body[column] for column in picked], options, notes)
    spare = [in_body[column] for column in rest if column not in picked]
    units = [column for column in spare if is_unit_column(column) and len(set(column.sample)) == 1]
    channels = [
        _channel(column, numbers, unit or _unit_beside(in_body[column], units, body))
        for column, (numbers, unit) in zip(picked, values, strict=True)
    ]
    labels = find_labels([column for column in spare if column not in units], times, subject.telling)
    times, channels = split_registers(times, channels, labels)
    # Exports run on to the end of the month in rows with no values, and a footer may hold a bare date.
    filled = np.flatnonzero(np.any([np.isfinite(channel.values) for channel in channels], axis=0))
    if not len(filled):
        raise NoReadingsError("no row has both a stamp and a value. Export the meter data again.")
    kept = slice(filled[-1] + 1)
    return Readings(
        times.take(kept),
        [replace(channel, values=channel.values[kept]) for channel in channels],
        table.about + around,
        [column.name for column in when.chosen.values()],
        [column.name for column in spare if column.kind == "number" and column not in labels],
    )


def _channel(column: Column, values: np.ndarray, unit: str | None) -> Channel:
    names = (column.name, column.above) if column.above else (column.name,)
    return Channel(names, values, unit or unit_in(column.name) or unit_in(column.above))


def _unit_beside(column: Column, units: list[Column], table: Table) -> str | None:
    """The unit in the next column of units, or else in the last."""
    if not units or unit_in(column.name):
        return None
    place = table.columns.index(column)
    nearest = next((unit for unit in units if table.columns.index(unit) > place), units[-1])
    return unit_in(nearest.sample[0]) if is_unit(nearest.sample[0]) else None


def _check_width(table: Table, columns: list[Column], stamped: Flags) -> None:
    named = [index for index, column in enumerate(table.columns) if column.named]
    if not named or table.separator not in (",", " "):
        return
    for before, column in pairwise(table.columns[named[-1] :]):
        extra = stamped & np.isfinite(read_numbers(column.cells).values)
        # A figure beside a caption is a summary in the margin.
        extra[extra] = [kind_of(cell) != "text" for cell in before.text[extra]]
        if column in columns and extra.any():
            raise InputError(
                f"line {table.lines[extra.argmax()]} has more values than the header has names, as when "
                "numbers with a comma are parted by commas. Save it with semicolons, or name every column."
            )


def _check_unstamped(
    table: Table, stamped: Flags, picked: list[Column], when: Column, notes: list[str]
) -> list[list[str]]:
    """Rows with no stamp are totals, footers or mistakes. Returns the text of those that hold no values."""
    rows = np.flatnonzero(~stamped)
    valued = np.any([np.isfinite(read_numbers(column.cells[rows]).values) for column in picked], axis=0)
    last = np.flatnonzero(stamped).max(initial=-1)
    for row in rows[valued]:
        text = table.filled(row)
        is_total = any(words.says(words.TOTAL, cell) for cell in text if ":" not in cell or cell > "A")
        stamp = when.text[row]
        is_footer = row > last >= 0 and (sum(map(str.isdigit, stamp)) < 6 or sum(map(str.isalpha, stamp)) > 6)
        if not is_total and not is_footer:
            stamp = (
                " ".join(text[:2])[:60] if when.text[row] and when.kind != "text" and len(text) > 1 else ""
            )
            raise InputError(
                f"line {table.lines[row]} has values, but no date and time that can be read"
                f"{f' in {stamp!r}' if stamp else ''}. Write it like 2024-01-31 13:15, or delete the line."
            )
    if valued.any():
        lines = np.unique(table.lines[rows[valued]])
        notes.append(
            f"Totals and footers are skipped: {counted(len(lines), 'line')}, the first on line {lines[0]}."
        )
    return [table.filled(row) for row in rows[~valued][-50:] if table.filled(row)]
