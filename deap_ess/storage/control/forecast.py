"""Load and PV of the coming hours, from earlier days and the last hours."""

from typing import NamedTuple

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.storage.site import Site

HORIZON_HOURS = 23
LOAD_DAYS = 5
PV_DAYS = 10
HALVING_HOURS = 8


class Correction(NamedTuple):
    """How the last hours correct a forecast: the weight of each number of them.

    Their deviation is a share of their usual power, but at least of `least_share` of the highest usual power.
    Otherwise a machine that starts early, or an inverter's draw at night, would double the day's forecast.
    """

    weights: dict[float, float]
    least_share: float


LOAD_CORRECTION = Correction({1: 0.5, 4: 0.5}, 0.4)
PV_CORRECTION = Correction({0.5: 0.7, 24: 0.3}, 0.1)


class Forecast(NamedTuple):
    """The usual power of each step, and the share by which the hours up to that step were above theirs.

    A step's usual power is known `horizon` steps before it. Its usual load is NaN on the first day.
    """

    horizon: int
    step_hours: float
    load_kw: Floats
    pv_kw: Floats
    usual_load_kw: Floats
    usual_pv_kw: Floats
    load_excess: Floats
    pv_excess: Floats


def forecast(site: Site) -> Forecast:
    load_kw, pv_kw = np.array(site.load_kw, dtype=float), np.array(site.pv_kw, dtype=float)
    dates = site.clock.astype("datetime64[D]")
    slots = np.floor((site.clock - dates) / np.timedelta64(1, "h") / site.step_hours + 1e-6).astype(np.int64)
    weekdays = (dates.astype(np.int64) + 3) % 7
    day_kinds = np.maximum(weekdays - 4, 0)  # working day, Saturday, Sunday
    day_kinds[np.isin(dates, np.array(site.charges.holidays, "datetime64[D]"))] = 2
    horizon = int(HORIZON_HOURS / site.step_hours)
    like_days = _mean_of_earlier(load_kw, 3 * slots + day_kinds, LOAD_DAYS, horizon)
    any_days = _mean_of_earlier(load_kw, slots, LOAD_DAYS, horizon)
    usual_load = np.where(np.isnan(like_days), any_days, like_days)
    usual_pv = np.nan_to_num(_mean_of_earlier(pv_kw, slots, PV_DAYS, horizon))
    excesses = (
        _excess(load_kw, usual_load, LOAD_CORRECTION, site.step_hours),
        _excess(pv_kw, usual_pv, PV_CORRECTION, site.step_hours),
    )
    return Forecast(horizon, float(site.step_hours), load_kw, pv_kw, usual_load, usual_pv, *excesses)


@kernel
def expected_net_kw(seen: Forecast, now: int) -> Floats:
    """Load less PV, as measured in step `now` and as expected from there to the horizon."""
    net_kw = np.empty(min(seen.horizon + 1, len(seen.load_kw) - now))
    net_kw[0] = seen.load_kw[now] - seen.pv_kw[now]
    for ahead in range(1, len(net_kw)):
        lasting = 1 / (1 + ahead * seen.step_hours / HALVING_HOURS)
        load = seen.usual_load_kw[now + ahead] * (1 + lasting * seen.load_excess[now])
        pv = seen.usual_pv_kw[now + ahead] * (1 + lasting * seen.pv_excess[now])
        net_kw[ahead] = (seen.load_kw[now] if np.isnan(load) else load) - pv
    return net_kw


@kernel
def _mean_of_earlier(values: Floats, kinds: Integers, count: int, lag: int) -> Floats:
    """For each step, the mean of the last `count` steps of its kind that lie `lag` or more steps back."""
    latest = np.zeros((kinds.max() + 1, count))
    seen = np.zeros(len(latest), np.int64)
    means = np.full(len(values), np.nan)
    for step in range(lag, len(values)):
        known, wanted = kinds[step - lag], kinds[step]
        latest[known, seen[known] % count] = values[step - lag]
        seen[known] += 1
        if seen[wanted]:
            means[step] = latest[wanted].sum() / min(seen[wanted], count)
    return means


def _excess(actual: Floats, usual: Floats, correction: Correction, step_hours: float) -> Floats:
    usual = np.where(np.isnan(usual), actual, usual)
    least = correction.least_share * np.maximum.accumulate(np.abs(usual)) + 1e-9
    excess = np.zeros(len(actual))
    for hours, weight in correction.weights.items():
        count = max(round(hours / step_hours), 1)
        above, mean = (_running_mean(power, count) for power in (actual - usual, usual))
        excess += weight * np.clip(above / np.maximum(np.abs(mean), least), -1, 1)
    return excess


def _running_mean(values: Floats, count: int) -> Floats:
    sums = np.append(np.zeros(count), np.cumsum(values))
    means: Floats = (sums[count:] - sums[:-count]) / count
    return means
