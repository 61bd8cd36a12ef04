"""Cells grouped by shape: "31/01/2024" and "15/02/2023" are both "00/00/0000".

A column of millions has a handful of shapes. Each is parsed once, and its digits are then read as arrays.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from deap_ess.arrays import Floats, Integers

Cells = NDArray[np.object_]
_Record = TypeVar("_Record", bound=Any)

# Spreadsheets guard text with ="..." or a leading apostrophe.
PADDING = r"""[\s='"\u200b-\u200f\ufeff]*"""
_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_FULL_WIDTH = re.compile("[\uff01-\uff5e]")
_JOINT = "\x1f"
_BLOCK = 100_000


def taken(record: _Record, rows: Any) -> _Record:
    """A dataclass with those rows of each of its arrays."""
    arrays = {key: own[rows] for key, own in vars(record).items() if isinstance(own, np.ndarray)}
    return replace(record, **arrays)


def shape_of(cell: str) -> str:
    return _narrow(cell).encode(errors="replace").translate(_ZEROS).decode()


def _narrow(text: str) -> str:
    """Chinese keyboards type full-width digits and marks."""
    return text if text.isascii() else _FULL_WIDTH.sub(lambda wide: chr(ord(wide[0]) - 0xFEE0), text)


@dataclass(frozen=True, eq=False)
class ShapeGroup:
    """The cells of a column that have one shape, and the rows that they are in."""

    shape: str
    rows: Integers
    characters: NDArray[np.uint8]
    starts: Integers

    def number(self, start: int, end: int) -> Floats:
        """The whole number that the digits from `start` up to `end` spell in each cell."""
        total = np.zeros(len(self.rows))
        for place in range(start, end):
            if self.shape[place] == "0":
                total = total * 10 + (self.characters[self.starts + place] - ord("0"))
        return total


def groups(cells: Cells) -> Iterator[ShapeGroup]:
    """Every cell in one group. Going block by block bounds the memory, so a shape may come more than once."""
    for first in range(0, len(cells), _BLOCK):
        yield from _block_groups(cells[first : first + _BLOCK].tolist(), first)


def _block_groups(cells: Sequence[str], first_row: int) -> Iterator[ShapeGroup]:
    text = _JOINT.join(cells)
    if text.count(_JOINT) >= len(cells):
        text = _JOINT.join(cell.replace(_JOINT, " ") for cell in cells)
    # One byte a character, so that a place in a shape is a place in this array.
    characters = np.frombuffer(_narrow(text).encode("ascii", "replace"), np.uint8)
    starts = np.concatenate(([0], np.flatnonzero(characters == ord(_JOINT)) + 1))
    shapes = shape_of(text).split(_JOINT)
    code_of = {shape: code for code, shape in enumerate(dict.fromkeys(shapes))}
    codes = np.fromiter(map(code_of.__getitem__, shapes), np.int64, len(shapes))
    by_shape = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, rows in zip(code_of, by_shape, strict=True):
        yield ShapeGroup(shape, rows + first_row, characters, starts[rows])
