"""The tables in whatever the user gave: a text file, a workbook or a data frame."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from deap_ess.meters import synonyms
from deap_ess.meters.diagnostics import note
from deap_ess.meters.options import Options
from deap_ess.meters.tables.delimited import is_bare, read_delimited
from deap_ess.meters.tables.frames import frame_table
from deap_ess.meters.tables.green_button import green_button_table, is_green_button
from deap_ess.meters.tables.header import find_table
from deap_ess.meters.tables.nem12 import is_nem12, nem12_table
from deap_ess.meters.tables.sections import sections, side_by_side, upright
from deap_ess.meters.tables.table import Grid, NoReadingsError, Table, check_meters
from deap_ess.meters.tables.workbook import Workbook, is_workbook
from deap_ess.meters.text import decode, read_bytes

Source = str | PathLike[str] | pd.DataFrame


def tables_in(source: Source, options: Options) -> dict[str, Table]:
    """Each table by its place in the file: a sheet, a line or a column."""
    loaders: dict[str, Callable[[], Table]]
    if isinstance(source, pd.DataFrame):
        loaders = {"table": partial(frame_table, source)}
    elif is_workbook(data := read_bytes(Path(source).expanduser())):
        book = Workbook(data)
        sheets = book.sheets(options.sheet)
        loaders = {f"sheet {name!r}": partial(_sheet, book, name, options) for name in sheets}
    else:
        text, encoding = decode(data, options.encoding)
        if not options.encoding and not encoding.startswith("utf"):
            note(f"The text is not UTF-8, and is read as {encoding}", "--encoding")
        if is_green_button(text):
            loaders = {"table": partial(green_button_table, text)}
        else:
            grid = read_delimited(text, options.separator)
            grids = sections(grid) if options.header_line is None else [grid]
            loaders = {f"table from line {own.lines[0]}": partial(_table, own, options) for own in grids}
    tables: dict[str, Table] = {}
    errors = [NoReadingsError("it has no visible sheet. Give --sheet.")] * (not loaders)
    for place, load in loaders.items():
        try:
            table = _of_meters(load(), options.meter)
        except NoReadingsError as error:
            errors.append(error)
            note_skipped(f"The {place}")
            continue
        parts = [table] if options.time_column else side_by_side(table)
        tables |= {f"{place}, part {n}" if len(parts) > 1 else place: part for n, part in enumerate(parts, 1)}
    if not tables:
        raise max(errors, key=lambda error: len(str(error)))
    return tables


def note_skipped(name: str) -> None:
    option = "--sheet" if "sheet '" in name else "--header-line"
    note(f"{name} holds no readings by the hour or finer, and is skipped", option)


def _sheet(book: Workbook, name: str, options: Options) -> Table:
    table = _table(book.grid(name), options)
    return replace(table, about=[*table.about, [name]])


def _table(grid: Grid, options: Options) -> Table:
    # A spreadsheet that opens a file with the wrong separator keeps each line in one cell.
    if len(grid.columns) == 1 and not is_bare(grid.columns[0][:400].tolist()):
        lines = [""] * int(grid.lines[-1])
        for line, cell in zip(grid.lines, grid.columns[0], strict=True):
            lines[line - 1] = cell
        grid = read_delimited("\n".join(lines), options.separator)
    if is_nem12(grid):
        return nem12_table(grid, options)
    if options.header_line is None and (turned := upright(grid)):
        return find_table(turned, None)
    return find_table(grid, options.header_line)


def _of_meters(table: Table, meters: tuple[str, ...]) -> Table:
    if not meters:
        return table
    numbers = [column.text for column in table.columns if synonyms.IDENTITY.found_in(column.name)]
    check_meters(meters, (number for cells in numbers for number in pd.unique(cells) if number))
    return table.take(np.any([np.isin(cells, meters) for cells in numbers], axis=0))
