"""The compiled walk through a series: ask the rule, move the energy, read the meters."""

import math

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import hot_loop, kernel
from deap_ess.storage.control.batch import Constants, Totals
from deap_ess.storage.control.features import Record, Table
from deap_ess.storage.control.rule import arbitrage, clipped, flow_to_store, level_load, plain
from deap_ess.storage.control.shaving import plan_day, shave_peaks

_ROUNDING_KW = 1e-9

# What the meter and the bill take from each step. The rule never reads it.
BOOKING = np.dtype([("buy", float), ("sell", float), ("curtailable_kw", float), ("group", np.int64)])


@hot_loop
def simulate(
    batches: Table,
    meters: Table,
    count: int,
    known: tuple[Table, Table, Table],
    books: tuple[Table, Floats, Integers, Integers],
    constants: Constants,
    levelling: bool,
    readings: Totals,
    trace: Floats,
) -> None:
    """Fill in the totals and `readings`, and the first row's flow and stored energy if `trace` has room."""
    (steps, aheads, days), (bookings, tier_hours, day_edges, month_edges) = known, books
    batch, month, efficiency = batches[0], 0, constants.discharge_per_kwh * constants.step_hours
    for day in range(len(day_edges) - 1):
        for charge in range(len(meters)):
            plan_day(
                batch, count, meters[charge], days[charge], day, readings.daily_peaks_kw[charge], efficiency
            )
        for step in range(day_edges[day], day_edges[day + 1]):
            now = steps[step]
            if constants.kept < 1:
                _leak(batch, count, constants)
            arbitrage(batch, count, now, constants)
            if levelling:
                level_load(batch, count, now, constants)
            if len(meters) or constants.import_limit_kw < math.inf:
                shave_peaks(batch, count, now, meters, aheads[:, step], constants)
            _carry_out(batch, count, now, bookings[step], constants)
            for charge in range(len(meters)):
                _meter_demand(batch, count, meters[charge], aheads[charge, step])
            if readings.group_kwh.size:
                _meter_energy(
                    batch, readings.group_kwh[bookings[step].group], constants.step_hours, -math.inf
                )
            for tier in range(len(readings.month_kwh)):
                if tier_hours[step, tier]:
                    _meter_energy(batch, readings.month_kwh[tier, month], tier_hours[step, tier], 0.0)
            if trace.size:
                trace[0, step], trace[1, step] = batch.flow_kw[0], batch.floor_kwh[0] + batch.spare_kwh[0]
        _close_day(batch, count, day_edges[day + 1] - day_edges[day], constants)
        for charge in range(len(meters)):
            _take(meters[charge].day_peak_kw, readings.daily_peaks_kw[charge, day])
        if day_edges[day + 1] == month_edges[month + 1]:
            _close_month(batch, count, constants)
            for row in range(count):
                readings.cost_so_far[month, row] = batch.energy_cost[row]
            month += 1


@kernel
def _leak(batch: Record, count: int, constants: Constants) -> None:
    for row in range(count):
        batch.spare_kwh[row] -= (1 - constants.kept) * (batch.floor_kwh[row] + batch.spare_kwh[row])


@kernel
def _carry_out(batch: Record, count: int, now: Record, booking: Record, constants: Constants) -> None:
    """Cut the wanted flow to what battery and grid allow, and book the step."""
    net_kw, curtailable_kw, hours = now.net_kw, booking.curtailable_kw, constants.step_hours
    buy, sell, least_kw = booking.buy * hours, booking.sell * hours, now.least_grid_kw
    most_in_kw, most_out_kw = now.most_charge_kw, now.most_discharge_kw
    for row in range(count):
        spare, power = batch.spare_kwh[row], batch.power_kw[row]
        # Once self-discharge has taken it under the floor, the least that it may do is to charge.
        lowest = max(flow_to_store(-spare, constants), -power, -most_out_kw)
        highest = min((batch.usable_kwh[row] - spare) * constants.charge_per_kwh, power, most_in_kw)
        flow = clipped(batch.flow_kw[row], lowest, highest)
        gained_kwh = flow * (constants.stored_per_kw if flow > 0 else constants.drawn_per_kw)
        leaked_kwh = (batch.floor_kwh[row] + spare) * (1 / constants.kept - 1)
        grid_kw = net_kw + (max(flow, curtailable_kw) if flow > 0 else flow + curtailable_kw)
        batch.flow_kw[row], batch.spare_kwh[row], batch.grid_kw[row] = flow, spare + gained_kwh, grid_kw
        batch.travel_kwh[row] += abs(gained_kwh - leaked_kwh)
        batch.energy_cost[row] += grid_kw * (buy if grid_kw > 0 else sell)
        # Under netting, what is curtailed depends on the whole month, so the rule keeps a sum of its own.
        batch.so_far_kw[row] += max(net_kw + flow, least_kw)
        batch.day_sum_kw[row] += grid_kw
        batch.day_squares[row] += grid_kw * grid_kw
        batch.month_peak_kw[row] = plain(max(batch.month_peak_kw[row], grid_kw))


@kernel
def _meter_demand(batch: Record, count: int, meter: Record, step: Record) -> None:
    weight, spill, billed, closes = step.weight, step.spill, step.closes * step.counts, step.closes > 0
    if weight == 1 and not (billed or spill):
        return
    for row in range(count):
        import_kw = max(batch.grid_kw[row], 0.0)
        mean_kw = meter.window_kw[row] + weight * import_kw
        meter.day_peak_kw[row] = plain(max(meter.day_peak_kw[row], billed * mean_kw))
        meter.window_kw[row] = spill * import_kw if closes else mean_kw


@kernel
def _meter_energy(batch: Record, kwh: Floats, hours: float, least_kw: float) -> None:
    for row in range(len(kwh)):
        kwh[row] += hours * max(batch.grid_kw[row], least_kw)


@kernel
def _close_day(batch: Record, count: int, steps: int, constants: Constants) -> None:
    for row in range(count):
        squares = batch.day_squares[row] - batch.day_sum_kw[row] ** 2 / steps
        batch.fluctuation[row] += constants.step_hours * max(squares, 0.0)
        batch.day_sum_kw[row] = batch.day_squares[row] = batch.so_far_kw[row] = 0.0


@kernel
def _close_month(batch: Record, count: int, constants: Constants) -> None:
    for row in range(count):
        batch.excess_kw[row] += max(batch.month_peak_kw[row] - constants.import_limit_kw - _ROUNDING_KW, 0.0)
        batch.month_peak_kw[row] = 0.0


@kernel
def _take(running: Floats, reading: Floats) -> None:
    for row in range(len(reading)):
        reading[row], running[row] = running[row], 0.0
