"""The tables in whatever the user gave: a text file, a workbook or a data frame."""

from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd

from deap_ess.meters.options import Options
from deap_ess.meters.tables.delimited import read_delimited
from deap_ess.meters.tables.frames import frame_table
from deap_ess.meters.tables.header import find_table
from deap_ess.meters.tables.nem12 import is_nem12, nem12_table
from deap_ess.meters.tables.sections import sections, upright
from deap_ess.meters.tables.table import Grid, Table
from deap_ess.meters.tables.workbook import Workbook, is_workbook
from deap_ess.meters.text import decode, read_bytes

Source = str | PathLike[str] | pd.DataFrame


def tables_in(source: Source, options: Options, notes: list[str]) -> dict[str, Callable[[], Table]]:
    """A way to load each table, by its place in the file: a sheet, or the line on which it begins."""
    if isinstance(source, pd.DataFrame):
        return {"": partial(frame_table, source)}
    data = read_bytes(Path(source).expanduser())
    if is_workbook(data):
        book = Workbook(data)
        sheets = book.sheets(options.sheet)
        return {f"sheet {name!r}": partial(_sheet_table, book, name, options) for name in sheets}
    text, encoding = decode(data, options.encoding)
    if not options.encoding and not encoding.startswith("utf"):
        notes.append(f"The text is not UTF-8, and is read as {encoding} (--encoding).")
    grid = read_delimited(text, options.separator)
    grids = sections(grid) if options.header_line is None else [grid]
    return {f"table from line {own.lines[0]}": partial(_table, own, options) for own in grids}


def _sheet_table(book: Workbook, name: str, options: Options) -> Table:
    table = _table(book.grid(name), options)
    table.about.append([name])
    return table


def _table(grid: Grid, options: Options) -> Table:
    # A spreadsheet that opens a file with the wrong separator keeps each line in one cell.
    if len(grid.columns) == 1:
        lines = [""] * int(grid.lines[-1])
        for line, cell in zip(grid.lines, grid.columns[0], strict=True):
            lines[line - 1] = cell
        grid = read_delimited("\n".join(lines), options.separator)
    if is_nem12(grid):
        return nem12_table(grid)
    if options.header_line is None and (turned := upright(grid)):
        return find_table(turned, None)
    return find_table(grid, options.header_line)
