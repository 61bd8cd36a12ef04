"""A row per day with a column per step, or the same on its side, unstacked into a row per step."""

import re
from dataclasses import replace

import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.meters import synonyms
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.cells.numbers import read_numbers
from deap_ess.meters.layouts.day_times import STEPS_A_DAY
from deap_ess.meters.tables.table import Column, Table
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
        runs = _by_meaning(timed)
        return _stacked([_unstack_timed(table, run, timed) for run in runs])
    if runs := _numbered_steps(table):
        every = [column for run in runs for column in run]
        runs = [run for run in runs if _meaning(run[0]) != "value"] or runs[:1]
        return _stacked([_unstack_numbered(table, run, every) for run in runs])
    days = [column for column in table.columns if kind_of(column.name) == "date" and column.kind == "number"]
    if len(days) >= 2:
        unstacked = _unstack(table, days, "date", [column.name for column in days])
        return unstacked.take(np.argsort(_first_seen(unstacked.columns[-2]), kind="stable"))
    return table


def _unstack_timed(table: Table, steps: list[Column], every: list[Column]) -> Table:
    table = _without_other_runs(table, steps, every)
    if extra := _extra_hour(table, steps):
        return _unstack(table, steps + extra, "period", [str(n + 1) for n in range(len(steps + extra))])
    ranges = all(len(_TIME.findall(column.name)) == 2 for column in steps)
    return _unstack(table, steps, "start time" if ranges else "time", [_time_in(c.name) for c in steps])


def _unstack_numbered(table: Table, steps: list[Column], every: list[Column]) -> Table:
    table = _without_other_runs(table, steps, every)
    from_zero = not re.search("[1-9]", steps[0].name)
    steps = steps + _extra_hour(table, steps)
    # In 1, 2, 3A, 3B, 4 the hour comes twice.
    again = [bool(re.search(r"(?i)\d ?[bx*](?![a-z])", column.name)) for column in steps]
    numbers = np.arange(len(steps)) + (not from_zero)
    numbers -= np.where(np.cumsum(again) > 0, sum(again), 0)
    return _unstack(table, steps, "period", list(map(str, numbers)))


def _without_other_runs(table: Table, steps: list[Column], every: list[Column]) -> Table:
    others = set(every) - set(steps)
    return replace(table, columns=[column for column in table.columns if column not in others])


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
    columns = [
        replace(same[0], cells=np.concatenate([column.text for column in same]))
        for same in zip(*(table.columns for table in tables), strict=True)
    ]
    registers = [np.full(len(table.lines), table.columns[-1].name, object) for table in tables]
    columns[-1:] = [Column("register", np.concatenate(registers)), replace(columns[-1], name="value")]
    return replace(tables[0], columns=columns, lines=np.concatenate([table.lines for table in tables]))


def _extra_hour(table: Table, steps: list[Column]) -> list[Column]:
    """The row of the day on which the clocks go back may run on past the header."""
    after = table.columns[table.columns.index(steps[-1]) + 1 :]
    extra = [column for column in after if not column.named and column.kind == "number"]
    return extra if 24 * len(extra) == len(steps) and len(extra[0].sample) * 2 <= len(table.lines) else []


def _time_in(name: str) -> str:
    return re.sub("(?i)[abx]:", ":", _TIME.findall(name)[0])


def _first_seen(column: Column) -> list[int]:
    order = {cell: place for place, cell in enumerate(dict.fromkeys(column.cells))}
    return [order[cell] for cell in column.cells]


def _numbered_steps(table: Table) -> list[list[Column]]:
    """Runs of columns named alike but for a number, such as H1 to H24, with room for a 25th hour."""
    families: dict[str, list[Column]] = {}
    for column in table.columns:
        if re.search(r"\d", column.name) and (column.kind == "number" or (column.named and not column.kind)):
            families.setdefault(
                re.sub(r"\d+( [abx]\b)?", "", synonyms.plain(column.name)).strip(), []
            ).append(column)
    runs = []
    for stem, columns in families.items():
        if (
            stem == "column"
            and len(columns) - 1 in STEPS_A_DAY
            and not any(c.kind == "date" for c in table.columns)
        ):
            columns = columns[1:]
        fits = any(len(columns) in (count, count + count // 24) for count in STEPS_A_DAY)
        is_step = (_STEP_WORD.fullmatch(stem) and len(stem) < 3) or synonyms.time_part_of(stem)
        if fits and (is_step or not any(_has_times(column) for column in table.columns)):
            runs.append(columns)
    return runs


def _has_times(column: Column) -> bool:
    if column.kind == "number":
        return synonyms.time_part_of(column.name) in ("hour", "time") and not re.search(r"\d", column.name)
    return (
        column.kind in ("date", "time")
        and len({time for cell in column.sample for time in _TIME.findall(cell.split()[-1]) if ":" in time})
        > 1
    )


def _unstack(table: Table, steps: list[Column], label_name: str, labels: list[str]) -> Table:
    # A day's total, peak or count stands beside its steps, and is not one of them.
    others = [c for c in table.columns if c not in steps and (c.kind != "number" or _identifies(c, table))]
    as_text = any(column.cells.dtype == object for column in steps)
    values = (
        np.column_stack([c.text if as_text else c.cells for c in steps])
        .ravel()
        .astype(object if as_text else float)
    )
    first = steps[0]
    corner = next((column.name for column in others if unit_in(column.name) and column.kind != "text"), "")
    corner = corner or _unit_of_total(table, steps)
    rows = np.repeat(np.arange(len(table.lines)), len(steps))
    columns = [replace(column, cells=column.cells[rows]) for column in others]
    columns.append(Column(label_name, np.tile(np.array(labels, object), len(table.lines))))
    columns.append(Column(_meaning(first), values, f"{first.above} {corner}".strip()))
    unstacked = replace(table, columns=columns, lines=np.repeat(table.lines, len(steps)), counted=True)
    return unstacked.take(_real(columns[-1], labels))


def _unit_of_total(table: Table, steps: list[Column]) -> str:
    """Steps that add up to a column of energy beside them are in its unit."""

    def head(column: Column) -> Floats:
        return np.nan_to_num(read_numbers(column.cells[:20]).values)

    for column in table.columns:
        if column.kind == "number" and column not in steps and is_energy(unit := unit_in(column.name) or ""):
            total = head(column)
            if total.any() and np.allclose(np.sum([head(step) for step in steps], axis=0), total, rtol=0.02):
                return unit
    return ""


def _identifies(column: Column, table: Table) -> bool:
    if synonyms.TOTAL.found_in(column.name):
        return False
    return (
        bool(synonyms.time_part_of(column.name))
        or synonyms.IDENTITY.found_in(column.name)
        or column is table.columns[0]
    )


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
