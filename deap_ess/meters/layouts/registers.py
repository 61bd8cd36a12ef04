"""A row per register or meter, turned into a channel for each."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.timestamps import DAY
from deap_ess.meters.layouts.readings import Channel, Times
from deap_ess.meters.layouts.subtotals import without_wider_rows
from deap_ess.meters.limits import MAX_CELLS, check_limit
from deap_ess.meters.tables.table import Column
from deap_ess.meters.timing.changes import usual_clocks
from deap_ess.meters.timing.steps import repeated
from deap_ess.meters.units import is_unit, unit_in

_MOST_REGISTERS = 500


def is_unit_column(column: Column) -> bool:
    """W alone is also the status of a true value, so it is a unit only under a name that says so."""
    units = set(filter(is_unit, set(column.sample))) if column.kind == "text" else set()
    return bool(units - {"W", "w"} or (units and synonyms.UNIT.found_in(column.name)))


def _find_keys(columns: list[Column], times: Times, telling: Callable[[str], bool]) -> list[Column]:
    """The columns that say what a row measures, or that tell apart the rows of one timestamp."""
    keys = [column for column in columns if _is_label(column) and _says_what(column, telling)]
    moment = _combined(times.instants - times.instants.min(), keys)
    shared = _shared(moment, times)
    for column in sorted(columns, key=lambda column: not _is_label(column)):
        if shared.any() and column not in keys:
            finer = _combined(moment, [column])
            parted = shared & ~repeated(finer) & repeated(moment)
            # A total or a mean has a time of day of its own, and a tariff band has rows that no other shares.
            is_total = len(set(times.wall[parted] % DAY)) == 1 < parted.sum()
            is_series = parted.any() and not is_total and set(column.text[shared]) == set(column.text)
            if is_series or (_is_label(column) and parted.mean() > 0.1):
                keys, moment, shared = [*keys, column], finer, _shared(finer, times)
    return keys


def _is_label(column: Column) -> bool:
    return column.kind == "text" or synonyms.IDENTITY.found_in(column.name) or "obis" in column.name.lower()


def _shared(moment: Integers, times: Times) -> Flags:
    """The rows whose moment another has too, but for the hour that some clock repeats."""
    shared = repeated(moment, False)
    if shared.any() and times.offset is None:
        wall = times.wall[shared]
        clocks = usual_clocks(int(wall.min()), int(wall.max()))
        shared[shared] = ~np.any([clock.repeated(wall - n) for clock in clocks for n in (0, 1)], axis=0)
    return shared


def _block_key(blocks: Integers, keys: list[Column], times: Times, values: Floats) -> list[Column]:
    """Tables under one another are series of their own if one has the others' times, but other values."""
    if blocks[0] == blocks[-1]:
        return []
    moment = _combined(times.instants - times.instants.min(), keys)
    rows = pd.DataFrame({"block": blocks, "shared": _shared(moment, times), "value": values})
    rows["layer"] = rows["block"].groupby(moment).rank(method="dense")
    by_block, differ = rows.groupby("block"), rows["value"].groupby(moment).nunique().max() > 1
    if not differ or rows["layer"].max() == 1 or by_block["shared"].mean().max() < 0.9:
        return []
    return [Column("table", np.array([f"table {n:.0f}" for n in by_block["layer"].transform("max")], object))]


def _says_what(column: Column, telling: Callable[[str], bool]) -> bool:
    # Rows of gas or water may be too few to show in a sample, and at times of their own.
    kinds = pd.unique(column.text)[:_MOST_REGISTERS]
    fuels = {synonyms.GAS.found_in(kind) or synonyms.NOT_ELECTRIC.found_in(kind) for kind in kinds}
    tells = 4 * sum(map(telling, column.sample)) > len(column.sample) and np.mean(column.text != "") > 0.5
    return bool(is_unit_column(column) or tells or len(fuels) > 1)


def _combined(key: Integers, columns: list[Column]) -> Integers:
    for column in columns:
        codes, distinct = pd.factorize(column.text)
        key = pd.factorize(key * len(distinct) + codes)[0].astype(np.int64)
    return key


def split_registers(
    times: Times,
    channels: list[Channel],
    spare: list[Column],
    blocks: Integers,
    telling: Callable[[str], bool],
) -> tuple[Times, list[Channel]]:
    """One row for each timestamp, in the order of the file, or more where a register repeats it.

    `spare` are the columns that may be keys, and `blocks` numbers the runs of rows between lines of text.
    """
    spare = [c for c in spare if c.kind and len(set(c.sample)) <= max(2, len(c.sample) / 3)]
    spare = [column for column in spare if not synonyms.STATUS.found_in(column.name)]
    keys = _find_keys(spare, times, telling)
    keys += _block_key(blocks, keys, times, channels[0].values)
    register = _combined(np.zeros(len(times.wall), np.int64), keys)
    firsts = np.unique(register, return_index=True)[1]
    if len(firsts) > _MOST_REGISTERS:
        raise InputError(f"it holds {len(firsts):,} registers or meters. Name your own with --meter.")
    finest = without_wider_rows(times, register)
    if len(firsts) == 1:
        channels = [_labelled(replace(c, values=c.values[finest]), keys, 0, False) for c in channels]
        return times.take(finest), channels
    # Whatever else goes with a register, and differs between them, says what it is too.
    others = [c for c in spare if c.kind == "text" and (c.text == c.text[firsts][register]).all()]
    others = [column for column in others if len(set(column.text[firsts])) > 1]
    times, register = times.take(finest), register[finest]
    timestamp = pd.factorize(times.instants if times.fraction is None else times.instants + times.fraction)[0]
    repeat = pd.Series(timestamp).groupby(timestamp * len(firsts) + register).cumcount().to_numpy()
    row = pd.factorize(timestamp * (repeat.max() + 1) + repeat)[0]
    rows = np.unique(row, return_index=True)[1]
    check_limit(len(rows) * len(firsts) * len(channels), MAX_CELLS, "cells with a column per register")
    if times.length is not None and (times.length != times.length[rows][row]).any():
        times = replace(times, length=None)
    split = []
    for channel in channels:
        values = np.full((len(firsts), len(rows)), np.nan)
        values[register, row] = channel.values[finest]
        for first, own in zip(firsts, values, strict=True):
            names = (*channel.names, *filter(None, (column.text[first] for column in others)))
            split.append(_labelled(Channel(names, own, channel.units), keys, first, True))
    return times.take(rows), split


def _labelled(channel: Channel, keys: list[Column], row: int, several: bool) -> Channel:
    cells = [column.text[row] for column in keys if not is_unit_column(column)]
    units = [c.text[row] for c in keys if is_unit_column(c) and (c.text != c.text[0]).any()]
    label = " ".join(cell for cell in cells if cell)
    unit = unit_in(units[0]) if units else unit_in(label)
    if units and units[0] and not unit:
        # A unit such as kvarh or m3 goes into the name, which then says that this is no active energy.
        label = f"{label} {units[0]}".strip()
    names = channel.names
    if label and synonyms.quantity_of(channel.name) is None:
        names = (label, *cells, *names)
    elif label and several:
        names = (f"{channel.name} {label}", *cells, *names)
    else:
        names = (*names, *filter(None, cells))
    return replace(channel, names=names, units=(*filter(None, [unit]), *channel.units))
