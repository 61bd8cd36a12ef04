"""Tables with one header that follow each other in time are one table, so their columns are judged once."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from deap_ess.arrays import Flags
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.diagnostics import collecting, note, span_of
from deap_ess.meters.layouts.day_rows import unstack_days
from deap_ess.meters.layouts.readings import Times, is_gas
from deap_ess.meters.layouts.time_columns import find_time_columns
from deap_ess.meters.layouts.times import read_times
from deap_ess.meters.options import Options, is_file
from deap_ess.meters.tables.table import Column, Table, stack
from deap_ess.meters.units import unit_about

_DATE = re.compile(r"(?<!\d)(?:20\d\d[-_./年]?\d\d?[-_./月]?\d\d?|\d\d?[-_./]\d\d?[-_./]20\d\d)(?!\d)")
# The lines of the nth member are numbered from n times this.
_LINES, _STACKED_LINE = 10**9, re.compile(r"(?:lines? |(?<=\d{10}) and )(\d{10,})")


@dataclass(frozen=True, eq=False)
class Part:
    """A table, what notes and errors call it, and the files that it is from.

    `members` name the tables that were stacked into it, and `alike` are all the files with its header.
    """

    name: str
    title: str
    files: tuple[str, ...]
    table: Table
    members: Sequence[str] = ()
    alike: tuple[str, ...] = ()

    def located(self, text: str) -> str:
        """The text with the name of a member after each number of a line."""
        for line in _STACKED_LINE.findall(text) if self.members else ():
            text = text.replace(line, f"{int(line) % _LINES} of {self.members[int(line) // _LINES - 1]}")
        return text


def aim_at(files: tuple[str, ...], every_file: list[str]) -> tuple[str, ...]:
    """How a flag names the files: not at all if there are no others, and by a pattern if one fits."""
    pattern = f"{re.split('[0-9]', files[0])[0]}*{Path(files[0]).suffix}"
    fits = len(files) > 2 and [file for file in every_file if is_file(pattern, file)] == list(files)
    return () if len(files) == len(every_file) else (pattern,) if fits else files


def stack_parts(parts: list[Part], options: Mapping[str, Options]) -> list[Part]:
    """Tables that cover the same time may be of different meters, and stay apart."""
    if len(parts) == 1:
        return parts
    groups: dict[object, list[Part]] = {}
    for part in _dated(parts, options):
        table, own = unstack_days(part.table), options[part.files[0]]
        names = tuple((column.name, column.above) for column in table.columns)
        around = synonyms.quantities_in(table.about)
        said = unit_about("", table.about), around, table.meters, table.zone, is_gas(part.name, table.about)
        groups.setdefault((names, own, said), []).append(replace(part, table=table))
    stacked = []
    for group in groups.values():
        files = tuple(dict.fromkeys(part.files[0] for part in group))
        stacked += _stacked([replace(part, alike=files) for part in group], options[files[0]])
    return stacked


def _stacked(parts: list[Part], options: Options) -> list[Part]:
    if len(parts) == 1:
        return parts
    table = stack([part.table for part in parts])
    origin = pd.Series(np.repeat(np.arange(len(parts)), [len(part.table.lines) for part in parts]))
    is_new = (origin == origin.groupby([c.text for c in table.columns]).transform("min")).to_numpy()
    if not (found := _times(table, options)) or found[0].typical:
        return parts
    times, timed = found
    spans = pd.Series(times.instants[is_new[timed]]).groupby(origin[timed & is_new].to_numpy())
    first, last = np.sort(spans.min().to_numpy()), np.sort(spans.max().to_numpy())
    repeats = np.count_nonzero(timed & ~is_new)
    if (first[1:] <= last[:-1]).any() or (repeats and options.combine == "sum"):
        return parts
    name = span_of(names := [part.name for part in parts])
    note(f"{name} are joined into one record")
    if repeats:
        note(f"Rows that {name} both have count once: {repeats:,}", "--combine")
    table = replace(table, lines=np.concatenate([p.table.lines + n * _LINES for n, p in enumerate(parts, 1)]))
    return [Part(name, name, parts[0].alike, table.take(is_new | ~timed), names)]


def _times(table: Table, options: Options) -> tuple[Times, Flags] | None:
    """Errors wait until the table is read, and so does a question about the order of day and month."""
    for order in [options.date_order] if options.date_order else [None, "dmy"]:
        with collecting(), suppress(InputError):
            chosen = find_time_columns(table, options.time_column)[0]
            return read_times(table, chosen, replace(options, date_order=order))
    return None


def _dated(parts: list[Part], options: Mapping[str, Options]) -> list[Part]:
    """Days whose names or titles give different dates are those days, not a typical day of each user."""
    dates = {}
    for part in parts:
        titles = [line for line in map(" ".join, part.table.about) if not synonyms.BOOKKEEPING.found_in(line)]
        found_in = (date for line in (*titles, part.name) for date in _DATE.findall(line))
        texts = [date for date in found_in if kind_of(date) == "date" or len(date) == 8]
        if texts and all(column.kind != "date" for column in part.table.columns):
            own = options[part.files[0]]
            if own.combine != "sum" and (found := _times(part.table, own)) and found[0].typical == "day":
                dates[part] = Column("date", np.full(len(part.table.lines), texts[0], object))
    if len({column.cells[0] for column in dates.values()}) < 2:
        return parts
    note("The rows have no dates, so each day takes the one in its name or title", "--combine")
    tables = {part: replace(part.table, columns=[*part.table.columns, dates[part]]) for part in dates}
    return [replace(part, table=tables.get(part, part.table)) for part in parts]
