"""The rule run over every step of a site, for a whole population at once."""

import math
from functools import cached_property

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.ageing import service_life
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.lanes import LANES, TOTALS, VECTOR, Terms, fleet_at_floor
from deap_ess.storage.control.outlook import Record, Table, blind_outlook, outlook
from deap_ess.storage.control.settings import SETTINGS, SIZE, steadies
from deap_ess.storage.control.stepping import simulate
from deap_ess.storage.site import Site


class Simulator:
    """Starts each battery at `soc_min`. When `blind` it sees no price and no forecast."""

    def __init__(self, site: Site, battery: Battery, *, blind: bool = False) -> None:
        self.site, self.battery, self._blind = site, battery, blind
        self._terms = Terms(
            step_hours=float(site.step_hours),
            charge_per_kwh=1 / (site.step_hours * battery.charge_efficiency),
            discharge_per_kwh=battery.discharge_efficiency / site.step_hours,
            stored_per_kw=site.step_hours * battery.charge_efficiency,
            drawn_per_kw=site.step_hours / battery.discharge_efficiency,
            kept=float((1 - battery.self_discharge_per_hour) ** site.step_hours),
            import_limit_kw=float(site.import_limit_kw),
            export_limit_kw=float(site.export_limit_kw),
            demand_charge=float(site.demand_charge),
        )

    @cached_property
    def steps(self) -> Table:
        round_trip = self.battery.charge_efficiency * self.battery.discharge_efficiency
        return blind_outlook(self.site) if self._blind else outlook(self.site, round_trip)

    def with_battery(self, battery: Battery) -> "Simulator":
        """The same site with other batteries to choose from. The forecasts are shared where they can be."""
        other = Simulator(self.site, battery, blind=self._blind)
        if other._terms == self._terms:
            other.steps = self.steps
        return other

    def measure(self, settings: Table) -> tuple[Floats, Floats]:
        """Cost and fluctuation of each row, and the kW by which it fails to keep the limits."""
        batches = (settings[first : first + LANES] for first in range(0, len(settings), LANES))
        fleets = [self._run(batch, trace=np.empty((2, 0))) for batch in batches]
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
        return np.array([self.battery.investment(*size) for size in settings[SIZE].tolist()])

    def schedule(self, setting: Record) -> Schedule:
        """Every step of one row of settings."""
        flow_kw, stored_kwh = trace = np.empty((2, self.site.steps))
        self._run(np.array([setting]), trace)
        charge_kw, discharge_kw = np.maximum(flow_kw, 0.0), np.maximum(-flow_kw, 0.0)
        curtailed_kw = np.maximum(self.site.curtailable_kw - charge_kw, 0.0)
        power_kw, energy_kwh = setting[SIZE].tolist()
        start_kwh = self.battery.soc_min * energy_kwh
        return Schedule(power_kw, energy_kwh, start_kwh, charge_kw, discharge_kw, stored_kwh, curtailed_kw)

    def _run(self, settings: Table, trace: Floats) -> Table:
        fleet, site = fleet_at_floor(settings, self.battery.soc_min), self.site
        count = VECTOR * math.ceil(len(settings) / VECTOR)
        calendar = site.day_edges, site.month_edges, site.month_shares
        simulate(fleet, count, self.steps, calendar, self._terms, bool(steadies(settings).any()), trace)
        return fleet

    def _daily_shares(self, settings: Table, travel_kwh: Floats) -> Floats:
        # Rainflow's ranges add up to half the travel, and wear is in proportion to range.
        capacity_kwh = np.where(settings["energy_kwh"] > 0, settings["energy_kwh"], 1.0)
        cycles_a_year = travel_kwh / 2 / capacity_kwh * 365 / self.site.days
        lives = (service_life(self.battery, cycles) for cycles in cycles_a_year.tolist())
        return np.array([self.battery.daily_share(years) for years in lives])
