"""Meter data and a study, joined into the site and the batteries to choose from."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters.inputs import read_inputs
from deap_ess.meters.series import MeterSeries
from deap_ess.sizing.pricing import (
    coarse_data_notes,
    final_charges,
    final_prices,
    price_notes,
    tariff_cautions,
)
from deap_ess.sizing.schema import at
from deap_ess.sizing.study import Study, StudySource, read_study
from deap_ess.storage.battery import Battery
from deap_ess.storage.charges import USUAL_WINDOW_MINUTES
from deap_ess.storage.import_limit import check_import_limit
from deap_ess.storage.site import Site

# A year of quarter hours has 35,040. Longer series of finer steps are averaged.
_MOST_FINE_STEPS = 40_000


@dataclass(frozen=True, eq=False)
class Case:
    """A site and the batteries to choose from, ready to be sized.

    Parameters
    ----------
    site : Site
        The load, PV, tariff and grid limits.
    battery : Battery
        The range of sizes and their prices. If the study prices only its offers, this is the first of them.
    study : Study
        The study file.
    timezone : str or None
        The site's, if it was given.
    notes : tuple of str
        Everything that was guessed, filled in or simplified.
    cautions : tuple of str
        What may make the answer wrong, and so belongs beside it. None is among the `notes`.
    series : MeterSeries, optional
        The meter data as it was read.
    """

    site: Site
    battery: Battery
    study: Study
    timezone: str | None
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    series: MeterSeries | None = None


def read_case(data: Any, study: StudySource, **meter_options: Any) -> Case:
    """Join meter data and a study. Whatever is wrong with either is found here, before the long work.

    Parameters
    ----------
    data : path, list of paths, DataFrame or MeterSeries
        The meter data.
    study : path or mapping
        The study file, or the dictionary that it would give.
    **meter_options
        Those of `read_meters`. They override the study's `[meters]` table.

    Returns
    -------
    Case

    Raises
    ------
    InputError
        If the data or the study cannot be used, or no battery allowed holds the import limit.
    """
    read = read_study(study)
    rates, timezone = read.tariff, meter_options.pop("timezone", None) or read.timezone
    inputs = read_inputs(
        data,
        prices=rates.prices,
        table=read.meters,
        timezone=timezone,
        local_hours=rates.by_local_time,
        currency=read.currency,
        **meter_options,
    )
    series = inputs.series
    hours = len(series.clock) * series.step_minutes / 60
    if hours < 23:
        raise InputError(f"The meter data covers only {hours:g} hours. Give a day at least, and best a year.")
    with at(read.name):
        fine = Site(
            *(
                series.clock,
                series.step_minutes / 60,
                series.load_kw,
                series.pv_kw,
                *final_prices(rates, inputs),
            ),
            import_limit_kw=read.import_limit_kw,
            export_limit_kw=read.export_limit_kw,
            currency=read.currency,
            charges=final_charges(rates),
            curtail=read.curtail,
        )
        site = _averaged(fine)
        battery, size_notes = _on_offer(site, read)
    notes = (
        *inputs.notes,
        *price_notes(rates, inputs),
        *_averaging_notes(fine, site),
        *coarse_data_notes(site),
    )
    cautions = tuple(dict.fromkeys((*inputs.cautions, *tariff_cautions(rates, inputs, site))))
    return Case(site, battery, read, timezone, (*notes, *size_notes), cautions, series)


def _averaged(site: Site) -> Site:
    """In the longest steps of at most a quarter hour that divide the hour and every demand window."""
    minutes = site.step_hours * 60
    whole = math.gcd(
        60, *(round(each.window_minutes or USUAL_WINDOW_MINUTES) for each in site.charges.demand)
    )
    counts = [count for count in range(2, int(15.001 / minutes) + 1) if _divides(count * minutes, 60)]
    if site.steps <= _MOST_FINE_STEPS or not counts:
        return site
    fitting = [count for count in counts if _divides(count * minutes, whole)]
    if not fitting and site.steps <= 3 * _MOST_FINE_STEPS:
        return site
    count = (fitting or counts)[-1]
    blocks = site.clock.astype("datetime64[s]").astype(np.int64) // round(count * minutes * 60)
    edges = np.flatnonzero(np.diff(blocks, prepend=blocks[0] - 1, append=blocks[-1] + 1))
    starts = edges[:-1][np.diff(edges) == count]  # Incomplete steps are left out.
    members = starts[:, None] + np.arange(count)
    means = {name: getattr(site, name)[members].mean(axis=1) for name in ("load_kw", "pv_kw", "buy", "sell")}
    return replace(site, clock=site.clock[starts], step_hours=round(count * minutes) / 60, **means)


def _averaging_notes(fine: Site, site: Site) -> list[str]:
    note = (
        f"Steps of {fine.step_hours * 60:g} min were averaged to {site.step_hours * 60:g} min. Shorter peaks "
        "are smoothed, which lowers the peak import and the power that seems to be needed."
    )
    return [] if site is fine else [note]


def _divides(minutes: float, whole: int) -> bool:
    return math.isclose(minutes, round(minutes)) and whole % round(minutes) == 0


def _on_offer(site: Site, study: Study) -> tuple[Battery, list[str]]:
    """The batteries to choose from, and notes on the ranges that the study left open."""
    if not study.priced:
        like: dict[str, Any] = {"cost_per_kw": 0, "cost_per_kwh": 0, "power_kw": 0, "energy_kwh": 0}
        return study.offers[0].battery(Battery(**{**study.battery, **like})), []
    given = study.battery
    backup_kwh = given.get("backup_kwh", 0) / (1 - given.get("soc_min", Battery.soc_min))
    module_kwh = given.get("module_kwh") or 0
    daily_kwh = max(math.ceil(24 * site.typical_kw + backup_kwh), module_kwh + backup_kwh)
    ranges: dict[str, Any] = {}
    notes = []
    for key, most, why in (
        ("power_kw", math.ceil(np.abs(site.net_kw).max()), "the highest grid power"),
        (
            "energy_kwh",
            daily_kwh,
            "a mean day's exchange with the grid" + ", and the backup" * bool(backup_kwh),
        ),
    ):
        if key not in given:
            ranges[key] = (0, most)
            notes.append(f"The study gives no {key}, so sizes up to {most:g} are tried: {why}.")
    battery = Battery(**ranges, **given)
    check_import_limit(site, battery, "cyclic")
    return battery, notes
