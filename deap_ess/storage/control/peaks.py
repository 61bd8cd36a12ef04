"""What the controller knows of each demand charge: its terms, the recent days and the coming hours.

The coming hours are forecast from analog days: earlier days of the same kind, each shifted to today's level.
"""

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.storage.control.features import Table
from deap_ess.storage.control.forecast import HORIZON_HOURS, slots_and_kinds, smoothed
from deap_ess.storage.demand import DemandMeter
from deap_ess.storage.site import Site

# The rule prepares for hours that count only this long before they begin.
LEAD_HOURS = 12

# A cap can be held if, over every length of time, the energy above it fits the battery. These are tried.
AHEAD_HOURS = (0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 11.0, 15.0)
PAST_HOURS = (*AHEAD_HOURS, 24.0, 48.0)

# The k-th analog day back weighs AGEING ** k / (1 + LIKENESS * its squared gap over their mean) ** 2.
ANALOG_DAYS, AGEING, LIKENESS = 40, 0.96, 8.0
# Its shift is its gap to today over the last SLOW_HOURS, and for FAST_SHARE of it over FAST_HOURS.
FAST_HOURS, FAST_SHARE, FAST_HALF_LIFE_HOURS = 0.25, 0.5, 2.0
SLOW_HOURS, SLOW_HALF_LIFE_HOURS = 3.0, 6.0
# With no analog day yet, the mean so far stands in for one, and the cap lets the battery fill in this time.
FIRST_FILL_HOURS = 12

# `filled` is the share of the window that has passed by the end of the step. The rest is the forecast for
# the next stretch of hours that count, which starts in `wait_hours`: the analog days' mean net load over
# each of `hours`, and their mean absolute deviation from it.
_STEP = np.dtype(
    [(name, float) for name in ("weight", "spill", "closes", "counts", "filled", "wait_hours")]
    + [(name, float) for name in ("first_kw", "first_per_hour")]
    + [(name, (float, len(AHEAD_HOURS))) for name in ("hours", "per_hour", "mean_kw", "spread_kw")]
)

# `peak_kw` and `kwh` are the day's highest net load, and the most energy in any of `PAST_HOURS` that end in
# it. The starts are days.
_DAY = np.dtype(
    [(name, float) for name in ("peak_kw", "above_kw", "ratchet")]
    + [(name, np.int64) for name in ("span_start", "ratchet_start", "peaks")]
    + [("kwh", (float, len(PAST_HOURS)))]
)


def peak_features(site: Site, *, blind: bool = False, first_billed: int = 0) -> tuple[Table, Table]:
    """A record for each charge (row) in each step, and in each day.

    When `blind` they hold no load, and of the terms only the times and the span.
    No peak before the step `first_billed` counts as paid for after it.
    """
    meters = site.tariff.demand
    steps = np.zeros((len(meters), site.steps), _STEP)
    days = np.zeros((len(meters), len(site.day_edges) - 1), _DAY)
    for meter, by_step, by_day in zip(meters, steps, days, strict=True):
        _fill_terms(by_step, by_day, meter)
        by_step["wait_hours"] = np.where(meter.counts, 0, site.step_hours) if blind else np.inf
        if blind:
            by_day["above_kw"], by_day["ratchet"], by_day["peaks"] = 0, 0, 1
        elif meter.bills:
            _forecast(by_step, meter, site)
            _look_back(by_day, meter, site)
    first_day = site.day_edges.searchsorted(first_billed, "right") - 1
    for start in ("span_start", "ratchet_start"):
        days[start][:, first_day:] = np.maximum(days[start][:, first_day:], first_day)
    return steps, days


def _fill_terms(steps: Table, days: Table, meter: DemandMeter) -> None:
    for name in ("weight", "spill", "closes", "counts"):
        steps[name] = getattr(meter, name)
    passed = np.cumsum(meter.weight)
    steps["filled"] = 1 - (passed[meter.closes][meter.window] - passed)
    charge = meter.charge
    priced = [above_kw for above_kw, price in charge.steps if price > 0]
    days["above_kw"], days["ratchet"] = min(priced, default=0.0), charge.ratchet
    days["peaks"] = meter.span_peaks[meter.day_span]
    days["span_start"] = days["ratchet_start"] = meter.day_span.searchsorted(meter.day_span)
    if charge.ratchet:
        months = meter.months[meter.day_span]
        days["ratchet_start"] = months.searchsorted(months - charge.lookback)
        days["ratchet"] *= np.isin(months % 12, charge.lookback_months)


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


def _forecast(steps: Table, meter: DemandMeter, site: Site) -> None:
    hours, horizon = site.step_hours, max(int(HORIZON_HOURS / site.step_hours), 1)
    start = site.net_kw[0]
    levels = [
        start + smoothed(site.net_kw - start, min(hours / over, 1.0)) for over in (FAST_HOURS, SLOW_HOURS)
    ]
    # The weights of the present gap, the fast one and the slow one at each lead, summed up to it.
    leads = hours * np.arange(horizon)
    fast = (leads > 0) * FAST_SHARE * 0.5 ** (leads / FAST_HALF_LIFE_HOURS)
    slow = (leads > 0) * (1 - fast) * 0.5 ** (leads / SLOW_HALF_LIFE_HOURS)
    lasting = np.cumsum(np.vstack([np.zeros(3), np.column_stack([leads == 0, fast, slow])]), axis=0)
    window_steps = round(1 / np.median(meter.weight))
    lengths = np.maximum(np.ceil(np.array(AHEAD_HOURS) / hours - 1e-9), window_steps).astype(np.int64)
    past = np.column_stack([site.net_kw, *levels]), np.append(0.0, np.cumsum(site.net_kw))
    _look_ahead(
        steps, *past, _analogs(*slots_and_kinds(site), horizon), lasting, meter.counts, lengths, hours
    )


@kernel
def _analogs(slots: Integers, kinds: Integers, lag: int) -> Integers:
    """The same time on the last day of its kind, or else of any, that is `lag` steps back or more; or -1."""
    like, any_kind = np.full((slots.max() + 1, 3), -1), np.full(slots.max() + 1, -1)
    analogs = np.full(len(slots), -1)
    for step in range(lag, len(slots)):
        like[slots[step - lag], kinds[step - lag]] = any_kind[slots[step - lag]] = step - lag
        found = like[slots[step], kinds[step]]
        analogs[step] = found if found >= 0 else any_kind[slots[step]]
    return analogs


@kernel
def _look_ahead(
    steps: Table,
    levels: Floats,
    sums: Floats,
    analogs: Integers,
    lasting: Floats,
    counts: Flags,
    lengths: Integers,
    step_hours: float,
) -> None:
    days, gaps, means = np.zeros(ANALOG_DAYS, np.int64), np.zeros((ANALOG_DAYS, 3)), np.zeros(ANALOG_DAYS)
    for step in range(len(steps)):
        now, horizon, first = steps[step], min(len(lasting) - 1, len(steps) - step), 0
        while first < horizon and not counts[step + first]:
            first += 1
        end = first
        while end < horizon and counts[step + end]:
            end += 1
        if end == first or first * step_hours > LEAD_HOURS:
            continue
        now.wait_hours, weights = first * step_hours, _weigh(step, levels, analogs, days, gaps)
        if not len(weights):
            now.first_kw, now.first_per_hour = sums[step + 1] / (step + 1), 1 / FIRST_FILL_HOURS
        for span, length in enumerate(lengths):
            last, mean, spread = min(first + length, end), 0.0, 0.0
            for day, weight in enumerate(weights):
                total = sums[days[day] + last] - sums[days[day] + first]
                for gap in range(3):
                    total += gaps[day, gap] * (lasting[last, gap] - lasting[first, gap])
                means[day] = total / (last - first)
                mean += weight * means[day]
            for day, weight in enumerate(weights):
                spread += weight * abs(means[day] - mean)
            for gap in range(3 * (not len(weights))):
                mean += (
                    (levels[step, gap] - now.first_kw)
                    * (lasting[last, gap] - lasting[first, gap])
                    / (last - first)
                )
            now.hours[span], now.per_hour[span] = (last - first) * step_hours, 1 / (last - first) / step_hours
            now.mean_kw[span], now.spread_kw[span] = now.first_kw + mean, spread


@kernel
def _weigh(step: int, levels: Floats, analogs: Integers, days: Integers, gaps: Floats) -> Floats:
    """The weights of a step's analog days. It fills in their steps, and the gaps of their `levels`."""
    count, analog = 0, analogs[step]
    while analog >= 0 and count < ANALOG_DAYS:
        for gap in range(3):
            gaps[count, gap] = levels[step, gap] - levels[analog, gap]
        days[count], count, analog = analog, count + 1, analogs[analog]
    weights: Floats = gaps[:count, 1] ** 2 + gaps[:count, 2] ** 2
    scale, age = LIKENESS * count / (weights.sum() + 1e-12), 1.0
    for day in range(count):
        weights[day], age = age / (1 + scale * weights[day]) ** 2, age * AGEING
    weights /= weights.sum()
    return weights
