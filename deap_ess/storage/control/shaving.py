"""Peak shaving, the rule's last layer: a cap for each demand charge, and a reserve to hold it with."""

import math

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.compiled import hot_loop, kernel
from deap_ess.storage.control.batch import Constants
from deap_ess.storage.control.features import Record, Table
from deap_ess.storage.control.peaks import AHEAD_HOURS, PAST_HOURS
from deap_ess.storage.control.rule import flow_to_store, plain

# Before the hours that count, the reserve may wait for what this share of the power can still charge.
REFILL_SHARE = 0.5
RECENT_DAYS = 7


@kernel
def plan_day(
    batch: Record, count: int, meter: Record, days: Table, day: int, peaks_kw: Floats, efficiency: float
) -> None:
    """The import that is paid for already, and the second highest of the recent days' holdable caps."""
    today, highest, cap = days[day], np.zeros(count), np.zeros(count)
    meter.recent_cap_kw[:count] = 0.0
    for back in range(max(day - RECENT_DAYS, 0), day):
        for row in range(count):
            cap[row] = days[back].peak_kw - batch.power_kw[row]
        for index, hours in enumerate(PAST_HOURS):
            mean_kw, per_kwh = days[back].kwh[index] / hours, efficiency / hours
            for row in range(count):
                cap[row] = plain(max(cap[row], mean_kw - per_kwh * batch.usable_kwh[row]))
        for row in range(count):
            meter.recent_cap_kw[row] = plain(max(meter.recent_cap_kw[row], min(highest[row], cap[row])))
            highest[row] = plain(max(highest[row], cap[row]))
    for row in range(count):
        if day == today.span_start:
            ratcheted = _ratcheted(days, day, peaks_kw[:, row])
            meter.paid_kw[row] = max(today.above_kw, ratcheted)
        elif peaks_kw[day - 1, row] > meter.paid_kw[row] and day - today.span_start >= today.peaks:
            lowest_billed = _highest(peaks_kw[today.span_start : day, row], today.peaks)[0]
            meter.paid_kw[row] = max(meter.paid_kw[row], lowest_billed)


@hot_loop
def shave_peaks(
    batch: Record, count: int, now: Record, meters: Table, aheads: Table, constants: Constants
) -> None:
    """Keep the reserves filled, as far as the import limit and every cap allow."""
    limited = constants.import_limit_kw < math.inf
    for row in range(count):
        batch.most_import_kw[row] = constants.import_limit_kw
    for row in range(count * limited):
        refill = flow_to_store(batch.peak_reserve_kwh[row] - batch.spare_kwh[row], constants)
        batch.flow_kw[row] = plain(max(batch.flow_kw[row], refill))
    for charge in range(len(meters)):
        meter, ahead = meters[charge], aheads[charge]
        if ahead.wait_hours < math.inf:
            # Until the hours that count begin, one plan an hour is enough.
            if (ahead.wait_hours + 1e-9) % 1 < constants.step_hours:
                _set_cap(batch, count, meter, ahead, now.recent_load_kw, constants)
                _set_need(batch, count, meter, ahead, now, constants)
            _hold_reserve(batch, count, meter, max(ahead.wait_hours - constants.step_hours, 0.0), constants)
        if ahead.wait_hours == 0:
            _hold_cap(batch, count, meter, ahead)
    for row in range(count):
        batch.flow_kw[row] = plain(min(batch.flow_kw[row], batch.most_import_kw[row] - now.net_kw))


@kernel
def _set_cap(
    batch: Record, count: int, meter: Record, ahead: Record, load_kw: float, constants: Constants
) -> None:
    """The lowest cap that the battery can hold through the forecast, with a margin for its spread.

    Where the analog days agree, nothing is kept back.
    """
    waiting, efficiency = ahead.wait_hours > 0, constants.discharge_per_kwh * constants.step_hours
    for row in range(count):
        kwh = efficiency * (batch.usable_kwh[row] if waiting else batch.spare_kwh[row])
        power, kept, margin = batch.power_kw[row], batch.kept_share[row], batch.margin[row]
        # Without a least cap, a steady load leaves no room to charge for arbitrage.
        cap = max(batch.threshold_kw[row], batch.cap_per_load[row] * load_kw, meter.recent_cap_kw[row])
        cap = max(cap, ahead.first_kw + ahead.first_per_hour * batch.usable_kwh[row])
        for span in range(len(AHEAD_HOURS)):
            kw, spread = kwh * ahead.per_hour[span], ahead.spread_kw[span]
            cap = max(cap, ahead.mean_kw[span] + margin * spread - min(kw - min(kept * kw, spread), power))
        meter.cap_kw[row] = max(cap, meter.paid_kw[row], meter.day_peak_kw[row])


@kernel
def _set_need(
    batch: Record, count: int, meter: Record, ahead: Record, now: Record, constants: Constants
) -> None:
    """The most energy that the forecast, with a margin, puts above the cap once this step is over."""
    gone_hours = constants.step_hours * (ahead.wait_hours == 0)
    gone_kwh, load_kw, loss = gone_hours * now.net_kw, now.recent_load_kw, constants.drawn_per_kw
    for row in range(count):
        # Kept finite, for a margin that is off.
        room_kw, kwh = min(meter.cap_kw[row] - batch.reserve_margin[row] * load_kw, 1e12), -math.inf
        for span in range(len(AHEAD_HOURS)):
            kwh = max(kwh, (ahead.mean_kw[span] + ahead.spread_kw[span] - room_kw) * ahead.hours[span])
        kwh = max(kwh - gone_kwh + room_kw * gone_hours, 0.0) * (loss / constants.step_hours)
        meter.needed_kwh[row] = kwh * (room_kw < 1e12)


@kernel
def _hold_reserve(batch: Record, count: int, meter: Record, wait_hours: float, constants: Constants) -> None:
    for row in range(count):
        reserve = min(batch.peak_reserve_kwh[row] + meter.needed_kwh[row], batch.usable_kwh[row])
        short_kwh = reserve - REFILL_SHARE * wait_hours * batch.power_kw[row] - batch.spare_kwh[row]
        batch.flow_kw[row] = plain(max(batch.flow_kw[row], flow_to_store(short_kwh, constants)))


@kernel
def _hold_cap(batch: Record, count: int, meter: Record, ahead: Record) -> None:
    """It is the window's mean so far that must stay under the cap."""
    filled, per_weight = ahead.filled, 1 / ahead.weight
    for row in range(count):
        allowed_kw = (meter.cap_kw[row] * filled - meter.window_kw[row]) * per_weight
        batch.most_import_kw[row] = plain(min(batch.most_import_kw[row], max(allowed_kw, 0.0)))


@kernel
def _ratcheted(days: Table, day: int, peaks_kw: Floats) -> float:
    """The floor that the measured peaks of earlier months set."""
    highest, end = 0.0, day
    while end > days[day].ratchet_start:
        last = days[end - 1]
        highest = max(highest, last.ratchet * _highest(peaks_kw[last.span_start : end], last.peaks).mean())
        end = last.span_start
    return highest


@kernel
def _highest(values: Floats, count: int) -> Floats:
    """The `count` highest of values that are 0 or more, in rising order."""
    top = np.zeros(count)
    for value in values:
        place = 0
        while place < count and value > top[place]:
            top[max(place - 1, 0)] = top[place]
            top[place] = value
            place += 1
    return top
