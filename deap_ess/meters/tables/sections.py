"""Grids that are not one upright table: several tables one under or beside the other, or one on its side."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from deap_ess.arrays import Integers
from deap_ess.meters import synonyms
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.tables.table import Column, Grid, Table

_WHEN = ("timestamp", "time")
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
        if header > start and not any(synonyms.quantity_of(name) in synonyms.QUANTITIES for name in names):
            line = " ".join(grid.row(header - 1))
            said = "gas" if synonyms.GAS.found_in(line) else synonyms.quantity_of(line)
            title = said if said in (*synonyms.QUANTITIES, "gas") else title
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
        and any(map(synonyms.time_part_of, grid.row(row)))
        and all(_is_reading(grid, row + below) for below in range(1, _FEWEST_ROWS + 1))
    ]


def _is_reading(grid: Grid, row: int) -> bool:
    kinds = set(map(kind_of, grid.row(row)))
    return "number" in kinds and not kinds.isdisjoint(("date", "time"))


def _start(grid: Grid, header: int) -> int:
    return next(row for row in range(header, 0, -1) if _is_reading(grid, row - 1))


def side_by_side(table: Table) -> list[Table]:
    """A table for each column of timestamps that has values of its own, and is not the same as the last."""
    kind = "date" if any(column.kind == "date" for column in table.columns) else "time"
    names = [column.name for column in table.columns if synonyms.time_part_of(column.name) in _WHEN]
    places = [
        place
        for place, column in enumerate(table.columns)
        if column.kind == kind or (column.kind == "number" and names.count(column.name) > 1)
    ]
    cuts = [0]
    for right in places[1:]:
        left = next(place for place in places if place >= cuts[-1])
        blank = [place for place in range(left, right) if not table.columns[place].kind]
        cut = blank[-1] if blank else right
        sides = table.columns[cuts[-1] : cut], table.columns[cut:]
        has_values = all(any(c.kind == "number" and len(set(c.sample)) > 1 for c in side) for side in sides)
        parted = any(not table.columns[place].named for place in blank)
        if has_values and _is_another_table(table.columns[left], table.columns[right], parted):
            cuts.append(cut)
    if len(cuts) == 1:
        return [table]
    parts = [replace(table, columns=table.columns[a:b]) for a, b in pairwise([*cuts, len(table.columns)])]
    return [part.take(np.any([column.text != "" for column in part.columns], axis=0)) for part in parts]


def _is_another_table(first: Column, second: Column, parted: bool) -> bool:
    filled = second.text != ""
    if filled.sum() < _FEWEST_ROWS or not (first.text != second.text)[filled].any():
        return False
    same_name = first.named and synonyms.stem(first.name)[0] == synonyms.stem(second.name)[0]
    is_named = synonyms.quantity_of(second.name) in synonyms.QUANTITIES
    return parted or same_name or (is_named and filled.sum() != (first.text != "").sum())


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
    if not any(synonyms.quantity_of(name) in synonyms.QUANTITIES for name in names):
        return None
    is_number = kind_of(rows[top][first]) == "number"
    names.insert(0, " ".join(rows[top][:first]) if is_number else "time")
    columns = [np.array([name, *row[first:]], object) for name, row in zip(names, rows[top:], strict=True)]
    return Grid(columns, np.arange(len(columns[0])) + first, grid.separator)


def _runs_in_time(row: list[str]) -> bool:
    kinds = [kind_of(cell) for cell in row]
    if kinds.count("date") >= _FEWEST_STEPS:
        return len({time for cell in row for time in re.findall(r"\d:\d\d", cell)}) > 2
    if synonyms.time_part_of(row[0]) not in ("hour", "time"):
        return False
    return kinds.count("time") + kinds.count("number") >= _FEWEST_STEPS and kinds[:4].count("text") < 3
