"""Battery problems on real days: of the shipped site-year, or of a user's own meter files."""

import datetime
import logging
import lzma
import os
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from deap_ess.arrays import Floats, Timestamps
from deap_ess.errors import InputError
from deap_ess.meters.series import MeterSeries
from deap_ess.problems.battery import BatteryProblem, Encoding, check_choice
from deap_ess.problems.paper import BATTERIES, on_paper_tariff
from deap_ess.storage.battery import Battery, End
from deap_ess.storage.site import Site

Date = str | datetime.date | np.datetime64

_CREDIT = (
    "Load and PV are the SimBench profiles G0-A and PV3, scaled to peaks of 138 kW and 90 kW "
    "(www.simbench.net, Open Database License 1.0)."
)


def shipped_site() -> MeterSeries:
    """A commercial site with PV: every quarter hour of 2016, on the wall clock of Europe/Berlin."""
    packed = (files("deap_ess.problems.data") / "site_year.csv.xz").read_bytes()
    columns = [("clock", "datetime64[s]"), ("load_kw", "f8"), ("pv_kw", "f8")]
    table = np.loadtxt(lzma.decompress(packed).decode().splitlines(), columns, delimiter=",", skiprows=1)
    clock, load_kw, pv_kw = (table[column].copy() for column, _ in columns)
    return MeterSeries(clock, load_kw, pv_kw, step_minutes=15.0, notes=(_CREDIT,))


def site_day(date: Date, **options: Any) -> BatteryProblem:
    """The battery problem on a day of the shipped site, a commercial load with PV.

    Parameters
    ----------
    date : str or date
        A day of 2016, year first.
    **options
        Those of `meter_day`.

    Returns
    -------
    Problem
        With a step for each quarter hour, unless `step_minutes` says otherwise.

    Raises
    ------
    InputError
        If the date is not in 2016, or an option does not fit.

    Examples
    --------
    >>> site_day("2016-07-13", step_minutes=60)
    <Problem 'site 2016-07-13': 27 genes>
    """
    problem = meter_day(shipped_site(), date, **options)
    problem.note = _CREDIT
    return problem


def meter_day(
    source: Any,
    date: Date,
    *,
    name: str | None = None,
    encoding: Encoding = "decoded",
    end: End = "cyclic",
    parameters: str = "computed",
    battery: Battery | None = None,
    buy: ArrayLike | None = None,
    sell: ArrayLike | None = None,
    currency: str = "RMB",
    step_minutes: float | None = None,
    **reading: Any,
) -> BatteryProblem:
    """The battery problem on one calendar day of a meter file, several files or a data frame.

    It costs that day as if every day were like it, which suits a comparison of algorithms. To choose a
    battery, use `size` on a year.

    Parameters
    ----------
    source : path, list of paths, DataFrame or MeterSeries
        What `read_meters` takes, or its result. What it guesses or fills in is logged as warnings.
    date : str or date
        Year first. The source must cover all of it.
    name : str, optional
        The name in tables and figures; by default the file's and the date.
    encoding : {"decoded", "levels", "literal"}, default "decoded"
        As in `paper_day`. With more than 24 steps, "levels" comes far closer to the true front.
    end : {"cyclic", "free"}, default "cyclic"
        Whether the day ends with the state of charge that it starts with.
    parameters : {"computed", "printed"}, default "computed"
        Which of the paper's two batteries, each of up to 500 kWh.
    battery : Battery, optional
        Your own, in place of the paper's.
    buy, sell : float or array_like, optional
        Prices per kWh: one, or 24 for the hours from midnight. By default the paper's time-of-use tariff.
        Your own `buy` needs a `sell` too.
    currency : str, default "RMB"
        Labels the cost, and converts nothing.
    step_minutes : float, optional
        Averages to steps of this many minutes.
    **reading
        Options of `read_meters`. For its own `encoding` or `step_minutes`, call it yourself.

    Returns
    -------
    Problem
        Cost (currency a day) against load fluctuation (kW²·h a day), with its true front and baselines.

    Raises
    ------
    InputError
        If the source cannot be read or lacks part of the day, or an option does not fit.

    Examples
    --------
    >>> import pandas as pd
    >>> hours = pd.date_range("2024-06-01", periods=48, freq="h")
    >>> meter = pd.DataFrame({"timestamp": hours, "load_kw": 20.0 + hours.hour})
    >>> meter_day(meter, "2024-06-02", encoding="levels", buy=0.3, sell=0.05)
    <Problem 'site 2024-06-02 (levels)': 15 genes>
    """
    if encoding not in get_args(Encoding):
        raise InputError(
            f"encoding must be 'decoded', 'levels' or 'literal', not {encoding!r}. To set a file's text "
            "encoding, pass read_meters(file, encoding=...) as the source."
        )
    day, battery = _checked_date(date), _chosen_battery(parameters, battery)
    series = _series(source, reading)
    steps = _steps_of(day, series)
    site = on_paper_tariff(
        series.clock[steps], series.step_minutes / 60, series.load_kw[steps], series.pv_kw[steps]
    )
    site = replace(_priced(site, buy, sell), currency=currency)
    if step_minutes is not None:
        site = _averaged(site, step_minutes)
    if name is None:
        name = _name(source, day, encoding, end, parameters)
    return BatteryProblem(name, site, battery, encoding, end)


def _name(source: Any, day: np.datetime64, *choices: object) -> str:
    stem = Path(source).stem if isinstance(source, str | os.PathLike) else "site"
    unusual = [choice for choice in ("levels", "literal", "free", "printed") if choice in choices]
    return f"{stem} {day}" + (f" ({', '.join(unusual)})" if unusual else "")


def _series(source: Any, reading: dict[str, Any]) -> MeterSeries:
    if isinstance(source, MeterSeries):
        if reading:
            raise InputError(
                f"{', '.join(reading)}: no such option for a day that is already read. The options are "
                f"{', '.join(meter_day.__kwdefaults__ or ())}."
            )
        return source
    from deap_ess.meters.read import read_meters  # pandas, which the shipped site can do without

    series = read_meters(source, **reading)
    for note in series.notes:
        logging.getLogger(__name__).warning(note)
    return series


def _checked_date(date: Date) -> np.datetime64:
    # Through the text, so that a timestamp with an offset gives its own day and not the day in UTC.
    try:
        return np.datetime64(datetime.datetime.fromisoformat(str(date).strip()).date())
    except ValueError:
        raise InputError(f"{date!r} is not a date; write it year first, like '2016-07-13'.") from None


def _chosen_battery(parameters: str, battery: Battery | None) -> Battery:
    check_choice("parameters", parameters, BATTERIES)
    if battery is None:
        return BATTERIES[parameters]
    if not isinstance(battery, Battery):
        raise InputError(f"battery must be a problems.Battery(...), not {battery!r}.")
    if parameters != "computed":
        raise InputError(f"parameters={parameters!r} and battery both choose the battery; give only one.")
    return battery


def _steps_of(day: np.datetime64, series: MeterSeries) -> slice:
    """Where `day` is in the series, if all of it is there."""
    days = series.clock.astype("datetime64[D]")
    found = np.flatnonzero(days == day)
    if not len(found):
        cause = (
            "that day was left out" if days[0] < day < days[-1] else f"they run from {days[0]} to {days[-1]}"
        )
        raise InputError(f"The meter data hold nothing for {day}: {cause}. Choose another date.")
    first, last = int(found[0]), int(found[-1])
    step = np.timedelta64(round(series.step_minutes * 60), "s")
    start, stop = series.clock[first], series.clock[last] + step
    # Some zones skip the hour on either side of midnight, so a day is also whole where the next one adjoins.
    skipped = np.timedelta64(1, "h")
    begins = start - day < step or (first > 0 and start - series.clock[first - 1] <= step + skipped)
    ends = stop >= day + np.timedelta64(1, "D") or (
        last + 1 < len(days) and series.clock[last + 1] - stop <= skipped
    )
    if not (begins and ends):
        span = f"{start.item():%H:%M} to {stop.item():%H:%M}".replace("to 00:00", "to 24:00")
        raise InputError(f"The meter data cover only {span} of {day}; choose a date that they cover whole.")
    return slice(first, last + 1)


def _priced(site: Site, buy: ArrayLike | None, sell: ArrayLike | None) -> Site:
    if buy is not None and sell is None:
        raise InputError("With your own buy prices, give sell too; write sell=0 if exports earn nothing.")
    given = {role: prices for role, prices in (("buy", buy), ("sell", sell)) if prices is not None}
    by_step: dict[str, Any] = {role: _by_step(role, prices, site.clock) for role, prices in given.items()}
    return replace(site, **by_step)


def _by_step(role: str, prices: ArrayLike, clock: Timestamps) -> Floats:
    try:
        hourly = np.broadcast_to(np.array(prices, dtype=float), 24)
    except (TypeError, ValueError):
        hourly = np.full(24, np.nan)
    if not np.isfinite(hourly).all():
        raise InputError(f"{role}={prices!r} is no tariff; give one price per kWh, or 24, one for each hour.")
    by_step: Floats = hourly[clock.astype("datetime64[h]").astype(np.int64) % 24]
    return by_step


def _averaged(site: Site, step_minutes: float) -> Site:
    own_minutes = site.step_hours * 60
    choices = {
        round(count * own_minutes, 6): count for count in range(1, site.steps) if site.steps % count == 0
    }
    if not isinstance(step_minutes, int | float | np.number) or step_minutes not in choices:
        raise InputError(
            f"step_minutes={step_minutes!r} does not fit this day's {site.steps} steps of {own_minutes:g} "
            f"minutes; choose one of {', '.join(f'{choice:g}' for choice in choices)}."
        )
    count = choices[step_minutes]
    means = {
        column: getattr(site, column).reshape(-1, count).mean(axis=1)
        for column in ("load_kw", "pv_kw", "buy", "sell")
    }
    return replace(site, clock=site.clock[::count], step_hours=step_minutes / 60, **means)
