"""Meter data and a study, joined into the site and the batteries to choose from."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.meters.prices import read_prices
from deap_ess.meters.read import read_meters
from deap_ess.meters.series import MeterSeries
from deap_ess.sizing.keys import at
from deap_ess.sizing.study import Study, StudySource, read_study
from deap_ess.storage.battery import Battery
from deap_ess.storage.import_limit import check_import_limit
from deap_ess.storage.site import Site
from deap_ess.storage.tariff import step_prices

# A year of quarter hours has 35,040. Longer series of finer steps are averaged.
_MOST_FINE_STEPS = 40_000


@dataclass(frozen=True, eq=False)
class Case:
    """`notes` tell the user of everything that was guessed, filled in or simplified."""

    site: Site
    battery: Battery
    study: Study
    timezone: str | None
    notes: tuple[str, ...]


def read_case(data: Any, study: StudySource, **meter_options: Any) -> Case:
    """Everything that can be wrong with the input is found here, before the long work starts."""
    read = read_study(study)
    timezone = meter_options.pop("timezone", None) or read.timezone
    series = data if isinstance(data, MeterSeries) else read_meters(data, timezone=timezone, **meter_options)
    hours = len(series.clock) * series.step_minutes / 60
    if hours < 23:
        raise InputError(f"The meter data covers only {hours:g} hours. Give a day at least, and best a year.")
    notes = list(series.notes)
    buy, sell = _prices(series, read, notes)
    site = Site(
        *(series.clock, series.step_minutes / 60, series.load_kw, series.pv_kw, buy, sell),
        *(read.tariff.demand_charge, read.import_limit_kw, read.export_limit_kw, read.currency),
    )
    site = _averaged(site, notes)
    battery = _on_offer(site, read, notes)
    with at(read.name):
        check_import_limit(site, battery, "cyclic")
    return Case(site, battery, read, timezone, tuple(notes))


def _prices(series: MeterSeries, study: Study, notes: list[str]) -> tuple[Floats, Floats]:
    tariff = study.tariff
    buy: Floats | float | None = tariff.buy
    sell: Floats | float | None = tariff.sell
    if tariff.prices is not None:
        buy, listed_sell, price_notes = read_prices(tariff.prices, series)
        notes += price_notes
        for side, listed, flat in (("buy", buy, tariff.buy), ("sell", listed_sell, tariff.sell)):
            if listed is not None and flat is not None:
                notes.append(f"The price file gives the {side} price, so {side} = {flat:g} is not used.")
        sell = sell if listed_sell is None else listed_sell
    if sell is None and all(period.sell is None for period in tariff.periods):
        sell = 0.0
        notes.append("The study gives no sell price, so exported energy earns nothing.")
    with at(study.name):
        return (
            step_prices(tariff.periods, "buy", series.clock, series.step_minutes, buy),
            step_prices(tariff.periods, "sell", series.clock, series.step_minutes, sell),
        )


def _averaged(site: Site, notes: list[str]) -> Site:
    """In the longest steps of at most a quarter hour that divide the hour. Incomplete ones are left out."""
    minutes = site.step_hours * 60
    counts = [count for count in range(2, 16) if count * minutes < 15.001 and _divides_hour(count * minutes)]
    if site.steps <= _MOST_FINE_STEPS or not counts:
        return site
    count = counts[-1]
    blocks = site.clock.astype("datetime64[s]").astype(np.int64) // round(count * minutes * 60)
    edges = np.flatnonzero(np.diff(blocks, prepend=blocks[0] - 1, append=blocks[-1] + 1))
    starts = edges[:-1][np.diff(edges) == count]
    members = starts[:, None] + np.arange(count)
    notes.append(
        f"Steps of {minutes:g} min were averaged to {count * minutes:g} min. Shorter peaks are smoothed, "
        "which lowers the peak import and the power that seems to be needed."
    )
    means = {name: getattr(site, name)[members].mean(axis=1) for name in ("load_kw", "pv_kw", "buy", "sell")}
    return replace(site, clock=site.clock[starts], step_hours=round(count * minutes) / 60, **means)


def _divides_hour(minutes: float) -> bool:
    return math.isclose(minutes, round(minutes)) and 60 % round(minutes) == 0


def _on_offer(site: Site, study: Study, notes: list[str]) -> Battery:
    peak_kw = math.ceil(np.abs(site.net_kw).max())
    daily_kwh = max(math.ceil(24 * site.typical_kw), study.battery.get("module_kwh") or 0)
    ranges: dict[str, Any] = {}
    for key, most, why in (
        ("power_kw", peak_kw, "the highest grid power"),
        ("energy_kwh", daily_kwh, "a mean day's exchange with the grid"),
    ):
        if key not in study.battery:
            ranges[key] = (0, most)
            notes.append(f"The study gives no {key}, so sizes up to {most:g} are tried: {why}.")
    return Battery(**ranges, **study.battery)
