"""The compiled walk through a series: ask the rule, move the energy, keep the books."""

import math

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.storage.control.lanes import Terms
from deap_ess.storage.control.outlook import Record, Table
from deap_ess.storage.control.rule import cap_import, clipped, flow_to_store, follow_prices, steady_grid

_ROUNDING_KW = 1e-9


@kernel
def simulate(
    fleets: Table,
    count: int,
    steps: Table,
    calendar: tuple[Integers, Integers, Floats],
    terms: Terms,
    steadying: bool,
    trace: Floats,
) -> None:
    """Fill in the fleet's totals, and the first lane's flow and stored energy if `trace` has room."""
    fleet, (day_edges, month_edges, month_shares) = fleets[0], calendar
    day = month = 0
    for step in range(len(steps)):
        now = steps[step]
        if terms.kept < 1:
            _leak(fleet, count, terms)
        follow_prices(fleet, count, now, terms)
        if steadying:
            steady_grid(fleet, count, now, terms)
        if terms.demand_charge or terms.import_limit_kw < math.inf:
            cap_import(fleet, count, now, terms)
        _carry_out(fleet, count, now, terms)
        if trace.size:
            trace[0, step], trace[1, step] = fleet.flow_kw[0], fleet.floor_kwh[0] + fleet.spare_kwh[0]
        if step + 1 == day_edges[day + 1]:
            _close_day(fleet, count, step + 1 - day_edges[day], terms)
            day += 1
        if step + 1 == month_edges[month + 1]:
            _close_month(fleet, count, month_shares[month], terms)
            month += 1


@kernel
def _leak(fleet: Record, count: int, terms: Terms) -> None:
    for lane in range(count):
        fleet.spare_kwh[lane] -= (1 - terms.kept) * (fleet.floor_kwh[lane] + fleet.spare_kwh[lane])


@kernel
def _carry_out(fleet: Record, count: int, now: Record, terms: Terms) -> None:
    """Cut the wanted flow to what battery and grid allow, and book the step."""
    net_kw, buy, sell = now.net_kw, now.buy * terms.step_hours, now.sell * terms.step_hours
    export_room_kw = max(net_kw + terms.export_limit_kw, 0.0)
    for lane in range(count):
        spare, power = fleet.spare_kwh[lane], fleet.power_kw[lane]
        # Once self-discharge has taken it under the floor, the least that it may do is to charge.
        lowest = max(flow_to_store(-spare, terms), -power, -export_room_kw)
        highest = min((fleet.usable_kwh[lane] - spare) * terms.charge_per_kwh, power)
        flow = clipped(fleet.flow_kw[lane], lowest, highest)
        gained_kwh = flow * (terms.stored_per_kw if flow > 0 else terms.drawn_per_kw)
        leaked_kwh = (fleet.floor_kwh[lane] + spare) * (1 / terms.kept - 1)
        grid_kw = max(net_kw + flow, -terms.export_limit_kw)
        fleet.flow_kw[lane], fleet.spare_kwh[lane] = flow, spare + gained_kwh
        fleet.travel_kwh[lane] += abs(gained_kwh - leaked_kwh)
        fleet.bill[lane] += grid_kw * (buy if grid_kw > 0 else sell)
        fleet.day_sum_kw[lane] += grid_kw
        fleet.day_squares[lane] += grid_kw * grid_kw
        fleet.month_peak_kw[lane] = max(fleet.month_peak_kw[lane], grid_kw)


@kernel
def _close_day(fleet: Record, count: int, steps: int, terms: Terms) -> None:
    for lane in range(count):
        squares = fleet.day_squares[lane] - fleet.day_sum_kw[lane] ** 2 / steps
        fleet.swing[lane] += terms.step_hours * max(squares, 0.0)
        fleet.day_sum_kw[lane] = fleet.day_squares[lane] = 0.0


@kernel
def _close_month(fleet: Record, count: int, share: float, terms: Terms) -> None:
    for lane in range(count):
        peak_kw = fleet.month_peak_kw[lane]
        fleet.bill[lane] += terms.demand_charge * share * peak_kw
        fleet.excess_kw[lane] += max(peak_kw - terms.import_limit_kw - _ROUNDING_KW, 0.0)
        fleet.month_peak_kw[lane] = 0.0
