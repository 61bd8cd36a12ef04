"""The `[pv]` table of a study file, and the panels that it gives a site."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters.series import MeterSeries
from deap_ess.sizing.study.profile import lay_on, read_profile
from deap_ess.sizing.study.schema import PV, amount, at, checked, path_of, positive, require
from deap_ess.storage.battery import Battery, check_number, checked_range
from deap_ess.storage.finance import Investment
from deap_ess.storage.panels import Panels
from deap_ess.storage.site import Site

# The kW that a kWp can peak at: on a cold clear day, and in a dark winter's week.
_HIGHEST_PEAK, _LOWEST_PEAK = 1.35, 0.03


@dataclass(frozen=True, eq=False)
class PvTable:
    """`profile` is a path, a data frame, or None for the site's own PV. It is the output of `its_kwp`."""

    one_kwp: Investment
    fixed_cost: float
    kwp: tuple[float, float] | None
    profile: Any
    its_kwp: float | None


def read_pv(table: Mapping[str, Any], folder: Path, battery: Battery) -> PvTable:
    """The discount rate and the growth of prices are the battery's."""
    checked(table, PV)
    require(table, cost_per_kwp="the installed price of one kWp of panels")
    profile = table.get("profile")
    if (profile is None) == (table.get("existing_kwp") is None):
        raise InputError(
            "give either `profile`, a file of hourly output from PVGIS or PVWatts, or `existing_kwp`, the "
            "size of the PV in the meter data."
        )
    if profile is None and "profile_kwp" in table:
        raise InputError("`profile_kwp` is the size behind a `profile`; beside `existing_kwp`, leave it out.")
    if profile is not None and not hasattr(profile, "columns"):
        profile = path_of(table, "profile", folder, "a file from PVGIS or PVWatts")
    terms = {"years": table.get("years", 25), "upkeep_per_year": table.get("upkeep_per_year", 0.0)}
    for key, value in terms.items():
        check_number(key, value)
    terms |= {"discount_rate": battery.discount_rate, "growth": battery.price_growth}
    one_kwp = Investment(amount(table, "cost_per_kwp", 0.0), 0.0, **terms)
    kwp = checked_range("kwp", table["kwp"]) if "kwp" in table else None
    its_kwp = positive(table, "existing_kwp" if profile is None else "profile_kwp")
    return PvTable(one_kwp, amount(table, "fixed_cost", 0.0), kwp, profile, its_kwp)


def panels_for(
    pv: PvTable, site: Site, series: MeterSeries, timezone: str | None
) -> tuple[Panels, list[str], list[str]]:
    """The panels on a site's steps, with notes and cautions."""
    notes, cautions, kwp = list[str](), list[str](), pv.its_kwp or 1.0
    if pv.profile is None:
        kw, key, peak_kw = np.maximum(site.pv_kw, 0.0), "existing_kwp", site.pv_kw.max()
        if not kw.any() or sees_only_the_grid(site, series):
            has = "only import and export, which hide the PV used on the spot" if kw.any() else "no PV"
            raise InputError(
                f"the meter data has {has}, so there is no shape for `existing_kwp` to scale. Give a "
                "`profile` from PVGIS or PVWatts in its place, or add the inverter's own readings."
            )
    else:
        with at(pv.profile.name if isinstance(pv.profile, Path) else "profile"):
            profile = read_profile(pv.profile, timezone)
            kw, notes, cautions = lay_on(profile, site, series)
        kwp, key, peak_kw = pv.its_kwp or profile.kwp or 1.0, "profile_kwp", profile.kw.max()
        if profile.kwp and not math.isclose(kwp, profile.kwp, rel_tol=0.01):
            cautions.append(f"The PV profile says that it is of {profile.kwp:g} kWp, but {key} = {kwp:g}.")
        if site.tariff.demand:
            notes.append("The profile lacks the site's own clouds, so what it takes off a peak is less sure.")
    if not _LOWEST_PEAK <= peak_kw / kwp <= _HIGHEST_PEAK:
        raise InputError(
            f"the PV output peaks at {peak_kw:.4g} kW, which does not fit {kwp:g} kWp. Set `{key}` to the "
            "size of the panels behind it, and check that its unit is right."
        )
    per_kwp = kw / kwp
    yearly_kwh, hours = 8760 * per_kwp.mean(), site.clock.astype("datetime64[m]").astype(np.int64) % 1440 / 60
    notes.append(f"A kWp of new panels yields {yearly_kwh:,.0f} kWh a year.")
    if site.days > 300 and not 500 < yearly_kwh < 2900:
        cautions.append(f"{notes.pop()} Panels give 700 to 2,200, so check `{key}`.")
    if not 9.5 < (noon := per_kwp @ (hours + site.step_hours / 2) / (per_kwp.sum() or 1)) < 15.5:
        cautions.append(f"The new panels' output centres on {noon:.0f}:00; check the study's `timezone`.")
    most = math.ceil(2 * site.load_kw.mean() / max(per_kwp.mean(), 0.02))
    if pv.kwp is None:
        notes.append(f"The study gives no kwp, so sizes up to {most:g} are tried: they yield twice the load.")
    return Panels(per_kwp, pv.kwp or (0.0, most), pv.one_kwp, pv.fixed_cost), notes, cautions


def sees_only_the_grid(site: Site, series: MeterSeries) -> bool:
    """Whether the load and the PV are really import and export: then the load stops while the sun shines."""
    idle = site.load_kw < 0.02 * site.load_kw.mean()
    told = any("export for the PV" in note for note in series.notes)
    return told or bool(site.pv_kw[idle].sum() > 0.5 * site.pv_kw.sum() > 0)
