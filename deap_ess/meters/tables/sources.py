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
from deap_ess.meters.tables.table import Grid, Table
from deap_ess.meters.tables.workbook import Workbook, is_workbook
from deap_ess.meters.text import decode, read_bytes

Source = str | PathLike[str] | pd.DataFrame


def tables_in(source: Source, options: Options, notes: list[str]) -> dict[str, Callable[[], Table]]:
    """A way to load each table, by the name of its sheet. Only a workbook has more than one."""
    if isinstance(source, pd.DataFrame):
        return {"": partial(frame_table, source)}
    data = read_bytes(Path(source).expanduser())
    if is_workbook(data):
        book = Workbook(data)
        return {name: partial(_sheet_table, book, name, options) for name in book.sheets(options.sheet)}
    text, encoding = decode(data, options.encoding)
    if not options.encoding and not encoding.startswith("utf"):
        notes.append(f"The text is not UTF-8, and is read as {encoding} (--encoding).")
    grid = read_delimited(text, options.separator)
    return {"": partial(_table, grid, options)}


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
    return nem12_table(grid) if is_nem12(grid) else find_table(grid, options.header_line)
