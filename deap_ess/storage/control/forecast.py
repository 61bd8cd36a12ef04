"""Load and PV of the coming hours, by exponential smoothing of earlier days and of the last hours."""

from typing import NamedTuple

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.storage.site import Site

HORIZON_HOURS = 23
LOAD_DAYS = 4
PV_DAYS = 10


class Correction(NamedTuple):
    """The share by which the last `hours` ran above their usual power, and how much of it will last.

    It is a share of at least `least_share` of the highest usual power. Otherwise a machine that starts early,
    or an inverter's draw at night, would double the day's forecast.
    """

    hours: float
    weight: float
    half_life_hours: float
    least_share: float


# One for a passing machine or cloud, and one for a busy or a dull day.
LOAD_CORRECTIONS = (Correction(0.25, 0.5, 2, 0.1), Correction(3, 0.6, 48, 0.3))
PV_CORRECTIONS = (Correction(0.25, 0.95, 3, 0.07), Correction(8, 0.2, 72, 0.02))


class Series(NamedTuple):
    """One of load and PV. A step's usual power is known a horizon before it; the first day's load is NaN.

    Each correction has a column: its share at each step in `excess`, its weight at each lead in `lasting`.
    """

    measured_kw: Floats
    usual_kw: Floats
    excess: Floats
    lasting: Floats


class Forecast(NamedTuple):
    """`horizon` is a number of steps."""

    horizon: int
    step_hours: float
    load: Series
    pv: Series


def slots_and_kinds(site: Site) -> tuple[Integers, Integers]:
    """Each step's place in its day, and the kind of that day."""
    dates = site.clock.astype("datetime64[D]")
    slots = np.floor((site.clock - dates) / np.timedelta64(1, "h") / site.step_hours + 1e-6).astype(np.int64)
    weekdays = (dates.astype(np.int64) + 3) % 7
    day_kinds = np.maximum(weekdays - 4, 0)  # working day, Saturday, Sunday
    day_kinds[np.isin(dates, np.array(site.charges.holidays, "datetime64[D]"))] = 2
    return slots, day_kinds


def week_hours(site: Site) -> Integers:
    """Each step's hour: from 0 on working days, and from 24 on others."""
    hours: Integers = site.clock.astype("datetime64[h]").astype(np.int64) % 24
    return hours + 24 * (slots_and_kinds(site)[1] > 0)


def forecast(site: Site) -> Forecast:
    load_kw, pv_kw = np.array(site.load_kw, dtype=float), np.array(site.pv_kw, dtype=float)
    slots, day_kinds = slots_and_kinds(site)
    horizon = int(HORIZON_HOURS / site.step_hours)
    like_days = _smoothed_earlier(load_kw, 3 * slots + day_kinds, LOAD_DAYS, horizon)
    any_days = _smoothed_earlier(load_kw, slots, LOAD_DAYS, horizon)
    usual_load = np.where(np.isnan(like_days), any_days, like_days)
    usual_pv = _smoothed_earlier(pv_kw, slots, PV_DAYS, horizon)
    load = _corrected(load_kw, usual_load, LOAD_CORRECTIONS, horizon, site.step_hours)
    pv = _corrected(pv_kw, usual_pv, PV_CORRECTIONS, horizon, site.step_hours)
    return Forecast(horizon, float(site.step_hours), load, pv._replace(usual_kw=np.nan_to_num(usual_pv)))


@kernel
def expected_net_kw(seen: Forecast, now: int) -> Floats:
    """Load less PV from step `now`, where it is measured, to the horizon."""
    load, pv = seen.load, seen.pv
    net_kw = np.full(min(seen.horizon + 1, len(load.usual_kw) - now), load.measured_kw[now])
    net_kw -= pv.measured_kw[now]
    for lead in range(1, len(net_kw)):
        load_kw, pv_kw = load.usual_kw[now + lead], pv.usual_kw[now + lead]
        if not np.isnan(load_kw):
            net_kw[lead] = load_kw * _factor(load, now, lead) - pv_kw * _factor(pv, now, lead)
    return net_kw


@inlined
def _factor(series: Series, now: int, lead: int) -> float:
    excess, lasting = series.excess, series.lasting
    factor: float = max(1 + excess[now, 0] * lasting[lead, 0] + excess[now, 1] * lasting[lead, 1], 0.0)
    return factor


@kernel
def _smoothed_earlier(values: Floats, kinds: Integers, count: int, lag: int) -> Floats:
    """For each step, the smoothed value of the steps of its kind that lie `lag` or more steps back.

    That is their mean until there are `count` of them. Each later one moves it by `1 / count` of the gap.
    """
    latest, seen = np.zeros(kinds.max() + 1), np.zeros(kinds.max() + 1, np.int64)
    smoothed = np.full(len(values), np.nan)
    for step in range(lag, len(values)):
        known, wanted = kinds[step - lag], kinds[step]
        seen[known] += 1
        latest[known] += (values[step - lag] - latest[known]) / min(seen[known], count)
        if seen[wanted]:
            smoothed[step] = latest[wanted]
    return smoothed


def _corrected(
    measured: Floats,
    usual: Floats,
    corrections: tuple[Correction, Correction],
    horizon: int,
    step_hours: float,
) -> Series:
    known = np.where(np.isnan(usual), measured, usual)
    highest, lead_hours = np.maximum.accumulate(np.abs(known)), step_hours * np.arange(horizon + 1)
    excess, lasting = [], []
    for hours, weight, half_life_hours, least_share in corrections:
        above, mean = (smoothed(power, min(step_hours / hours, 1.0)) for power in (measured - known, known))
        excess.append(np.clip(above / np.maximum(np.abs(mean), least_share * highest + 1e-9), -1, 1))
        lasting.append(weight * 0.5 ** (lead_hours / half_life_hours))
    return Series(measured, usual, np.column_stack(excess), np.column_stack(lasting))


@kernel
def smoothed(values: Floats, rate: float) -> Floats:
    """Exponentially, from 0."""
    means, latest = np.empty(len(values)), 0.0
    for step, value in enumerate(values):
        latest += rate * (value - latest)
        means[step] = latest
    return means
