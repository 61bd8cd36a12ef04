"""CSV that a spreadsheet opens without running anything, and that reads back unchanged."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from deap_ess.files import replacing

# Text that starts with an apostrophe is guarded too, so that taking one off is always right.
_FORMULA = re.compile(r"['\t\r]|\s*[-=+@＝＋－＠]")
# Spreadsheets may also split at semicolons and tabs, which the csv module would leave unquoted.
_SEPARATOR = re.compile(r'[",;\t\r\n]')
# What a spreadsheet would turn into a number, a date or a truth value.
_VALUE = re.compile(r"\s*(\(?\.?\d([\d.:/e%+-]|[, ]\d)*\)?|true|false)\s*", re.IGNORECASE)
_ROWS_AT_ONCE = 5000


class Text(str):
    """Text that is guarded where it looks like a value too, so that the bits 0110 do not become 110."""


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    >>> guard("=1+1"), guard("1+1"), unguard(guard("'quoted'"))
    ("'=1+1", '1+1', "'quoted'")
    """
    guarded = _FORMULA.match(text) or (isinstance(text, Text) and _VALUE.fullmatch(text))
    return "'" + text if guarded else text


def unguard(text: str) -> str:
    return text.removeprefix("'")


def cell(value: Any) -> str:
    """One field. Numbers keep every digit; `None` and NaN are empty."""
    if isinstance(value, float | np.floating):
        return "" if value != value else repr(float(value))
    if isinstance(value, int | np.integer | np.bool_):
        return str(value)
    text = "" if value is None else guard(value if isinstance(value, Text) else str(value))
    return '"' + text.replace('"', '""') + '"' if _SEPARATOR.search(text) else text


def _cells(values: NDArray[Any]) -> list[str]:
    # Fronts and schedules are most of what is written, and plain numbers need none of `cell`'s checks.
    plain = values.dtype.kind in "fiu" and not np.isnan(values).any()
    return list(map(repr if plain else cell, values.tolist()))


class TableWriter:
    """Appends rows under a fixed header. A column that a row does not name is left empty."""

    def __init__(self, stream: TextIO, columns: Sequence[str]) -> None:
        self._stream = stream
        self._columns = tuple(columns)
        stream.write(",".join(map(cell, columns)) + "\n")

    def rows(self, rows: Iterable[Mapping[str, Any]]) -> None:
        for row in rows:
            self._stream.write(",".join([cell(row.get(column)) for column in self._columns]) + "\n")

    def block(self, shared: Mapping[str, Any], columns: Mapping[str, Any]) -> None:
        """Many rows at once: `shared` values stand in each, and `columns` have a value for each."""
        arrays = {name: np.asarray(values) for name, values in columns.items()}
        for first in range(0, max(map(len, arrays.values()), default=0), _ROWS_AT_ONCE):
            cells = {name: _cells(values[first : first + _ROWS_AT_ONCE]) for name, values in arrays.items()}
            count = max(map(len, cells.values()))
            fields = [cells.get(name) or [cell(shared.get(name))] * count for name in self._columns]
            self._stream.write("\n".join(map(",".join, zip(*fields, strict=True))) + "\n")


@contextmanager
def table_writer(path: Path, columns: Sequence[str]) -> Iterator[TableWriter]:
    """The table takes the place of `path` when the block ends without an error."""
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        yield TableWriter(stream, columns)


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    """Write a table given as named columns of one length."""
    with table_writer(path, list(columns)) as writer:
        writer.rows(dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
