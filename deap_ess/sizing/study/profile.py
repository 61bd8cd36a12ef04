"""A profile of PV output, as PVGIS or PVWatts write it or as a meter file, laid on a site's steps."""

import csv
import json
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from deap_ess.arrays import Floats, Timestamps
from deap_ess.errors import InputError
from deap_ess.meters.read import read_meters
from deap_ess.meters.series import MeterSeries
from deap_ess.meters.text import read_text
from deap_ess.storage.site import Site

_HEADER = re.compile(r'^\W*(time)"? *([,;\t]).*\n\W*\d{8}:|^\W*month"? *([,;\t])[" ]*day\b', re.I | re.M)
_KWP = re.compile(r'(?:\(kWp\)|DC System Size \(kW\)|"peak_power")[^\w\n]+(\d+(?:[.,]\d+)?)', re.I)
_LONGITUDE = re.compile(r"\bLong(?:itude)?\b *(\(.*?\))?[^\w\n-]+(-?\d+(?:[.,]\d+)?)", re.I)
_PVWATTS = "ac system output (w)"
_BINARY = (".xlsx", ".xls", ".ods", ".zip", ".gz")
_HOUR = np.timedelta64(3600, "s")


@dataclass(frozen=True, eq=False)
class Profile:
    """The mean `kw` of steps that begin at `starts`, on one kind of `clock`. The file may state the rest."""

    starts: Timestamps
    kw: Floats
    clock: Literal["UTC", "local standard time", "the site's clock"]
    step_hours: float = 1.0
    kwp: float | None = None
    longitude: float | None = None


def read_profile(source: Any, timezone: str | None) -> Profile:
    """`source` is a path or a data frame."""
    content = read_text(source) if isinstance(source, Path) and source.suffix.lower() not in _BINARY else ""
    table = _table(content) if isinstance(source, Path) else source.reset_index()
    table = table.rename(columns=lambda name: str(name).strip().lower())
    stated, place = _KWP.search(content[:5000]), _LONGITUDE.search(content[:5000])
    kwp = float(stated[1].replace(",", ".")) if stated else None
    longitude = float(place[2].replace(",", ".")) * (-1 if "W" in (place[1] or "") else 1) if place else None
    if {"month", "day", "hour", _PVWATTS} <= set(table):
        parts = table[["month", "day", "hour"]].apply(pd.to_numeric, errors="coerce")
        times = pd.to_datetime(parts.assign(year=2001), errors="coerce")
        return Profile(*_readings(times, table[_PVWATTS]), "local standard time", 1.0, kwp, longitude)
    if {"time", "p"} <= set(table):
        times = pd.to_datetime(table["time"], format="%Y%m%d:%H%M", errors="coerce", utc=True)
        return Profile(*_readings(times.dt.tz_localize(None), table["p"]), "UTC", 1.0, kwp, longitude)
    if re.search("PVGIS|PVWatts", content, re.I):
        raise InputError(
            'it has no PV power by the hour. In PVGIS, download "Hourly data" with "PV power" ticked; in '
            "PVWatts, the hourly results."
        )
    try:
        series = read_meters(source, timezone=timezone)
    except InputError:  # The reader wants a load too.
        series = read_meters(source, timezone=timezone, quantity="load")
    starts, firsts = np.unique(series.clock, return_index=True)
    kw = series.pv_kw if series.pv_kw.any() else series.load_kw
    return Profile(starts, kw[firsts], "the site's clock", series.step_minutes / 60)


def _table(content: str) -> pd.DataFrame:
    """The rows under a header of PVGIS or PVWatts, or none."""
    if content.lstrip().startswith("{"):
        try:
            return pd.DataFrame(json.loads(content)["outputs"]["hourly"])
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError("it is not PVGIS's JSON of hourly data. Download that again.") from None
    content = "\n".join(filter(str.strip, content.splitlines()))
    if not (found := _HEADER.search(content)):
        return pd.DataFrame()
    lines = content[content.rfind("\n", 0, found.end(2 if found[1] else 3)) + 1 :].split("\n")
    split = partial(csv.reader, delimiter=found[2] or found[3], skipinitialspace=True)
    names, *rows = (next(split([line])) for line in lines)  # Line by line, as a quote may be left open.
    table = pd.DataFrame([dict(zip(names, row, strict=False)) for row in rows])
    return table.replace(",", ".", regex=True) if ";" in (found[2], found[3]) else table


def _readings(times: "pd.Series[Any]", watts: "pd.Series[Any]") -> tuple[Timestamps, Floats]:
    """A reading stands for the hour that it falls in. Rows with no time are totals or a legend."""
    kw = pd.to_numeric(watts[times.notna()], errors="coerce").astype(float) / 1000
    if not len(kw) or not np.isfinite(kw).all():
        where = "".join(f" on {time:%d %B at %H:%M}" for time in times[kw.index[~np.isfinite(kw)][:1]])
        raise InputError(f"it has no reading{where}. Download it again, and give it as it is.")
    hourly = kw.groupby(times.dt.floor("h")).mean()
    return hourly.index.to_numpy("datetime64[s]"), np.asarray(hourly, dtype=float)


def lay_on(profile: Profile, site: Site, series: MeterSeries) -> tuple[Floats, list[str], list[str]]:
    """The kW in each of the site's steps, by date and time of day, with notes and cautions.

    The site's own year is taken if the profile has it, and otherwise the one nearest to the mean yield.
    """
    times, cautions = _on_its_clock(profile, site, series)
    starts, length = (profile.starts - profile.starts[0]) / _HOUR, profile.step_hours
    kwh = np.append(0.0, np.cumsum(np.maximum(profile.kw, 0.0) * length))
    edges, sums = np.column_stack([starts, starts + length]).ravel(), np.repeat(kwh, 2)[1:-1]
    years, year = np.unique(profile.starts.astype("datetime64[Y]"), return_inverse=True)
    yields = np.bincount(year, profile.kw)
    months, kw, used = times.astype("datetime64[M]"), np.full(site.steps, np.nan), dict[str, None]()
    for to in [times.astype("datetime64[Y]"), *years[np.argsort(np.abs(yields - yields.mean()))]]:
        month = to + (months - times.astype("datetime64[Y]"))
        moved = month + (times - months)
        moved -= (moved.astype("datetime64[M]") != month) * 24 * _HOUR  # 29 February
        hours = (moved - profile.starts[0]) / _HOUR
        found = np.isnan(kw) & (np.searchsorted(edges, hours + 1e-6, "right") % 2 == 1)
        energy = np.interp(hours[found] + site.step_hours, edges, sums) - np.interp(hours[found], edges, sums)
        kw[found] = energy / site.step_hours
        used |= dict.fromkeys(np.unique(moved[found].astype("datetime64[Y]")).astype(str).tolist())
    if (missing := np.isnan(kw)).sum() * site.step_hours > max(0.02 * 24 * site.days, 14 * (site.days > 2)):
        first, last = (f"{each.item():%d %B}" for each in profile.starts[[0, -1]])
        raise InputError(
            f"it runs from {first} to {last}, and lacks {100 * missing.mean():.0f} % of the load's dates, "
            f"such as {site.clock[missing][missing.sum() // 2].item():%d %B}. Give one of a whole year."
        )
    when = "a typical year" if profile.clock == "local standard time" else " and ".join(used)
    notes = [f"The PV profile is of {when}, in {profile.clock}, and is laid on the load by date and time."]
    if missing.any():
        notes.append(f"The PV profile lacks {missing.sum() * site.step_hours:g} h, which count as dark.")
    return np.nan_to_num(kw), notes, cautions


def _on_its_clock(profile: Profile, site: Site, series: MeterSeries) -> tuple[Timestamps, list[str]]:
    """The site's steps on the profile's clock. What the site's own does not tell, the longitude must."""
    wall, zone = site.clock.astype("datetime64[s]"), series.zone
    if profile.clock == "the site's clock":
        return wall, []
    instants = wall if zone is None else zone.instants(wall.astype(np.int64)).astype("datetime64[s]")
    known, standard = (zone.known, zone.standard) if zone else (False, 0)
    near = profile.longitude is None or abs(standard / 3600 - profile.longitude / 15) < 3.5
    if profile.clock == "UTC" and known:
        return instants, []
    if profile.clock != "UTC" and (not known or (zone and zone.local and near)):
        return instants + np.timedelta64(standard, "s"), []
    fix = 'Give the site\'s `timezone` at the top of the study, such as "Europe/Berlin".'
    if profile.longitude is None:
        raise InputError(f"it is in {profile.clock}, and the site's time zone is not known. {fix}")
    offset = round(profile.longitude / 15)
    shift = standard - 3600 * offset if profile.clock == "UTC" else 3600 * offset
    caution = (
        f"The PV profile is in {profile.clock}, and the site's standard time was taken as UTC{offset:+} "
        f"from its longitude, which may be an hour or two off. {fix}"
    )
    return instants + np.timedelta64(shift, "s"), [caution]
