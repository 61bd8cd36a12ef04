"""A row per register or meter, turned into a channel for each."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from deap_ess.arrays import Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.layouts.readings import Channel, Times
from deap_ess.meters.limits import MAX_CELLS, check_limit
from deap_ess.meters.tables.table import Column
from deap_ess.meters.units import is_unit, unit_in

_MOST_REGISTERS = 500


def is_unit_column(column: Column) -> bool:
    return column.kind == "text" and any(map(is_unit, set(column.sample)))


def find_labels(columns: list[Column], times: Times, telling: Callable[[str], bool]) -> list[Column]:
    """The columns that say what a row measures, or that tell apart the rows of one timestamp."""
    candidates = [
        column
        for column in columns
        if (
            column.kind == "text"
            or (column.kind and synonyms.IDENTITY.found_in(column.name))
            or _is_obis(column)
        )
        and not synonyms.STATUS.found_in(column.name)
        and len(set(column.sample)) <= max(2, len(column.sample) / 3)
    ]
    labels = [
        column
        for column in candidates
        if is_unit_column(column) or _mostly(telling, column) or _has_other_fuel(column)
    ]
    key = _combined(times.wall - times.wall.min(), labels)
    distinct = len(pd.unique(key))
    for column in candidates:
        if distinct < 0.9 * len(key) and column not in labels:
            finer = _combined(key, [column])
            if (count := len(pd.unique(finer))) > 1.1 * distinct:
                key, distinct, labels = finer, count, [*labels, column]
    return labels


def _is_obis(column: Column) -> bool:
    return column.kind != "" and "obis" in column.name.lower()


def _has_other_fuel(column: Column) -> bool:
    """Rows of gas or water may be too few to show in a sample, and at times of their own."""
    kinds = pd.unique(column.text)[:_MOST_REGISTERS]
    return len({synonyms.GAS.found_in(kind) or synonyms.NOT_ELECTRIC.found_in(kind) for kind in kinds}) > 1


def _mostly(telling: Callable[[str], bool], column: Column) -> bool:
    filled = np.count_nonzero(column.text != "")
    return 2 * int(filled) > len(column.cells) and 4 * sum(map(telling, column.sample)) > len(column.sample)


def _combined(key: Integers, columns: list[Column]) -> Integers:
    for column in columns:
        codes, distinct = pd.factorize(column.text)
        key = pd.factorize(key * len(distinct) + codes)[0].astype(np.int64)
    return key


def split_registers(
    times: Times, channels: list[Channel], labels: list[Column]
) -> tuple[Times, list[Channel]]:
    """One row for each timestamp, in the order of the file.

    A timestamp that a register repeats gets a row each time.
    """
    register = _combined(np.zeros(len(times.wall), np.int64), labels)
    firsts = np.unique(register, return_index=True)[1]
    if len(firsts) == 1:
        return times, [_labelled(channel, labels, 0, several=False) for channel in channels]
    if len(firsts) > _MOST_REGISTERS:
        raise InputError(f"it holds {len(firsts):,} registers or meters. Name your own with --meter.")
    timestamp = pd.factorize(times.wall if times.offset is None else times.wall - times.offset)[0]
    repeat = pd.Series(timestamp).groupby(timestamp * len(firsts) + register).cumcount().to_numpy()
    row = pd.factorize(timestamp * (repeat.max() + 1) + repeat)[0]
    rows = np.unique(row, return_index=True)[1]
    check_limit(len(rows) * len(firsts) * len(channels), MAX_CELLS, "cells with a column per register")
    split = []
    for channel in channels:
        values = np.full((len(firsts), len(rows)), np.nan)
        values[register, row] = channel.values
        for first, own in zip(firsts, values, strict=True):
            split.append(_labelled(Channel(channel.names, own, channel.unit), labels, first, several=True))
    return times.take(rows), split


def _labelled(channel: Channel, labels: list[Column], row: int, several: bool) -> Channel:
    cells = [column.text[row] for column in labels if not is_unit_column(column)]
    units = [column.text[row] for column in labels if is_unit_column(column)]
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
    return Channel(names, channel.values, unit or channel.unit)
