"""Australia's NEM12 records, which have no header, as a table with a row per register and step."""

import re

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.diagnostics import caution, counted, listed
from deap_ess.meters.options import Options
from deap_ess.meters.tables.table import Column, Grid, NoReadingsError, Table, check_meters
from deap_ess.meters.units import is_unit

# By the first letter of a register's suffix: the billing meter, the mean of two meters, the check meter.
_FLOWS = {"import": "EDF", "export": "BAC", "net": "N"}
_MARKET = re.compile(r"(?i)Australia/(?!Perth|West|Eucla|Darwin|North$)|(UTC|GMT)? ?\+10\b")


def is_nem12(grid: Grid) -> bool:
    return len(grid.columns) > 8 and bool(re.match(r"(\S* )?(200 )+300", " ".join(grid.columns[0][:50])))


def nem12_table(grid: Grid, options: Options) -> Table:
    """Those of the NMIs that `--meter` gives, or else all."""
    meters = options.meter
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
    unread, estimated = [], set()
    days: list[tuple[int, str, str, str, list[str], list[str]]] = []
    nmi, register, starts = "", "", [""]
    for index, line in enumerate(grid.lines):
        record = grid.row(index)
        if record[0] == "200":
            nmi, flow = record[1], flows.get((record[1], record[4][:1].upper()))
            unread += [f"{record[4]} of {nmi} ({record[7]})"] * (not flow and nmi in letters)
            register = f"{flow} {record[4]} of {nmi} ({record[7]})" if flow else ""
            starts = _starts(record[8], line)
        elif record[0] == "300" and register:
            days.append((line, record[1], nmi, register, starts, _day_values(record, len(starts), line)))
            # The day's quality is that of a stretch from its first step to its last.
            record = ["400", "1", str(len(starts)), "".join(record[len(starts) + 2 :])]
        if record[0] == "400" and register and days:
            first, last = (int(cell) if cell.isdecimal() else 0 for cell in record[1:3])
            # Quality N marks steps with no data, which are written as zeros.
            if record[3].startswith("N"):
                days[-1][5][:] = ["" if first <= n <= last else v for n, v in enumerate(days[-1][5], 1)]
            elif record[3].startswith(("E", "S", "F")):
                estimated.add(days[-1][1])
    if not days:
        raise NoReadingsError("it is a NEM12 file with no import (E) or export (B) readings.")
    if dates := [f"{day[:4]}-{day[4:6]}-{day[6:]}" for day in sorted(estimated)]:
        caution(f"Values are estimated or substituted on {counted(len(dates), 'day')}: {listed(dates)}")
    if options.timezone and not options.file_timezone and not _MARKET.match(options.timezone):
        text = f"NEM12 times are taken as UTC+10, the clock of a market that {options.timezone} is not in"
        caution(f"{text}. If they are local time, the hours are shifted", "--file-timezone")
    parts, counts = list(zip(*days, strict=True)), [len(day[4]) for day in days]
    lines, *cells = (np.repeat(np.array(part, object), counts) for part in parts[:4])
    cells += [np.array([cell for day in part for cell in day], object) for part in parts[4:]]
    # The format is in market time, whatever the state and the season.
    columns = list(map(Column, ("date", "NMI", "register", "start time (UTC+10)", "value"), cells))
    return Table(columns, lines.astype(np.int64), unread=tuple(dict.fromkeys(unread)))


def _starts(minutes: str, line: int) -> list[str]:
    if not minutes.isdecimal() or int(minutes) not in (1, 5, 10, 15, 30, 60):
        raise InputError(f"line {line}: {minutes!r} is not a NEM12 interval length. Download the file again.")
    return [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, int(minutes))]


def _day_values(record: list[str], count: int, line: int) -> list[str]:
    cells, quality = record[2 : 2 + count], "".join(record[2 + count : 3 + count])
    if len(cells) < count or not cells[-1] or kind_of(quality) == "number" or "text" in map(kind_of, cells):
        raise InputError(f"line {line}: this day does not have its {count} values. Download the file again.")
    return cells
