"""Which columns are read, what their names say they hold, and in what unit."""

from collections.abc import Sequence
from functools import partial

from deap_ess.errors import InputError
from deap_ess.meters import words
from deap_ess.meters.layouts.reader import Subject
from deap_ess.meters.layouts.readings import Channel, Readings
from deap_ess.meters.options import QUANTITIES, UNITS, Options
from deap_ess.meters.phrases import listed
from deap_ess.meters.tables.table import Column, NoReadingsError
from deap_ess.meters.units import unit_about, unit_in


def meter_subject(options: Options) -> Subject:
    return Subject(partial(_pick, options), lambda text: words.quantity_of(text) in QUANTITIES)


def _is_called(names: Sequence[str], wanted: Sequence[str]) -> bool:
    return any(words.plain(name) == words.plain(other) for name in names for other in wanted)


def _quantity(names: Sequence[str], options: Options) -> str | None:
    """The user's word, or else the first name that says.

    A quantity that the user gave a column has no others.
    """
    if _is_called(names, options.ignore_column):
        return "other"
    for quantity in QUANTITIES:
        if _is_called(names, options.columns(quantity)):
            return quantity
    said = next(filter(None, map(words.quantity_of, names)), None)
    return "other" if said in QUANTITIES and options.columns(said) else said


def _pick(options: Options, columns: list[Column]) -> list[Column]:
    """Columns of no known meaning are read if they have a unit, or if there is nothing better."""
    meaning = {column: _quantity((column.name, column.above), options) for column in columns}
    if not any(
        meaning[column] in QUANTITIES and _is_called([column.name], options.columns(meaning[column] or ""))
        for column in columns
    ):
        # The user may have named a register, which is a row's label and not a column.
        meaning = {
            c: None
            if words.quantity_of(c.name) != "other"
            and m == "other"
            and not _is_called([c.name], options.ignore_column)
            else m
            for c, m in meaning.items()
        }
    unknown = [column for column in columns if meaning[column] is None]
    picked = [
        c for c in columns if meaning[c] in QUANTITIES or (c in unknown and unit_in(f"{c.above} {c.name}"))
    ]
    picked = picked or [column for column in unknown if words.says(words.AMOUNT, column.name)] or unknown
    return picked + [column for column in columns if words.says(words.MULTIPLIER, column.name)] * bool(picked)


def identify(readings: Readings, options: Options, notes: list[str]) -> dict[Channel, tuple[str | None, str]]:
    """The quantity, if its name says, and the unit of each channel that may be of use."""
    channels = readings.channels
    for quantity in QUANTITIES:
        for name in options.columns(quantity):
            if not any(_is_called(channel.names, [name]) for channel in channels):
                names = listed(dict.fromkeys([*(channel.name for channel in channels), *readings.unused]))
                raise InputError(
                    f"it has no column of numbers called {name!r}. Give --{quantity}-column one of {names}, "
                    "or write FILE=NAME if it is in another file."
                )
    found = {channel: _quantity(channel.names, options) or _legend(channel, readings) for channel in channels}
    found = {channel: quantity for channel, quantity in found.items() if quantity != "other"}
    if "pv" in found.values() and any(
        words.says(words.MODEL, cell) for row in readings.about for cell in row
    ):
        found = {channel: quantity for channel, quantity in found.items() if quantity}
    with_unit = {found[channel] for channel in found if channel.unit}
    found = {
        c: quantity
        for c, quantity in found.items()
        if c.unit or quantity not in with_unit or options.columns(quantity or "")
    }
    if not found:
        raise NoReadingsError(
            f"none of {listed(c.name for c in channels)} is load, PV, import or export. "
            "Name one with --load-column, --pv-column, --import-column or --export-column."
        )
    return {
        channel: (quantity, _unit(channel, readings, options, notes)) for channel, quantity in found.items()
    }


def _legend(channel: Channel, readings: Readings) -> str | None:
    """A line under the table may explain a short name, as in "P: PV system power (W)"."""
    lines = [row[0] for row in readings.about if row[0].startswith(f"{channel.name}:")]
    return words.quantity_of(lines[0]) if lines else None


def _unit(channel: Channel, readings: Readings, options: Options, notes: list[str]) -> str:
    stated = channel.unit or unit_about(channel.name, readings.about)
    if stated and options.unit not in (None, stated):
        used = stated if options.unit_is_default else options.unit
        notes.append(
            f"{channel.name!r} is stated in {stated}, and --unit says {options.unit}. It is read in {used}."
        )
        return str(used)
    if unit := options.unit or stated:
        if not options.unit and not channel.unit:
            notes.append(f"The unit, {unit}, is taken from the text around the table (--unit).")
        return unit
    raise InputError(
        f"the unit of {channel.name!r} is not stated. Give --unit with one of {', '.join(UNITS)}."
    )
