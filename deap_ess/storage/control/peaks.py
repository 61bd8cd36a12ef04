"""What the controller knows of each demand charge: its terms, the recent days and the coming hours."""

from typing import NamedTuple

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.storage.control.features import Record, Table
from deap_ess.storage.control.forecast import Forecast, expected_net_kw, forecast
from deap_ess.storage.demand import DemandMeter
from deap_ess.storage.site import Site
from deap_ess.storage.spans import span_starts

MOST_PEAK_DAYS = 28

# The rule prepares for hours that count only this long before they begin.
LEAD_HOURS = 12

# A cap can be held if, over every length of time, the energy above it fits the battery. These are tried.
PAST_HOURS = (0.5, *map(float, range(1, 13)), 15.0, 18.0, 24.0, 48.0)
AHEAD_HOURS = (1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 12.5, 16.0)

# `filled` is the share of the window that has passed by the end of the step. The rest is the forecast for
# the next stretch of hours that count, which starts in `wait_hours`: its mean net load over each of `hours`,
# and in its highest window. Each is a usual value, and the excess over that which the last hours suggest.
_STEP = np.dtype(
    [(name, float) for name in ("weight", "spill", "closes", "counts", "filled", "wait_hours")]
    + [(name, float) for name in ("top_usual_kw", "top_excess_kw")]
    + [(name, (float, len(AHEAD_HOURS))) for name in ("hours", "per_hour", "usual_kw", "excess_kw")]
)

# `peak_kw` and `kwh` are the day's highest net load, and the most energy in any of `PAST_HOURS` that end in
# it. `worth` is the charge's price over that of the highest in force, and `span_left` the share of its
# calendar month or year that is still to come.
_DAY = np.dtype(
    [(name, float) for name in ("peak_kw", "worth", "above_kw", "ratchet", "span_left")]
    + [(name, np.int64) for name in ("span_start", "ratchet_start", "peaks")]
    + [("kwh", (float, len(PAST_HOURS)))]
)
_SPAN_DAYS = {"day": 1, "month": 365 / 12, "year": 365}


class PeakFeatures(NamedTuple):
    """A record for each charge (row) in each step, and in each day, and whether there is any to act on."""

    steps: Table
    days: Table
    shaving: bool


def peak_features(site: Site, *, blind: bool = False) -> PeakFeatures:
    """When `blind`, it holds only what metering needs."""
    meters = site.tariff.demand
    steps = np.zeros((len(meters), site.steps), _STEP)
    days = np.zeros((len(meters), len(site.day_edges) - 1), _DAY)
    steps["wait_hours"] = np.inf
    seen = forecast(site)
    for meter, by_step, by_day in zip(meters, steps, days, strict=True):
        _fill_terms(by_step, by_day, meter, site)
        if not blind and by_day["worth"].any():
            _look_ahead(by_step, seen, meter.counts, round(1 / np.median(meter.weight)))
            _look_back(by_day, meter, site)
    days["worth"] /= np.maximum(days["worth"].max(axis=0, initial=0), 1e-300)
    return PeakFeatures(steps, days, bool(meters) and not blind)


def _fill_terms(steps: Table, days: Table, meter: DemandMeter, site: Site) -> None:
    for name in ("weight", "spill", "closes", "counts"):
        steps[name] = getattr(meter, name)
    passed = np.cumsum(meter.weight)
    steps["filled"] = 1 - (passed[meter.closes][meter.window] - passed)
    charge, starts = meter.charge, site.day_edges[:-1]
    priced = [above_kw for above_kw, price in charge.steps if price > 0]
    month = site.tariff.month
    in_force = np.bincount(month, meter.counts)[month[starts]] > 0
    days["worth"] = in_force * max(price for _, price in charge.steps) / _SPAN_DAYS[charge.span]
    days["above_kw"], days["ratchet"] = min(priced, default=0.0), charge.ratchet
    days["peaks"] = meter.span_peaks[meter.day_span]
    days["span_start"] = days["ratchet_start"] = meter.day_span.searchsorted(meter.day_span)
    dates = site.clock[starts].astype("datetime64[D]")
    ends = (span_starts(dates, charge.span) + 1).astype("datetime64[D]")
    days["span_left"] = (ends - dates).astype(float) / _SPAN_DAYS[charge.span]
    if charge.ratchet:
        earliest = (meter.looks_back | np.eye(len(meter.looks_back), dtype=bool)).argmax(axis=1)
        days["ratchet_start"] = meter.day_span.searchsorted(earliest[meter.day_span])


def _look_back(days: Table, meter: DemandMeter, site: Site) -> None:
    """Hours that count in any month count here, so that a seasonal charge starts with a history."""
    if meter.charge.span == "day":  # Each day is billed by itself, so a higher one sets it no floor.
        return
    minute_of_week = site.clock.astype("datetime64[m]").astype(np.int64) % (7 * 1440)
    counts = np.bincount(minute_of_week, meter.counts)[minute_of_week] > 0
    np.maximum.at(days["peak_kw"], meter.window_day, meter.window_means(site.net_kw) * counts[meter.closes])
    energy, skipped = (np.append(0, np.cumsum(each)) for each in (site.net_kw * site.step_hours, ~counts))
    ends = np.arange(1, site.steps + 1)
    for index, hours in enumerate(PAST_HOURS):
        length = max(round(hours / site.step_hours), 1)
        starts = np.maximum(ends - length, 0)
        kwh = (energy[ends] - energy[starts]) * (skipped[ends] == skipped[starts])
        if hours >= site.step_hours / np.median(meter.weight):
            most_kwh = np.maximum.reduceat(kwh, site.day_edges[:-1])
            days["kwh"][:, index] = most_kwh * hours / (length * site.step_hours)


@kernel
def _look_ahead(steps: Table, seen: Forecast, counts: Flags, window_steps: int) -> None:
    most = int(np.ceil(AHEAD_HOURS[-1] / seen.step_hours))
    lengths = np.array([max(int(np.ceil(hours / seen.step_hours)), window_steps) for hours in AHEAD_HOURS])
    usual, excess = np.zeros(most + 1), np.zeros(most + 1)
    for step in range(len(steps)):
        first, end = step, min(step + seen.horizon + 1, len(steps))
        while first < end and not counts[first]:
            first += 1
        if (first - step) * seen.step_hours > LEAD_HOURS:
            continue
        length, (usual_kw, net_kw) = 0, expected_net_kw(seen, step)
        while length < most and first + length < end and counts[first + length]:
            lead = first + length - step
            usual[length + 1] = usual[length] + usual_kw[lead]
            excess[length + 1] = excess[length] + net_kw[lead] - usual_kw[lead]
            length += 1
        if length:
            steps[step].wait_hours = (first - step) * seen.step_hours
            _fill_means(steps[step], usual, excess, np.minimum(lengths, length), seen.step_hours)
            _fill_top(steps[step], usual[: length + 1], excess, min(window_steps, length))


@kernel
def _fill_means(now: Record, usual: Floats, excess: Floats, lengths: Integers, step_hours: float) -> None:
    for index, length in enumerate(lengths):
        now.hours[index], now.per_hour[index] = length * step_hours, 1 / (length * step_hours)
        now.usual_kw[index], now.excess_kw[index] = usual[length] / length, excess[length] / length


@kernel
def _fill_top(now: Record, usual: Floats, excess: Floats, width: int) -> None:
    top = width
    for end in range(width, len(usual)):
        if usual[end] - usual[end - width] > usual[top] - usual[top - width]:
            top = end
    now.top_usual_kw = (usual[top] - usual[top - width]) / width
    now.top_excess_kw = (excess[top] - excess[top - width]) / width
