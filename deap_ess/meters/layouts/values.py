"""The numbers in the columns of a table, with the decimal mark settled from all of them."""

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.meters.cells.numbers import Numbers, read_numbers
from deap_ess.meters.diagnostics import note
from deap_ess.meters.options import Options
from deap_ess.meters.questions import Question, choices
from deap_ess.meters.tables.table import Column, Table
from deap_ess.meters.units import unit_in

_MARKS = {"point": ".", "comma": ","}


def read_values(table: Table, columns: list[Column], options: Options) -> list[tuple[Floats, str | None]]:
    """Each column's values, and the unit that its cells carry, if they do."""
    parsed = [read_numbers(column.cells) for column in columns]
    in_file = set().union(*(numbers.decimal_marks for numbers in parsed))
    values = []
    for column, numbers in zip(columns, parsed, strict=True):
        if numbers.garbled.any():
            cell = table.quote(column, int(numbers.garbled.argmax()))
            raise InputError(f"{cell} in column {column.name!r} is not a number. Correct it, or empty it.")
        if options.decimal:
            mark = _MARKS[options.decimal]
        elif len(shown := numbers.decimal_marks or in_file) == 1:
            (mark,) = shown
        else:
            mark = _likely_mark(table, column, numbers, options, bool(shown))
        values.append((numbers.settle(mark), numbers.unit))
    return values


def _likely_mark(table: Table, column: Column, numbers: Numbers, options: Options, mixed: bool) -> str:
    """The decimal mark of a column whose every mark has three digits after it, as in 1.234."""
    written = [mark for mark, rows in numbers.doubtful.items() if rows.any()]
    if not written:
        return "."
    mark, doubtful = written[0], numbers.doubtful[written[0]]
    example = table.quote(column, int(doubtful.argmax()))
    bare = np.abs(numbers.values[~doubtful & np.isfinite(numbers.values)])
    in_watts = (options.unit or numbers.unit or unit_in(column.name)) in ("W", "Wh")
    # Next to 850 and 990, 1.020 is a thousand and twenty.
    runs_on = bare.max(initial=0) >= 100 and np.abs(numbers.values[doubtful]).min() < bare.max() / 50
    natural = (mark, table.separator) in ((".", ","), (",", ";"))
    if not mixed and len(written) == 1:
        if runs_on and not natural:
            note(f"{mark!r} is read as a thousands mark, since smaller values have none", "--decimal")
            return "," if mark == "." else "."
        if not runs_on and (mark, table.separator) == (".", ","):
            return mark
        if not runs_on and not in_watts and (mark == "." or table.separator != ","):
            note(f"{mark!r} is read as the decimal mark, though it could part thousands", "--decimal")
            return mark
    cause = f"{example} may have a decimal mark or a thousands mark, and no other value settles it."
    raise Question(cause, choices("decimal", *_MARKS))
