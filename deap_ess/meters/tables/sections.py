"""Grids that are not one upright table: several tables one under the other, or one on its side."""

import re

import numpy as np

from deap_ess.arrays import Integers
from deap_ess.meters import words
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.tables.table import Grid

_FEWEST_ROWS = 6
_FEWEST_STEPS = 23


def sections(grid: Grid) -> list[Grid]:
    """A grid for each header that differs from the others. Tables under equal headers stay together."""
    headers = _headers(grid)
    starts = [0, *(_start(grid, header) for header in headers[1:])]
    rows: dict[tuple[str, ...], list[Integers]] = {}
    title = ""
    for header, start, end in zip(headers, starts, [*starts[1:], len(grid.lines)], strict=False):
        names = grid.row(header)
        if header > start and not any(words.quantity_of(name) in words.QUANTITIES for name in names):
            said = words.quantity_of(" ".join(grid.row(header - 1)))
            title = said if said in words.QUANTITIES else title
        rows.setdefault((title, *names), []).append(np.arange(start, end))
    if len(rows) < 2:
        return [grid]
    picks = map(np.concatenate, rows.values())
    return [Grid([cells[own] for cells in grid.columns], grid.lines[own], grid.separator) for own in picks]


def _headers(grid: Grid) -> list[int]:
    """Rows of words that name a time, and have readings under them."""
    rows = np.arange(len(grid.lines) - _FEWEST_ROWS)
    for cells in grid.columns:
        # Letters sort after digits and signs.
        rows = rows[(cells[rows] >= "A") | (cells[rows] == "")]
    return [
        row
        for row in rows.tolist()
        if sum(map(bool, grid.row(row))) > 1
        and any(map(words.time_part_of, grid.row(row)))
        and all(_is_reading(grid, row + below) for below in range(1, _FEWEST_ROWS + 1))
    ]


def _is_reading(grid: Grid, row: int) -> bool:
    kinds = set(map(kind_of, grid.row(row)))
    return "number" in kinds and not kinds.isdisjoint(("date", "time"))


def _start(grid: Grid, header: int) -> int:
    return next(row for row in range(header, 0, -1) if _is_reading(grid, row - 1))


def upright(grid: Grid) -> Grid | None:
    """The grid turned, if time runs along a row and each row under it is a quantity."""
    if len(grid.columns) <= _FEWEST_STEPS or len(grid.lines) > 200:
        return None
    rows = [grid.row(index) for index in range(len(grid.lines))]
    top = next((index for index, row in enumerate(rows[:-1]) if _runs_in_time(row)), None)
    if top is None or any(kind_of(cell) == "date" for row in rows[top + 1 :] for cell in row[:8]):
        return None
    first = next(place for place, cell in enumerate(rows[top]) if kind_of(cell) not in ("", "text"))
    names = [" ".join(row[:first]).strip() for row in rows[top + 1 :]]
    if not all(kind_of(name) == "text" for name in names) or len(set(names)) < len(names):
        return None
    if not any(words.quantity_of(name) in words.QUANTITIES for name in names):
        return None
    is_number = kind_of(rows[top][first]) == "number"
    names.insert(0, " ".join(rows[top][:first]) if is_number else "time")
    columns = [np.array([name, *row[first:]], object) for name, row in zip(names, rows[top:], strict=True)]
    return Grid(columns, np.arange(len(columns[0])) + first, grid.separator)


def _runs_in_time(row: list[str]) -> bool:
    kinds = [kind_of(cell) for cell in row]
    if kinds.count("date") >= _FEWEST_STEPS:
        return len({time for cell in row for time in re.findall(r"\d:\d\d", cell)}) > 2
    if words.time_part_of(row[0]) not in ("hour", "time"):
        return False
    return kinds.count("time") + kinds.count("number") >= _FEWEST_STEPS and kinds[:4].count("text") < 3
