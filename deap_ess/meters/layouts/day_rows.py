"""A row per day with a column per step, or the same on its side, unstacked into a row per step."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from deap_ess.arrays import Flags
from deap_ess.meters import synonyms
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.cells.numbers import read_numbers
from deap_ess.meters.layouts.day_times import STEPS_A_DAY
from deap_ess.meters.tables.table import Column, Table, stack
from deap_ess.meters.units import is_energy, unit_in

_TIME = re.compile(r"\d{1,2}(?:[abx]?:|[h.])\d\d(?::\d\d)?(?: ?[ap]m)?|\d{1,2} ?[ap]m\b", re.IGNORECASE)
# Five columns of "user 1" to "user 5" are not steps, and neither are 24 of them.
_STEP_WORD = re.compile(r"(?:[a-z]|hh|sp|qh|column|val\w*|第|点|时| )*")


def unstack_days(table: Table) -> Table:
    """The table itself if it has neither layout."""
    timed = [c for c in table.columns if _TIME.search(c.name) and c.kind in ("number", "")]
    # 0.75 is a part of an hour or a day, and then so is 0.25.
    are_fractions = any(re.fullmatch(r"\d+\.(?:[6-9]\d|\d{3,})", column.name) for column in timed)
    if len({_time_in(column.name) for column in timed}) >= 23 and not are_fractions:
        return _stacked([_unstack(table, timed, *_timed(table, run)) for run in _by_meaning(timed)])
    if runs := _numbered_steps(table):
        every = [column for run in runs for column in run]
        runs = [run for run in runs if _meaning(run[0]) != "value"] or runs[:1]
        return _stacked([_unstack(table, every, *_numbered(run + _extra_hour(table, run))) for run in runs])
    days = [column for column in table.columns if kind_of(column.name) == "date" and column.kind == "number"]
    if len(days) >= 2:
        unstacked = _unstack(table, days, days, "date", [column.name for column in days])
        return unstacked.take(np.argsort(pd.factorize(unstacked.columns[-2].text)[0], kind="stable"))
    return table


def _timed(table: Table, steps: list[Column]) -> tuple[list[Column], str, list[str]]:
    if extra := _extra_hour(table, steps):
        return steps + extra, "period", [str(n + 1) for n in range(len(steps + extra))]
    ranges = all(len(_TIME.findall(column.name)) == 2 for column in steps)
    return steps, "start time" if ranges else "time", [_time_in(column.name) for column in steps]


def _numbered(steps: list[Column]) -> tuple[list[Column], str, list[str]]:
    # In 1, 2, 3A, 3B, 4 the hour comes twice.
    again = [bool(re.search(r"(?i)\d ?[bx*](?![a-z])", column.name)) for column in steps]
    numbers = np.arange(len(steps)) + bool(re.search("[1-9]", steps[0].name))
    return steps, "period", list(map(str, numbers - np.where(np.cumsum(again) > 0, sum(again), 0)))


def _meaning(step: Column) -> str:
    """What a step's name says besides its time, if that is a unit or a quantity."""
    rest = re.sub(r"\d+", "", _TIME.sub("", step.name)).strip(" -_") if step.named else ""
    return rest if unit_in(rest) or synonyms.quantity_of(rest) in synonyms.QUANTITIES else "value"


def _by_meaning(steps: list[Column]) -> list[list[Column]]:
    """A row may hold a day of import, and then a day of export."""
    runs: dict[str, list[Column]] = {}
    for column in steps:
        runs.setdefault(_meaning(column), []).append(column)
    return list(runs.values()) if all(len(run) >= 23 for run in runs.values()) else [steps]


def _stacked(tables: list[Table]) -> Table:
    """Unstacked runs, one under the other, with the name of each one's values as its register."""
    if len(tables) == 1:
        return tables[0]
    whole = stack(tables)
    registers = np.concatenate([np.full(len(t.lines), t.columns[-1].name, object) for t in tables])
    *others, values = whole.columns
    return replace(whole, columns=[*others, Column("register", registers), replace(values, name="value")])


def _extra_hour(table: Table, steps: list[Column]) -> list[Column]:
    """The row of the day on which the clocks go back may run on past the header."""
    after = table.columns[table.columns.index(steps[-1]) + 1 :]
    extra = [column for column in after if not column.named and column.kind == "number"]
    return extra if 24 * len(extra) == len(steps) and len(extra[0].sample) * 2 <= len(table.lines) else []


def _time_in(name: str) -> str:
    return re.sub("(?i)[abx]:", ":", _TIME.findall(name)[0])


def _numbered_steps(table: Table) -> list[list[Column]]:
    """Runs of columns named alike but for a number, such as H1 to H24, with room for a 25th hour."""
    families: dict[str, list[Column]] = {}
    for column in table.columns:
        if re.search(r"\d", column.name) and (column.kind == "number" or (column.named and not column.kind)):
            stem = re.sub(r"\d+( [abx]\b)?", "", synonyms.plain(column.name)).strip()
            families.setdefault(stem, []).append(column)
    runs, is_dated = [], any(column.kind == "date" for column in table.columns)
    for stem, columns in families.items():
        if stem == "column" and len(columns) - 1 in STEPS_A_DAY and not is_dated:
            columns = columns[1:]
        fits = any(len(columns) in (count, count + count // 24) for count in STEPS_A_DAY)
        is_step = (_STEP_WORD.fullmatch(stem) and len(stem) < 3) or synonyms.time_part_of(stem)
        if fits and (is_step or not any(_has_times(column) for column in table.columns)):
            runs.append(columns)
    return runs


def _has_times(column: Column) -> bool:
    if column.kind == "number":
        return synonyms.time_part_of(column.name) in ("hour", "time") and not re.search(r"\d", column.name)
    times = {time for cell in column.sample for time in _TIME.findall(cell.split()[-1]) if ":" in time}
    return column.kind in ("date", "time") and len(times) > 1


def _unstack(
    table: Table, every: list[Column], steps: list[Column], label_name: str, labels: list[str]
) -> Table:
    """One run of `steps`, out of `every` column that is a step."""
    # A day's total, peak or count stands beside its steps, and is not one of them.
    taken = {*every, *steps}
    beside = [column for column in table.columns if column not in taken]
    others = [c for c in beside if c.kind != "number" or _identifies(c, table)]
    values = np.column_stack([column.text for column in steps]).ravel()
    corner = next((column.name for column in others if unit_in(column.name) and column.kind != "text"), "")
    corner = corner or _unit_of_total(beside, steps)
    rows = np.repeat(np.arange(len(table.lines)), len(steps))
    columns = [replace(column, cells=column.cells[rows]) for column in others]
    columns.append(Column(label_name, np.tile(np.array(labels, object), len(table.lines))))
    columns.append(Column(_meaning(steps[0]), values, f"{steps[0].above} {corner}".strip()))
    unstacked = replace(table, columns=columns, lines=np.repeat(table.lines, len(steps)), counted=True)
    return unstacked.take(_real(columns[-1], labels))


def _unit_of_total(beside: list[Column], steps: list[Column]) -> str:
    """Steps that add up to a column of energy beside them are in its unit."""
    for column in beside:
        if column.kind == "number" and is_energy(unit := unit_in(column.name) or ""):
            total, *parts = (np.nan_to_num(read_numbers(c.cells[:20]).values) for c in (column, *steps))
            if total.any() and np.allclose(np.sum(parts, axis=0), total, rtol=0.02):
                return unit
    return ""


def _identifies(column: Column, table: Table) -> bool:
    is_named = synonyms.time_part_of(column.name) or synonyms.IDENTITY.found_in(column.name)
    return bool(is_named or column is table.columns[0]) and not synonyms.TOTAL.found_in(column.name)


def _real(values: Column, labels: list[str]) -> Flags:
    """Columns for the extra hour of one day in the year are blank or zero on the others."""
    text = values.text.reshape(-1, len(labels))
    real: Flags = text != ""
    whole = max((count for count in STEPS_A_DAY if count + count // 24 == len(labels)), default=len(labels))
    extra = [i for i, label in enumerate(labels) if label in labels[:i]] or list(range(whole, len(labels)))
    for day in range(len(text) if extra else 0):
        if not re.search("[1-9]", "".join(text[day, extra])):
            real[day, extra] = False
    return real.ravel()
