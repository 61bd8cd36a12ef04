"""Finding the table among the lines of a file: past the preamble, under one or several rows of names."""

import re
from itertools import groupby

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.tables.table import Column, Grid, NoReadingsError, Table
from deap_ess.meters.units import is_unit

_HEAD_ROWS = 600
_DATE_FORMAT = re.compile(r"dd.mm|mm.dd|tt.mm|hh:mm", re.IGNORECASE)


def find_table(grid: Grid, header_line: int | None) -> Table:
    given = None if header_line is None else int(np.searchsorted(grid.lines, header_line, "right")) - 1
    if header_line and (grid.lines[given] != header_line or given == len(grid.lines) - 1):
        raise InputError(f"line {header_line} is empty or has no rows under it. Give another --header-line.")
    rows = [grid.row(index) for index in range(min(len(grid.lines), _HEAD_ROWS + (given or 0)))]
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    key, data = _key_column(kinds, 0 if given is None else given + 1)
    numeric = [i for i in range(len(rows[0])) if i != key and any(kinds[r][i] == "number" for r in data)]
    header = _header_row(rows, kinds, key, data, numeric) if given is None else given
    last = header
    while 0 <= last < data[0] - 1 and last < header + 3 and _adds_to_header(rows[last + 1], numeric):
        last += 1
    top = header
    while top > 0 and grid.lines[top - 1] == grid.lines[top] - 1 and _tops_header(rows, top, key, numeric):
        top -= 1
    above = [_spread(row) for row in rows[max(top, 0) : max(header, 0)]]
    columns = []
    for index, cells in enumerate(grid.columns):
        parts = [row[index] for row in rows[max(header, 0) : last + 1]]
        name = " ".join(" ".join(dict.fromkeys(parts)).split())
        over = " ".join(row[index] for row in above).strip()
        if over and (not name or is_unit(name)):
            name, over = f"{over} {name}".strip(), ""
        columns.append(Column(name or f"column {index + 1}", cells[last + 1 :], over, named=bool(name)))
    about = [[cell for cell in row if cell] for row in rows[: max(header, 0)]]
    return Table(columns, grid.lines[last + 1 :], about, grid.separator)


def _key_column(kinds: list[list[str]], first: int) -> tuple[int, range]:
    """The column that says when, and its longest run of rows. Dates go first, then times, then numbers."""
    runs = {
        (kind, index): _longest_run([row[index] == kind for row in kinds], first)
        for kind in ("date", "time", "number")
        for index in range(min(len(kinds[0]), 40))
    }
    longest = max(map(len, runs.values()))
    if longest == 0:
        raise NoReadingsError(
            "no rows with a time and a value were found. It needs a column of timestamps and a column of "
            "numbers. If it has them, give --separator or --header-line."
        )
    if len(kinds[0]) == 1 and ["number"] in kinds[first:]:
        return 0, range(kinds.index(["number"], first), len(kinds))
    return next((index, run) for (_, index), run in runs.items() if 2 * len(run) >= longest)


def _longest_run(flags: list[bool], first: int) -> range:
    best, start = range(0), first
    for flag, run in groupby(flags[first:]):
        end = start + len(list(run))
        if flag and end - start > len(best):
            best = range(start, end)
        start = end
    return best


def _header_row(
    rows: list[list[str]], kinds: list[list[str]], key: int, data: range, numeric: list[int]
) -> int:
    """The row before the data that best names its columns, or -1 if there is none."""

    def score(index: int) -> tuple[float, int]:
        row = rows[index]
        named = sum(kinds[index][i] not in ("", "number") or len(numeric) > 22 for i in numeric if row[i])
        known = any(synonyms.quantity_of(row[i]) in synonyms.QUANTITIES for i in numeric)
        when = bool(synonyms.time_part_of(row[key]) or _DATE_FORMAT.search(row[key]))
        return (named and 2 * named / len(numeric) + when + known / 2, index)

    candidates = [index for index in range(data[0]) if kinds[index][key] in ("", "text")]
    best = max(candidates, key=score, default=-1)
    if best < 0 or (numeric and not score(best)[0]):
        return -1
    # The nearest good row wins over a better one in the preamble, when lines of another sort part them.
    nearest = max(index for index in candidates if score(index)[0] >= min(2, score(best)[0]))
    goes_on = all(_adds_to_header(rows[index], numeric) for index in range(best + 1, nearest + 1))
    return rows.index(rows[best if goes_on and nearest <= best + 3 else nearest])


def _adds_to_header(row: list[str], numeric: list[int]) -> bool:
    """A row of units or of further names, under the header."""
    cells = [row[index] for index in numeric if row[index]]
    return bool(cells) and all(kind_of(cell) == "text" for cell in cells)


def _tops_header(rows: list[list[str]], top: int, key: int, numeric: list[int]) -> bool:
    only_units = all(is_unit(rows[top][index]) for index in numeric if rows[top][index])
    return any(rows[top - 1][index] for index in numeric) and (not rows[top - 1][key] or only_units)


def _spread(row: list[str]) -> list[str]:
    """A merged cell holds its text in its first column only."""
    spread = list(row)
    for index in range(2, len(row)):
        spread[index] = spread[index] or spread[index - 1]
    return spread
