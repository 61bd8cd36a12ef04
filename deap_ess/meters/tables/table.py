"""Cells as a file holds them, and the table that is found among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters import synonyms
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.cells.shapes import Cells
from deap_ess.meters.diagnostics import listed
from deap_ess.meters.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_limit
from deap_ess.meters.questions import Question

_BLOCK_ROWS = 2_000
_SAMPLE_CELLS = 300


class NoReadingsError(Question):
    """There are no meter readings here at all, as on the cover sheet of a workbook."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Every row that is not empty, as columns of trimmed text, and the line that each row is on."""

    columns: list[Cells]
    lines: Integers
    separator: str = ""

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]


def grid_of(rows: Iterable[tuple[int, Sequence[str]]], separator: str = "") -> Grid:
    """Gather numbered rows of any lengths."""
    blocks: list[list[Cells]] = []
    lines: list[Integers] = []
    source, count, width = iter(rows), 0, 0
    while block := list(islice(source, _BLOCK_ROWS)):
        numbers, cells = zip(*block, strict=True)
        count, width = count + len(block), max(width, *map(len, cells))
        check_limit(count, MAX_ROWS, "rows")
        check_limit(width, MAX_COLUMNS, "columns")
        check_limit(count * width, MAX_CELLS, "cells")
        blocks.append([_trimmed(column) for column in zip_longest(*cells, fillvalue="")])
        lines.append(np.array(numbers))
    for cells_of, own in zip(blocks, lines, strict=True):
        cells_of += [np.full(len(own), "", object)] * (width - len(cells_of))
    columns = [np.concatenate(column) for column in zip(*blocks, strict=True)]
    filled = np.zeros(count, bool)
    for column in columns:
        filled[~filled] = column[~filled] != ""
    if not filled.any():
        raise NoReadingsError("it is empty. Export the meter data again.")
    return Grid([column[filled] for column in columns], np.concatenate(lines)[filled], separator)


def _trimmed(cells: Sequence[str]) -> Cells:
    # Equal cells share one string, which is most of the memory of a long file.
    shared: dict[str, str] = {}
    trimmed = list(map(str.strip, cells))
    return np.array(list(map(shared.setdefault, trimmed, trimmed)), object)


def number_text(number: float) -> str:
    """A typed number as text that cannot be taken for one with a thousands mark."""
    if not np.isfinite(number):
        return ""
    text = repr(float(number)).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." else text


@dataclass(frozen=True, eq=False)
class Column:
    """`above` is what the header rows over the name say. Only a data frame gives cells that are not text."""

    name: str
    cells: Cells | Floats
    above: str = ""
    named: bool = True

    @cached_property
    def text(self) -> Cells:
        return _as_text(self.cells)

    @cached_property
    def sample(self) -> list[str]:
        """Some filled cells, from all over the column."""
        filled = np.flatnonzero(self.cells != "" if self.cells.dtype == object else self.cells == self.cells)
        picks = np.linspace(0, len(filled) - 1, min(len(filled), _SAMPLE_CELLS)).astype(int)
        return list(_as_text(self.cells[filled[picks]]))

    @cached_property
    def kind(self) -> str:
        """The kind of most cells that hold a digit, so that "n/a" does not make a column text."""
        kinds = [kind_of(cell) for cell in self.sample if any(map(str.isdigit, cell))]
        if len(kinds) * 20 < len(self.sample) or not kinds:
            return "text" if self.sample else ""
        return max(("date", "time", "number", "text"), key=kinds.count)


def check_meters(wanted: Sequence[str], found: Iterable[str]) -> None:
    numbers = dict.fromkeys(found)
    if missing := [number for number in wanted if number not in numbers]:
        fix = f"Give --meter one of {listed(numbers)}" if numbers else "It has no meter numbers: drop --meter"
        raise NoReadingsError(f"it has no meter {missing[0]!r}. {fix}.")


def _as_text(cells: Cells | Floats) -> Cells:
    if cells.dtype == object:
        return cells.astype(object, copy=False)
    distinct, codes = np.unique(cells, return_inverse=True)
    return np.array([number_text(number) for number in distinct], object)[codes]


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. `about` holds the filled cells of the lines around them.

    `counted` says that times count the steps of a day, and so run on through a clock change.
    `zone` is the time zone of the timestamps, where the format or a data frame gives one.
    `unread` names registers that were left out.
    """

    columns: list[Column]
    lines: Integers
    about: list[list[str]] = field(default_factory=list)
    separator: str = ""
    counted: bool = False
    zone: str | None = None
    unread: tuple[str, ...] = ()

    @property
    def meters(self) -> frozenset[str]:
        """The meter numbers in its columns, or else in the lines around it."""
        is_number = synonyms.METER_NUMBER.found_in
        samples = [column.sample for column in self.columns if is_number(column.name)]
        found = next((cells for cells in samples if 3 * len(set(cells)) <= len(cells)), [])
        return frozenset(found or [row[1] for row in self.about if len(row) == 2 and is_number(row[0])])

    def take(self, rows: Flags | Integers) -> "Table":
        if rows.dtype == bool and rows.all():
            return self
        columns = [replace(column, cells=column.cells[rows]) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def quote(self, column: Column, row: int) -> str:
        """A cell's place and text, to begin an error with."""
        return f"line {self.lines[row]}: {str(column.cells[row])[:60]!r}"

    def filled(self, row: int) -> list[str]:
        return [cell for column in self.columns if (cell := _as_text(column.cells[row : row + 1])[0])]


def stack(tables: Sequence[Table]) -> Table:
    """Tables of the same columns, one under the other."""
    alike = zip(*(table.columns for table in tables), strict=True)
    columns = [replace(same[0], cells=np.concatenate([column.text for column in same])) for same in alike]
    return replace(tables[0], columns=columns, lines=np.concatenate([table.lines for table in tables]))
