"""Which columns are read, what their names say they hold, and in what unit."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from deap_ess.meters import synonyms
from deap_ess.meters.diagnostics import listed, note
from deap_ess.meters.layouts.readings import Channel, Readings, called
from deap_ess.meters.options import BATTERY_FLOWS, QUANTITIES, Options
from deap_ess.meters.questions import Answer, Question, T, choices
from deap_ess.meters.tables.table import Column, NoReadingsError
from deap_ess.meters.units import KILO, is_possible, unit_about, unit_in

_CODE = re.compile(r"\d{9,}|[\d.,]+[eE]\+?[1-9]\d")


def _refusal(names: list[str]) -> NoReadingsError:
    return NoReadingsError(
        f"none of {listed(names)} holds load, PV, import or export.",
        [Answer({"load_column": [name]}) for name in names if unit_in(name)],
        "A column may be named with --load-column, --pv-column, --import-column or --export-column.",
    )


def _meanings(names: Mapping[T, Sequence[str]], options: Options) -> dict[T, str | None]:
    """The user's word, or else the first name that says. A quantity that the user named has no others."""
    found = {key: next(filter(None, map(synonyms.quantity_of, own)), None) for key, own in names.items()}
    given = {
        key: "other" if quantity == "ignore" else quantity
        for quantity in (*QUANTITIES, *BATTERY_FLOWS, "ignore")
        for name in options.columns(quantity)
        for key in called(name, names)
    }
    # A battery's work is in the grid's flow, but in neither the load nor the PV.
    have = set((found | given).values())
    if "load" not in have or ("pv" not in have and have & {"import", "export", "net"}):
        found |= {key: flow for key, own in names.items() if (flow := synonyms.battery_flow(" ".join(own)))}
        charging = [key for key, own in names.items() if not found[key] and synonyms.CHARGE.found_in(own[0])]
        found |= dict.fromkeys(charging if "discharge" in found.values() else (), "charge")
    return {key: "other" if said in given.values() else said for key, said in found.items()} | given


def pick_flows(numbers: list[Column], options: Options) -> list[Column]:
    """Columns of no known meaning are read if they have a unit, or if there is nothing better."""
    varies = any(len(set(column.sample)) > 1 for column in numbers)
    named = {column: (column.name, column.above) for column in numbers}
    given = [column for q in QUANTITIES for name in options.columns(q) for column in called(name, named)]
    columns = [column for column in numbers if column in given or not _is_identifier(column, varies)]
    meaning = _meanings({column: named[column] for column in columns}, options)
    known = [column for column in columns if meaning[column] not in (None, "other")]
    unknown = [column for column in columns if meaning[column] is None]
    amounts = [column for column in unknown if synonyms.AMOUNT.found_in(column.name)]
    picked = known + [column for column in unknown if unit_in(f"{column.above} {column.name}")]
    if {meaning[column] for column in picked} - {"pv"} == {"export"}:
        picked += amounts or unknown
    if not (picked := picked or amounts or unknown):
        raise _refusal([column.name for column in numbers])
    ratios = [column for column in columns if synonyms.MULTIPLIER.found_in(column.name)]
    return [column for column in columns if column in picked] + ratios


def _is_identifier(column: Column, others_vary: bool) -> bool:
    """A few long whole numbers, or a constant that nothing names as a quantity. A unit says otherwise."""
    cells, name = set(column.sample), f"{column.above} {column.name}"
    are_codes = len(cells) <= max(1, len(column.sample) / 10) and all(map(_CODE.fullmatch, cells))
    is_unnamed = synonyms.quantity_of(name) is None and not synonyms.AMOUNT.found_in(name) and others_vary
    is_constant = len(cells) == 1 and (is_unnamed or synonyms.IDENTITY.found_in(column.name))
    return not unit_in(name) and (are_codes or is_constant)


def identify(readings: Readings, options: Options) -> dict[Channel, tuple[str | None, str]]:
    """The quantity, if its name says, and the unit of each channel that may be of use."""
    channels = [channel for channel in readings.channels if np.isfinite(channel.values).any()]
    meaning = _meanings({channel: channel.names for channel in channels}, options)
    found = {channel: meaning[channel] or _legend(channel, readings) for channel in channels}
    if "pv" in found.values() and readings.is_model:
        found = {channel: quantity for channel, quantity in found.items() if quantity}
    left_out = ("other", "battery", *(() if _is_plain_battery(found.values(), options) else BATTERY_FLOWS))
    # Beside a column of its quantity that has a unit, one with none is a count or a cost.
    with_unit = {q for channel, q in found.items() if channel.unit and not options.columns(q or "")}
    kept = {c: q for c, q in found.items() if q not in left_out and (c.unit or q not in with_unit)}
    if not kept:
        raise _refusal([channel.name for channel in readings.channels])
    stated = {channel: _stated_units(channel, readings) for channel in kept}
    # The flag is meant for the columns whose unit is in doubt, if there are any.
    is_default = options.unit_is_default or any(len(units) != 1 for units in stated.values())
    return {c: (kept[c], _unit(c, units, options.unit, is_default)) for c, units in stated.items()}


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


def _stated_units(channel: Channel, readings: Readings) -> list[str]:
    """Every unit that the file gives a channel. Of several, those go that no site could have."""
    about = unit_about(channel.name, readings.about, strictly=bool(channel.units))
    is_another_s = channel.units and any(about in other.units for other in readings.channels)
    units = list(dict.fromkeys([*channel.units, *([about] if about and not is_another_s else [])]))
    peak = np.nanmax(np.abs(channel.values))
    return [unit for unit in units if is_possible(peak * KILO[unit])] or units


def _unit(channel: Channel, stated: list[str], given: str | None, is_default: bool) -> str:
    if len(stated) != 1 and not given:
        cause = f"is stated as both {' and '.join(stated)}" if stated else "is not stated"
        units = stated or ["kWh", "kW", "Wh", "W", "MWh", "MW"]
        raise Question(f"the unit of {channel.name!r} {cause}.", choices("unit", *units))
    used = given if given and not (is_default and len(stated) == 1) else stated[0]
    if given and stated and given not in stated:
        note(f"{channel.name!r} is stated in {stated[0]}, and --unit says {given}. It is read in {used}")
    elif not given and used != channel.unit:
        note(f"The unit, {used}, is taken from the text around the table", "--unit")
    return used
