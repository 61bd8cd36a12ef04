"""Meter data and a study, joined into the site and the batteries to choose from."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters.inputs import read_inputs
from deap_ess.sizing.study import Study, StudySource, read_study
from deap_ess.sizing.study.pricing import final_charges, final_prices, price_notes, tariff_cautions
from deap_ess.sizing.study.pv_table import panels_for, sees_only_the_grid
from deap_ess.sizing.study.schema import BACKUP, PV, at
from deap_ess.storage.backup import Backup
from deap_ess.storage.battery import Battery
from deap_ess.storage.charges import USUAL_WINDOW_MINUTES
from deap_ess.storage.import_limit import check_import_limit
from deap_ess.storage.panels import Panels
from deap_ess.storage.site import Site

# A year of quarter hours has 35,040. Longer series of finer steps are averaged.
_MOST_FINE_STEPS = 40_000
# A part of a day that is a smaller share of the data does no harm.
_LEAST_SKEW = 0.003


@dataclass(frozen=True, eq=False)
class Case:
    """A site and the batteries to choose from, ready to be sized.

    If the study prices only its offers, `battery` is one of them. `notes` say what was guessed, filled in or
    simplified, and `cautions` what may make the answer wrong. Under `[backup]` each battery has its reserve,
    but for the offers named in `no_backup`, which cannot give it.
    """

    site: Site
    battery: Battery
    study: Study
    timezone: str | None
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    panels: Panels | None = None
    offers: Mapping[str, Battery] = field(default_factory=dict)
    no_backup: tuple[str, ...] = ()
    without_backup: "Case | None" = None

    def site_with(self, kwp: float) -> Site:
        return self.panels.on(self.site, kwp) if self.panels else self.site


def read_case(data: Any, study: StudySource, besides: Any = None, **meter_options: Any) -> Case:
    """Join meter data and a study. Whatever is wrong with either is found here, before the long work."""
    case = read_site(data, read_study(study), besides, **meter_options)
    with at(case.study.name):
        case = _on_offer(case)
        if case.study.backup is not None:
            with at(BACKUP):
                case = _with_backup(case, case.study.backup)
        if case.study.priced:
            check_import_limit(case.site, case.battery, "cyclic")
    return case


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
            *(series.clock, series.step_minutes / 60, series.load_kw, series.pv_kw),
            *final_prices(rates, inputs),
            import_limit_kw=read.import_limit_kw,
            export_limit_kw=read.export_limit_kw,
            currency=read.currency,
            charges=final_charges(rates),
            curtail=read.curtail,
        )
    site, left_out = _whole_days(averaged := _averaged(fine))
    notes = [*inputs.notes, *_averaging_notes(fine, averaged), *left_out, *price_notes(rates, inputs, site)]
    panels, said, unsure = None, list[str](), list[str]()
    if read.pv is not None:
        with at(f"{read.name}: {PV}"):
            panels, said, unsure = panels_for(read.pv, site, series, timezone)
    terms = (read.battery, *(offer.terms for offer in read.offers))
    if (read.backup or any("inverter_kw" in each for each in terms)) and sees_only_the_grid(site, series):
        unsure.append(
            "The meter data has only import and export. They hide the PV that is used on the spot, so the "
            "load in an outage, and the PV through a hybrid inverter, are higher than they seem."
        )
    cautions = tuple(
        dict.fromkeys((*inputs.cautions, *tariff_cautions(rates, inputs, site, read.price_per_kwh), *unsure))
    )
    return Case(site, read.terms, read, timezone, (*notes, *said), cautions, panels)


def files_of(data: Any) -> list[Path]:
    """The paths among meter data."""
    sources = data if isinstance(data, list | tuple) else [data]
    return [Path(each) for each in sources if isinstance(each, str | os.PathLike)]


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


def _on_offer(case: Case) -> Case:
    """With the batteries to choose from, and notes on the ranges that the study left open."""
    study, site, given = case.study, case.site, case.study.battery
    offers = {offer.name: offer.battery(study.terms) for offer in study.offers}
    if not study.priced:
        return replace(case, battery=next(iter(offers.values())), offers=offers)
    most_kw, backup_kwh = float(np.abs(site.net_kw).max()), study.terms.smallest_kwh
    if study.backup is not None:
        outage_kw, outage_kwh = study.backup.outages(site, study.terms)
        most_kw = max(most_kw, outage_kw.max())
        backup_kwh = max(backup_kwh, outage_kwh.max() / (1 - study.terms.soc_min))
    if case.panels is not None:  # The surplus of as many panels as yield the load is worth storing.
        peak_kw, mean_kw = case.panels.kw_per_kwp.max(), case.panels.kw_per_kwp.mean()
        most_kw = max(most_kw, peak_kw * min(case.panels.kwp[1], site.load_kw.mean() / max(mean_kw, 0.02)))
    daily_kwh = max(math.ceil(24 * site.typical_kw + backup_kwh), (study.terms.module_kwh or 0) + backup_kwh)
    exchange = "a mean day's exchange with the grid" + ", and the backup" * bool(backup_kwh)
    ranges, notes = dict[str, Any](), list(case.notes)
    for key, most, why in (
        ("power_kw", math.ceil(most_kw), "the highest grid power"),
        ("energy_kwh", daily_kwh, exchange),
    ):
        if key not in given:
            ranges[key] = (0, most)
            notes.append(f"The study gives no {key}, so sizes up to {most:g} are tried: {why}.")
    return replace(case, battery=Battery(**ranges, **given), offers=offers, notes=tuple(notes))


def _with_backup(case: Case, backup: Backup) -> Case:
    short = tuple(name for name, each in case.offers.items() if not backup.needs(case.site, each)[2])
    offers = {name: b if name in short else backup.equip(case.site, b) for name, b in case.offers.items()}
    battery = backup.equip(case.site, case.battery) if case.study.priced else next(iter(offers.values()))
    free = replace(case, study=replace(case.study, backup=None))
    return replace(case, battery=battery, offers=offers, no_backup=short, without_backup=free)
