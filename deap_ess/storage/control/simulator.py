"""The rule run over every step of a site, for a whole population at once."""

import math
from functools import cached_property

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.storage.ageing import service_life
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.lanes import LANES, TOTALS, Terms, fleet_at_floor
from deap_ess.storage.control.outlook import Record, Table, blind_outlook, outlook
from deap_ess.storage.control.rule import cap_import, clipped, flow_to_store, follow_prices, steady_grid
from deap_ess.storage.control.settings import SETTINGS
from deap_ess.storage.site import Site

_ROUNDING_KW = 1e-9
_VECTOR = 8


class Simulator:
    """Starts each battery at `soc_min`. When `blind` it sees no price and no forecast."""

    def __init__(self, site: Site, battery: Battery, *, blind: bool = False) -> None:
        self.site, self.battery = site, battery
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        self.steps = blind_outlook(site) if blind else outlook(site, round_trip)
        self._terms = Terms(
            step_hours=float(site.step_hours),
            charge_per_kwh=1 / (site.step_hours * battery.charge_efficiency),
            discharge_per_kwh=battery.discharge_efficiency / site.step_hours,
            kept=float((1 - battery.self_discharge_per_hour) ** site.step_hours),
            import_limit_kw=float(site.import_limit_kw),
            export_limit_kw=float(site.export_limit_kw),
            demand_charge=float(site.demand_charge),
        )

    def measure(self, settings: Table) -> tuple[Floats, Floats]:
        """Cost and fluctuation of each row, and the kW by which it fails to keep the limits."""
        fleets = [self._run(settings[first : first + LANES]) for first in range(0, len(settings), LANES)]
        bill, swing, travel_kwh, excess_kw = (
            np.ravel([fleet[name] for fleet in fleets])[: len(settings)] for name in TOTALS
        )
        objectives = np.column_stack([bill, swing]) / self.site.days
        objectives[:, 0] += self._daily_shares(settings, travel_kwh) * self.investment(settings)
        leak_kwh = (1 - self._terms.kept) * self.battery.soc_min * settings["energy_kwh"]
        too_weak_kw = np.maximum(leak_kwh * self._terms.charge_per_kwh - settings["power_kw"], 0.0)
        return objectives, excess_kw + too_weak_kw

    @cached_property
    def idle_cost(self) -> float:
        """The cost with no battery, rounded as `measure` rounds it."""
        return float(self.measure(np.zeros(1, [(name, float) for name in SETTINGS]))[0][0, 0])

    def investment(self, settings: Table) -> Floats:
        return (
            self.battery.cost_per_kw * settings["power_kw"]
            + self.battery.cost_per_kwh * settings["energy_kwh"]
        )

    def schedule(self, setting: Record) -> Schedule:
        """Every step of one row of settings."""
        flow_kw, stored_kwh = trace = np.empty((2, self.site.steps))
        self._run(np.array([setting]), trace)
        charge_kw, discharge_kw = np.maximum(flow_kw, 0.0), np.maximum(-flow_kw, 0.0)
        curtailed_kw = np.maximum(self.site.curtailable_kw - charge_kw, 0.0)
        power_kw, energy_kwh = float(setting["power_kw"]), float(setting["energy_kwh"])
        start_kwh = self.battery.soc_min * energy_kwh
        return Schedule(
            power_kw, energy_kwh, start_kwh, charge_kw, discharge_kw, stored_kwh.copy(), curtailed_kw
        )

    def _run(self, settings: Table, trace: Floats | None = None) -> Table:
        fleet, site = fleet_at_floor(settings, self.battery.soc_min), self.site
        steadying = bool(
            np.any(np.minimum(settings["above_level_kw"], settings["below_level_kw"]) < math.inf)
        )
        count = _VECTOR * math.ceil(len(settings) / _VECTOR)
        calendar = site.day_edges, site.month_edges, site.month_shares
        _simulate(
            fleet,
            count,
            self.steps,
            calendar,
            self._terms,
            steadying,
            np.empty((2, 0)) if trace is None else trace,
        )
        return fleet

    def _daily_shares(self, settings: Table, travel_kwh: Floats) -> Floats:
        # Rainflow's ranges add up to half the travel, and wear is in proportion to range.
        capacity_kwh = np.where(settings["energy_kwh"] > 0, settings["energy_kwh"], 1.0)
        cycles_a_year = travel_kwh / 2 / capacity_kwh * 365 / self.site.days
        lives = (service_life(self.battery, cycles) for cycles in cycles_a_year.tolist())
        return np.array([self.battery.daily_share(years) for years in lives])


@kernel
def _simulate(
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
    stored_per_kw, drawn_per_kw = 1 / terms.charge_per_kwh, 1 / terms.discharge_per_kwh
    for lane in range(count):
        spare, power = fleet.spare_kwh[lane], fleet.power_kw[lane]
        # Once self-discharge has taken it under the floor, the least that it may do is to charge.
        lowest = max(flow_to_store(-spare, terms), -power, -export_room_kw)
        highest = min((fleet.usable_kwh[lane] - spare) * terms.charge_per_kwh, power)
        flow = clipped(fleet.flow_kw[lane], lowest, highest)
        gained_kwh = flow * (stored_per_kw if flow > 0 else drawn_per_kw)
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
