"""A study's meter files and price file, read together under its `[meters]` table and the flags."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from deap_ess.arrays import Floats
from deap_ess.meters.prices import read_prices
from deap_ess.meters.read import read_meters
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
    **flags: Any,
) -> Inputs:
    """`local_hours` says that the tariff depends on the hour or the weekday."""
    options = {**(table or {}), **flags}
    series = data if isinstance(data, MeterSeries) else read_meters(data, timezone=timezone, **options)
    buy, sell, said = (None, None, ()) if prices is None else read_prices(prices, series)
    notes = (*series.notes, *said)
    cautions = tuple(note for note in notes if "Warning" in note or (local_hours and "follow UTC" in note))
    return Inputs(series, buy, sell, tuple(note for note in notes if note not in cautions), cautions)
