"""Which columns are read, what their names say they hold, and in what unit."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.diagnostics import Diagnosed, note
from deap_ess.meters.formatting import listed
from deap_ess.meters.layouts.reader import Subject
from deap_ess.meters.layouts.readings import Channel, Readings, called
from deap_ess.meters.options import BATTERY_FLOWS, QUANTITIES, Options
from deap_ess.meters.tables.table import Column, NoReadingsError
from deap_ess.meters.units import unit_about, unit_in

T = TypeVar("T")
_GRID = {"import", "export", "net"}


def meter_subject(options: Options) -> Subject:
    return Subject(partial(_pick, options), lambda text: synonyms.quantity_of(text) in QUANTITIES)


def _meanings(names: Mapping[T, Sequence[str]], options: Options) -> dict[T, str | None]:
    """The user's word, or else the first name that says. A quantity that the user named has no others."""
    found = {key: next(filter(None, map(synonyms.quantity_of, own)), None) for key, own in names.items()}
    given = {
        key: "other" if quantity == "ignore" else quantity
        for quantity in (*QUANTITIES, *BATTERY_FLOWS, "ignore")
        for name in options.columns(quantity)
        for key in called(name, names)
    }
    if _battery_matters((found | given).values()):
        found |= {key: flow for key, own in names.items() if (flow := synonyms.battery_flow(" ".join(own)))}
        if "discharge" in found.values():
            found |= {
                k: "charge" for k, own in names.items() if not found[k] and synonyms.CHARGE.found_in(own[0])
            }
    return {key: "other" if said in given.values() else said for key, said in found.items()} | given


def _battery_matters(quantities: Collection[str | None]) -> bool:
    """A battery's work is in the grid's flow, but in neither the load nor the PV."""
    return "load" not in quantities or ("pv" not in quantities and not _GRID.isdisjoint(quantities))


def _pick(options: Options, columns: list[Column]) -> list[Column]:
    """Columns of no known meaning are read if they have a unit, or if there is nothing better."""
    meaning = _meanings({column: (column.name, column.above) for column in columns}, options)
    known = [column for column in columns if meaning[column] not in (None, "other")]
    unknown = [column for column in columns if meaning[column] is None]
    amounts = [column for column in unknown if synonyms.AMOUNT.found_in(column.name)]
    picked = known + [column for column in unknown if unit_in(f"{column.above} {column.name}")]
    if {meaning[column] for column in picked} - {"pv"} == {"export"}:
        picked += amounts
    picked = picked or amounts or unknown
    ratios = [column for column in columns if synonyms.MULTIPLIER.found_in(column.name)]
    return [column for column in columns if column in picked] + ratios * bool(picked)


def identify(readings: Readings, options: Options) -> Diagnosed[dict[Channel, tuple[str | None, str]]]:
    """The quantity, if its name says, and the unit of each channel that may be of use."""
    channels = [channel for channel in readings.channels if np.isfinite(channel.values).any()]
    meaning = _meanings({channel: channel.names for channel in channels}, options)
    found = {channel: meaning[channel] or _legend(channel, readings) for channel in channels}
    if "pv" in found.values() and readings.is_model:
        found = {channel: quantity for channel, quantity in found.items() if quantity}
    left_out = ("other", "battery", *(() if _is_plain_battery(found.values(), options) else BATTERY_FLOWS))
    with_unit = {found[channel] for channel in found if channel.unit}
    kept = {}
    for channel, quantity in found.items():
        fits = channel.unit or quantity not in with_unit or options.columns(quantity or "")
        if quantity not in left_out and fits:
            kept[channel] = quantity, (yield from _unit(channel, readings, options))
    if not kept:
        raise NoReadingsError(
            f"none of {listed(c.name for c in readings.channels)} holds load, PV, import or export. "
            "Name one with --load-column, --pv-column, --import-column or --export-column."
        )
    return kept


def _is_plain_battery(quantities: Collection[str | None], options: Options) -> bool:
    return set(BATTERY_FLOWS) <= set(quantities) or any(map(options.columns, BATTERY_FLOWS))


def unsigned_battery(readings: Readings, options: Options) -> list[str]:
    """The columns of a battery's power or energy, unless there is one for each direction."""
    found = _meanings({channel: channel.names for channel in readings.channels}, options)
    active = [c for c, flow in found.items() if flow in ("battery", *BATTERY_FLOWS) and np.nansum(c.values)]
    is_plain = _is_plain_battery(found.values(), options)
    return [channel.name for channel in active if (channel.unit or options.unit) and not is_plain]


def _legend(channel: Channel, readings: Readings) -> str | None:
    """A line under the table may explain a short name, as in "P: PV system power (W)"."""
    lines = [row[0] for row in readings.about if row[0].startswith(f"{channel.name}:")]
    return synonyms.quantity_of(lines[0]) if lines else None


def _unit(channel: Channel, readings: Readings, options: Options) -> Diagnosed[str]:
    stated = channel.unit or unit_about(channel.name, readings.about)
    if stated and options.unit not in (None, stated):
        used = stated if options.unit_is_default else options.unit
        yield note(
            f"{channel.name!r} is stated in {stated}, and --unit says {options.unit}. It is read in {used}"
        )
        return str(used)
    if unit := options.unit or stated:
        if not options.unit and not channel.unit:
            yield note(f"The unit, {unit}, is taken from the text around the table", "--unit")
        return unit
    raise InputError(
        f"the unit of {channel.name!r} is not stated. Give --unit kWh for energy or --unit kW for power, "
        "or else Wh, W, MWh or MW."
    )
