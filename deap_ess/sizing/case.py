"""Meter data and a study, joined into the site and the batteries to choose from."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters.inputs import read_inputs
from deap_ess.meters.series import MeterSeries
from deap_ess.sizing.study import Study, StudySource, read_study
from deap_ess.sizing.study.pricing import (
    coarse_data_notes,
    final_charges,
    final_prices,
    price_notes,
    tariff_cautions,
    unit_cautions,
)
from deap_ess.sizing.study.schema import at
from deap_ess.storage.battery import Battery
from deap_ess.storage.charges import USUAL_WINDOW_MINUTES
from deap_ess.storage.import_limit import check_import_limit
from deap_ess.storage.site import Site

# A year of quarter hours has 35,040. Longer series of finer steps are averaged.
_MOST_FINE_STEPS = 40_000
# A part of a day that is a smaller share of the data does no harm.
_LEAST_SKEW = 0.003


@dataclass(frozen=True, eq=False)
class Case:
    """A site and the batteries to choose from, ready to be sized.

    If the study prices only its offers, `battery` is one of them. `notes` say what was guessed, filled in or
    simplified, and `cautions` what may make the answer wrong.
    """

    site: Site
    battery: Battery
    study: Study
    timezone: str | None
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    series: MeterSeries | None = None


def read_case(data: Any, study: StudySource, besides: Any = None, **meter_options: Any) -> Case:
    """Join meter data and a study. Whatever is wrong with either is found here, before the long work."""
    case = read_site(data, read_study(study), besides, **meter_options)
    with at(case.study.name):
        battery, notes = _on_offer(case.site, case.study)
    return replace(case, battery=battery, notes=(*case.notes, *notes))


def read_site(data: Any, read: Study, besides: Any = None, **meter_options: Any) -> Case:
    """The same with no sizes to choose from. The options of `read_meters` override the study's `[meters]`.

    Those that name a file of the data `besides` are left to its own reading.
    """
    others = {path.name for path in files_of(besides)} - {path.name for path in files_of(data)}
    table, meter_options = (
        {
            option: {file: each for file, each in value.items() if Path(file).name not in others}
            if isinstance(value, Mapping)
            else value
            for option, value in options.items()
        }
        for options in (read.meters, meter_options)
    )
    rates, timezone = read.tariff, meter_options.pop("timezone", None) or read.timezone
    inputs = read_inputs(
        data,
        prices=rates.prices,
        table=table,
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
    site, left_out = _whole_days(averaged := _averaged(fine))
    notes = (
        *inputs.notes,
        *price_notes(rates, inputs),
        *_averaging_notes(fine, averaged),
        *left_out,
        *coarse_data_notes(site),
    )
    doubts = *inputs.cautions, *unit_cautions(site, read.price_per_kwh), *tariff_cautions(rates, inputs, site)
    return Case(
        site, Battery(0, 0, (0, 0), (0, 0)), read, timezone, notes, tuple(dict.fromkeys(doubts)), series
    )


def files_of(data: Any) -> list[Path]:
    """The paths among meter data."""
    sources = data if isinstance(data, list | tuple) else [data]
    return [Path(each) for each in sources if isinstance(each, str | os.PathLike)]


def short_data_cautions(site: Site) -> list[str]:
    days = f"{round(site.days, 1):g} day{'' if round(site.days, 1) == 1 else 's'}"
    caution = (
        f"The data covers {days}, less than a year. Yearly figures are scaled up from it, and the rest of "
        "the year may change the answer."
    )
    return [caution] * (site.days < 364.9)


def _whole_days(site: Site) -> tuple[Site, list[str]]:
    """Without the part of a day that would skew a short record, such as one more night than day."""
    per_day, minute = round(24 / site.step_hours), site.clock.astype("datetime64[m]").astype(np.int64)
    end = minute[-1] + round(60 * site.step_hours)
    extra = round((end - minute[0]) % 1440 / 60 / site.step_hours)
    if min(extra, per_day - extra, site.steps % per_day) <= _LEAST_SKEW * site.steps or site.steps <= per_day:
        return site, []
    which, kept = ("first", slice(extra, None)) if end % 1440 == 0 else ("last", slice(-extra))
    hours = f"{extra * site.step_hours:.3g} h"
    return site.only(kept), [f"The {which} {hours} were left out, so that each time of day counts equally."]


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
