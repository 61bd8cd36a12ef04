"""A study's meter files and price file, read together under its `[meters]` table and the flags."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.meters.diagnostics import WARNING
from deap_ess.meters.joining.site_clock import NOT_LOCAL
from deap_ess.meters.options import OVERRIDES, PRICE_OPTIONS, by_file, flag, is_file
from deap_ess.meters.prices import read_prices
from deap_ess.meters.read import name_of, read_meters
from deap_ess.meters.series import MeterSeries


@dataclass(frozen=True, eq=False)
class Inputs:
    """`buy` and `sell` are per kWh at each step, if a file gives them. No caution is among the `notes`."""

    series: MeterSeries
    buy: Floats | None
    sell: Floats | None
    notes: tuple[str, ...]
    cautions: tuple[str, ...]


def read_inputs(
    data: Any,
    *,
    prices: Any = None,
    table: Mapping[str, Any] | None = None,
    timezone: str | None = None,
    local_hours: bool = False,
    currency: str = "",
    **flags: Any,
) -> Inputs:
    """`local_hours` says that the tariff depends on the hour or the weekday."""
    for_meters, for_prices = split_options(table or {}, {**flags, "timezone": timezone}, prices)
    series = data if isinstance(data, MeterSeries) else read_meters(data, **for_meters)
    buy, sell, said = (
        (None, None, ()) if prices is None else read_prices(prices, series, currency, **for_prices)
    )
    notes = (*series.notes, *said)
    risky = [note for note in notes if note.startswith(WARNING) or (local_hours and NOT_LOCAL in note)]
    cautions = tuple(note.removeprefix(WARNING) for note in risky)
    return Inputs(series, buy, sell, tuple(note for note in notes if note not in risky), cautions)


def split_options(
    table: Mapping[str, Any], flags: Mapping[str, Any], prices: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options for the meter files, and those for the price file. A flag overrides the table.

    An option is the price file's if it names that file, or if it is about prices.
    """
    for_meters = {name: value for name, value in (*table.items(), *flags.items()) if value is not None}
    for_prices = {}
    for name in for_meters.keys() & OVERRIDES:
        values = by_file(table.get(name)) | by_file(flags.get(name))
        for file in list(values):
            is_named = "*" not in file and prices is not None and is_file(Path(file).name, name_of(prices))
            if name in PRICE_OPTIONS and prices is None:
                raise InputError(f"{flag(name)} is for a price file, and the study's [tariff] names none.")
            if name in PRICE_OPTIONS or is_named:
                for_prices[name] = values.pop(file)
        for_meters[name] = values
    return for_meters, for_prices
