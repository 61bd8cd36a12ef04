"""Australia's NEM12 records, which have no header, as a table with a row per register and step."""

from collections.abc import Sequence

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.tables.table import Column, Grid, NoReadingsError, Table, check_meters
from deap_ess.meters.units import is_unit

# By the first letter of a register's suffix: the billing meter, the mean of two meters, the check meter.
_FLOWS = {"import": "EDF", "export": "BAC", "net": "N"}


def is_nem12(grid: Grid) -> bool:
    kinds = list(grid.columns[0][:3])
    return len(grid.columns) > 8 and any(kinds[i : i + 2] == ["200", "300"] for i in (0, 1))


def nem12_table(grid: Grid, meters: Sequence[str]) -> Table:
    """Those of `meters` that are given, or else every NMI."""
    heads = [grid.row(index) for index in np.flatnonzero(grid.columns[0] == "200").tolist()]
    check_meters(meters, [head[1] for head in heads])
    letters: dict[str, set[str]] = {}
    for head in heads:
        if (not meters or head[1] in meters) and is_unit(head[7] or "kWh"):
            letters.setdefault(head[1], set()).add(head[4][:1].upper())
    flows = {
        (nmi, next((letter for letter in ranked if letter in own), "")): flow
        for nmi, own in letters.items()
        for flow, ranked in _FLOWS.items()
    }
    unread = []
    days: list[tuple[int, str, str, str]] = []
    times: list[list[str]] = []
    values: list[list[str]] = []
    nmi, register, starts = "", "", [""]
    for index, line in enumerate(grid.lines):
        record = grid.row(index)
        if record[0] == "200":
            nmi, flow = record[1], flows.get((record[1], record[4][:1].upper()))
            unread += [f"{record[4]} of {nmi} ({record[7]})"] * (not flow and nmi in letters)
            register = f"{flow} {record[4]} of {record[1]} ({record[7]})" if flow else ""
            starts = _starts(record[8], line)
        elif record[0] == "300" and register:
            days.append((line, record[1], nmi, register))
            times.append(starts)
            values.append(_day_values(record, len(starts), line))
        elif record[0] == "400" and register and values and record[3].startswith("N"):
            # Quality N marks steps with no data, which are written as zeros.
            first, last = (int(cell) if cell.isdecimal() else 0 for cell in record[1:3])
            values[-1] = ["" if first <= n <= last else cell for n, cell in enumerate(values[-1], 1)]
    if not days:
        raise NoReadingsError("it is a NEM12 file with no import (E) or export (B) readings.")
    lines, dates, nmis, registers = (
        np.repeat(np.array(part, object), list(map(len, values))) for part in zip(*days, strict=True)
    )
    columns = [
        Column("date", dates),
        # The format is in market time, whatever the state and the season.
        Column("start time (UTC+10)", np.array([time for day in times for time in day], object)),
        Column("NMI", nmis),
        Column("register", registers),
        Column("value", np.array([value for day in values for value in day], object)),
    ]
    return Table(
        columns, lines.astype(np.int64), separator=grid.separator, unread=tuple(dict.fromkeys(unread))
    )


def _starts(minutes: str, line: int) -> list[str]:
    if not minutes.isdecimal() or int(minutes) not in (1, 5, 10, 15, 30, 60):
        raise InputError(f"line {line}: {minutes!r} is not a NEM12 interval length. Download the file again.")
    return [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, int(minutes))]


def _day_values(record: list[str], count: int, line: int) -> list[str]:
    cells, quality = record[2 : 2 + count], "".join(record[2 + count : 3 + count])
    if len(cells) < count or not cells[-1] or kind_of(quality) == "number" or "text" in map(kind_of, cells):
        raise InputError(f"line {line}: this day does not have its {count} values. Download the file again.")
    return [""] * count if quality.startswith("N") else cells
