"""Numbers, with either decimal mark, thousands marks, and a unit or currency beside them."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.meters.cells.shapes import PADDING, Cells, ShapeGroup, groups
from deap_ess.meters.units import KILO, is_energy, is_unit, unit_in

_NUMBER = re.compile(
    rf"{PADDING}(?P<bracket>\()?(?P<sign>[-+−–])?[€$£¥]? ?(?P<inner_sign>-)?"
    r"(?P<body>[.,]0+|0[0.,'’_\s]*(?<![\s'’_]))(?:[eE](?P<exponent>[-+]?0{1,3}))?(?P<last_sign>-)?"
    rf"\s*(?P<suffix>[€$£¥]|[^\W\d]{{1,4}})?(?(bracket)\))"
    # Utilities mark a value that they estimated.
    rf"(?: ?\*| ?\([Ee]\))?{PADDING}"
)
_VALID = {
    mark: re.compile(rf"(?:0{{1,3}}(?:[{other}'’_\s]0{{2,3}})*[{other}'’_\s]000|0*)(?:[{mark}]0*)?")
    for mark, other in (".,", ",.")
}


@dataclass(eq=False)
class Numbers:
    """A column's values, NaN where there is none.

    A cell like "1,234" is `doubtful`. It is read as 1.234 until `settle` is told the decimal mark.
    """

    values: Floats
    doubtful: dict[str, Flags]
    garbled: Flags
    decimal_marks: set[str] = field(default_factory=set)
    unit: str | None = None

    def settle(self, decimal_mark: str) -> Floats:
        thousands = self.doubtful["," if decimal_mark == "." else "."]
        return np.where(thousands, np.round(self.values * 1000, 6), self.values)


@lru_cache(maxsize=4096)
def number_shape(shape: str) -> tuple[re.Match[str], str] | None:
    """The parts of a shape that is a number, and the decimal marks under which it is one."""
    match = _NUMBER.fullmatch(shape) if len(shape) < 60 else None
    if match is None or (match["suffix"] and match["suffix"] not in "€$£¥" and not is_unit(match["suffix"])):
        return None
    marks = "".join(mark for mark, valid in _VALID.items() if valid.fullmatch(match["body"]))
    return (match, marks) if marks else None


def read_numbers(cells: Cells | Floats) -> Numbers:
    """Text with no digit, such as "n/a", is a missing value. Any other text is marked as `garbled`.

    >>> read_numbers(np.array(["1.234,5", "0,25", "n/a", "2.000"], object)).settle(",").tolist()
    [1234.5, 0.25, nan, 2000.0]
    """
    none = np.zeros(len(cells), bool)
    numbers = Numbers(np.full(len(cells), np.nan), {".": none.copy(), ",": none.copy()}, none)
    if cells.dtype != object:
        numbers.values = cells.astype(float)
    else:
        for group in groups(cells.astype(object, copy=False)):
            if parsed := number_shape(group.shape):
                _read_group(group, *parsed, numbers)
            elif "0" in group.shape and not group.shape.startswith("#"):
                numbers.garbled[group.rows] = True
    numbers.values[np.isinf(numbers.values)] = np.nan
    return numbers


def _read_group(group: ShapeGroup, match: re.Match[str], marks: str, numbers: Numbers) -> None:
    body = match["body"]
    mark = next((mark for mark in marks if mark in body), None)
    decimals = len(body) - body.index(mark) - 1 if mark else 0
    values = group.number(*match.span("body")) / 10.0**decimals
    if mark and len(marks) == 2 and not match["exponent"]:
        # No one writes 123 as "0,123".
        doubtful = values >= 1
        numbers.doubtful[mark][group.rows] = doubtful
        numbers.decimal_marks.update("" if doubtful.all() else mark)
    elif mark or len(marks) == 1:
        numbers.decimal_marks.add(mark or marks)
    if match["exponent"]:
        power = group.number(*match.span("exponent")).clip(max=200)
        values = values / 10**power if match["exponent"][0] == "-" else values * 10**power
    if match["bracket"] or match["inner_sign"] or match["last_sign"] or match["sign"] not in (None, "+"):
        values = -values
    if unit := unit_in(match["suffix"] or ""):
        numbers.unit = numbers.unit or unit
        numbers.garbled[group.rows] = is_energy(unit) != is_energy(numbers.unit)
        values = values * (KILO[unit] / KILO[numbers.unit])
    numbers.values[group.rows] = values
