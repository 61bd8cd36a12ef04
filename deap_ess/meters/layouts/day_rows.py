"""A row per day with a column per step, or the same on its side, unstacked into a row per step."""

import re
from dataclasses import replace

import numpy as np

from deap_ess.arrays import Flags
from deap_ess.meters import words
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.tables.table import Column, Table
from deap_ess.meters.units import unit_in

_STEPS_A_DAY = (24, 48, 96, 144, 288, 1440)
_TIME = re.compile(r"\d{1,2}[:h.]\d\d(?::\d\d)?(?: ?[ap]m)?|\d{1,2} ?[ap]m\b", re.IGNORECASE)
# Five columns of "user 1" to "user 5" are not steps, and neither are 24 of them.
_STEP_WORD = re.compile(r"(?:[a-z]|hh|sp|qh|column|val\w*|第|点|时| )*")


def unstack_days(table: Table) -> Table:
    """The table itself if it has neither layout."""
    timed = [
        column for column in table.columns if _TIME.search(column.name) and column.kind in ("number", "")
    ]
    if len({_time_in(column.name) for column in timed}) >= 23:
        if extra := _extra_hour(table, timed):
            return _unstack(table, timed + extra, "period", _numbers(len(timed + extra), 1))
        ranges = all(len(_TIME.findall(column.name)) == 2 for column in timed)
        return _unstack(
            table, timed, "start time" if ranges else "time", [_time_in(column.name) for column in timed]
        )
    if numbered := _numbered_steps(table):
        from_zero = re.fullmatch(r"\D*0+\D*", numbered[0].name) is not None
        steps = numbered + _extra_hour(table, numbered)
        return _unstack(table, steps, "period", _numbers(len(steps), 0 if from_zero else 1))
    days = [column for column in table.columns if kind_of(column.name) == "date" and column.kind == "number"]
    if len(days) >= 2:
        unstacked = _unstack(table, days, "date", [column.name for column in days])
        return unstacked.take(np.argsort(_first_seen(unstacked.columns[-2]), kind="stable"))
    return table


def _extra_hour(table: Table, steps: list[Column]) -> list[Column]:
    """The row of the day on which the clocks go back may run on past the header."""
    after = table.columns[table.columns.index(steps[-1]) + 1 :]
    extra = [column for column in after if not column.named and column.kind == "number"]
    return extra if 24 * len(extra) == len(steps) and len(extra[0].sample) * 2 <= len(table.lines) else []


def _time_in(name: str) -> str:
    return str(_TIME.findall(name)[0])


def _numbers(count: int, first: int) -> list[str]:
    return [str(first + index) for index in range(count)]


def _first_seen(column: Column) -> list[int]:
    order = {cell: place for place, cell in enumerate(dict.fromkeys(column.cells))}
    return [order[cell] for cell in column.cells]


def _numbered_steps(table: Table) -> list[Column]:
    """Columns named alike but for a number that counts up, such as H1 to H24, with room for a 25th hour."""
    families: dict[str, list[Column]] = {}
    for column in table.columns:
        if re.search(r"\d", column.name) and (column.kind == "number" or (column.named and not column.kind)):
            families.setdefault(re.sub(r"\d+", "", words.plain(column.name)).strip(), []).append(column)
    for stem, columns in families.items():
        if (
            stem == "column"
            and len(columns) - 1 in _STEPS_A_DAY
            and not any(c.kind == "date" for c in table.columns)
        ):
            columns = columns[1:]
        fits = any(len(columns) in (count, count + count // 24) for count in _STEPS_A_DAY)
        is_step = (_STEP_WORD.fullmatch(stem) and len(stem) < 3) or words.time_part_of(stem)
        if fits and (is_step or not any(_has_times(column) for column in table.columns)):
            return columns
    return []


def _has_times(column: Column) -> bool:
    if column.kind == "number":
        return words.time_part_of(column.name) in ("hour", "time") and not re.search(r"\d", column.name)
    return (
        column.kind in ("date", "time")
        and len({time for cell in column.sample for time in _TIME.findall(cell.split()[-1]) if ":" in time})
        > 1
    )


def _unstack(table: Table, steps: list[Column], label_name: str, labels: list[str]) -> Table:
    # A day's total, peak or count stands beside its steps, and is not one of them.
    others = [c for c in table.columns if c not in steps and (c.kind != "number" or _identifies(c, table))]
    as_text = any(column.cells.dtype == object for column in steps)
    values = np.column_stack([column.text if as_text else column.cells for column in steps]).ravel()
    first = steps[0]
    meaning = re.sub(r"\d+", "", _TIME.sub("", first.name)).strip(" -_") if first.named else ""
    meaning = meaning if unit_in(meaning) or words.quantity_of(meaning) in words.QUANTITIES else "value"
    corner = next((column.name for column in others if unit_in(column.name) and column.kind != "text"), "")
    columns = [replace(column, cells=np.repeat(column.cells, len(steps))) for column in others]
    columns.append(Column(label_name, np.tile(np.array(labels, object), len(table.lines))))
    columns.append(Column(meaning, values, f"{first.above} {corner}".strip()))
    unstacked = replace(table, columns=columns, lines=np.repeat(table.lines, len(steps)), counted=True)
    return unstacked.take(_real(columns[-1], labels))


def _identifies(column: Column, table: Table) -> bool:
    if words.says(words.TOTAL, column.name):
        return False
    return (
        bool(words.time_part_of(column.name))
        or words.says(words.IDENTITY, column.name)
        or column is table.columns[0]
    )


def _real(values: Column, labels: list[str]) -> Flags:
    """Columns for the extra hour of one day in the year are blank or zero on the others."""
    text = values.text.reshape(-1, len(labels))
    real: Flags = text != ""
    whole = max((count for count in _STEPS_A_DAY if count + count // 24 == len(labels)), default=len(labels))
    extra = [i for i, label in enumerate(labels) if label in labels[:i]] or list(range(whole, len(labels)))
    for day in range(len(text) if extra else 0):
        if not re.search("[1-9]", "".join(text[day, extra])):
            real[day, extra] = False
    return real.ravel()
