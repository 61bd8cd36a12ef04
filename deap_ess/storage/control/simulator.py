"""The rule run over every step of a site, for a whole population at once."""

import math
from functools import cached_property

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.batch import BATCH_ROWS, VECTOR, Constants, Totals, batch_at_floor, new_meters
from deap_ess.storage.control.features import Record, Table, blind_features, step_features
from deap_ess.storage.control.peaks import peak_features
from deap_ess.storage.control.settings import SETTINGS, SIZE, is_battery, levels_load
from deap_ess.storage.control.simulate import BOOKING, simulate
from deap_ess.storage.objectives import assess, no_battery
from deap_ess.storage.site import Site


class Simulator:
    """Runs rules on a site. Each battery starts at its lowest state of charge, with no history.

    With `windows` it is an inverter, which has those times in place of all prices and forecasts.
    The steps before `first_billed` are only a history: their peaks are on an earlier bill.
    """

    def __init__(
        self, site: Site, battery: Battery, windows: Integers | None = None, first_billed: int = 0
    ) -> None:
        self.site, self.battery, self.windows, self.first_billed = site, battery, windows, first_billed
        self._behind = site.behind(battery)
        self._constants = Constants(
            step_hours=float(site.step_hours),
            charge_per_kwh=1 / (site.step_hours * battery.charge_efficiency),
            discharge_per_kwh=battery.discharge_efficiency / site.step_hours,
            stored_per_kw=site.step_hours * battery.charge_efficiency,
            drawn_per_kw=site.step_hours / battery.discharge_efficiency,
            kept=float((1 - battery.self_discharge_per_hour) ** site.step_hours),
            import_limit_kw=float(site.import_limit_kw),
        )

    @cached_property
    def steps(self) -> Table:
        """What the rule knows in each step."""
        if self.windows is None:
            return step_features(self._behind, self.battery)
        return blind_features(self._behind, self.battery, self.windows)

    @cached_property
    def peaks(self) -> tuple[Table, Table]:
        """What it knows of each demand charge, by step and by day."""
        return peak_features(self._behind, blind=self.windows is not None, first_billed=self.first_billed)

    def with_battery(self, battery: Battery) -> "Simulator":
        """The same site with other batteries to choose from. The forecasts are shared where they can be."""
        other = Simulator(self.site, battery, windows=self.windows, first_billed=self.first_billed)
        if (battery.standby_kw, battery.inverter_kw) != (self.battery.standby_kw, self.battery.inverter_kw):
            return other
        other.peaks, other._books = self.peaks, self._books
        ours, theirs = ((each.grid_charging, each.grid_export) for each in (self.battery, battery))
        if other._constants == self._constants and ours == theirs:
            other.steps = self.steps
        return other

    def measure(self, settings: Table) -> tuple[Floats, Floats]:
        """Cost and fluctuation of each row, a day, and the kW by which it fails to keep the limits."""
        batches = (settings[first : first + BATCH_ROWS] for first in range(0, len(settings), BATCH_ROWS))
        totals = [np.empty((4, 0)), *(self._run(batch, trace=np.empty((2, 0))) for batch in batches)]
        bill, fluctuation, travel_kwh, excess_kw = np.concatenate(totals, axis=1)
        objectives = np.column_stack([bill, fluctuation]) / self.site.days
        if self._behind is not self.site:  # With no battery there is no standby draw and no hybrid inverter.
            today = assess(self.site, self.battery, no_battery(self.site))
            objectives[~is_battery(settings)] = today.cost, today.fluctuation
        objectives[:, 0] += self._daily_shares(settings, travel_kwh) * self.investment(settings)
        leak_kwh = (1 - self._constants.kept) * self.battery.floor_kwh(settings["energy_kwh"])
        too_weak_kw = np.maximum(leak_kwh * self._constants.charge_per_kwh - settings["power_kw"], 0.0)
        return objectives, excess_kw + too_weak_kw

    @cached_property
    def idle_cost(self) -> float:
        """The cost with no battery, rounded as `measure` rounds it."""
        return float(self.measure(np.zeros(1, [(name, float) for name in SETTINGS]))[0][0, 0])

    def investment(self, settings: Table) -> Floats:
        """The price of each row's battery."""
        power_kw, energy_kwh = (np.array(settings[name], dtype=float) for name in SIZE)
        return self.battery.investment(power_kw, energy_kwh)

    def schedule(self, setting: Record) -> Schedule:
        """Every step of one row of settings."""
        flow_kw, stored_kwh = trace = np.empty((2, self.site.steps))
        self._run(np.array([setting]), trace)
        charge_kw, discharge_kw = np.maximum(flow_kw, 0.0), np.maximum(-flow_kw, 0.0)
        power_kw, energy_kwh = setting[SIZE].tolist()
        site, standby_kw = (self._behind, self.battery.standby_kw) if energy_kwh else (self.site, 0.0)
        flows = charge_kw, discharge_kw, stored_kwh, np.maximum(site.curtailable_kw - charge_kw, 0.0)
        start_kwh = self.battery.floor_kwh(energy_kwh)
        return Schedule(power_kw, energy_kwh, start_kwh, *flows, standby_kw)

    @cached_property
    def _books(self) -> tuple[Table, Floats, Integers, Integers]:
        """Each step's booking, its hours in each count of import for the tiers, and the calendar."""
        site, tariff, bookings = self._behind, self.site.tariff, np.zeros(self.site.steps, BOOKING)
        bookings["buy"], bookings["sell"], bookings["group"] = site.buy, site.sell, tariff.group
        bookings["curtailable_kw"] = site.curtailable_kw
        within = tariff.tier_shares[: None if tariff.tiers_by_period else 0, tariff.group]
        tier_hours = site.step_hours * np.column_stack([np.ones(site.steps), *within])
        return bookings, np.ascontiguousarray(tier_hours), site.day_edges, site.month_edges

    def _run(self, settings: Table, trace: Floats) -> Floats:
        """The bill, squared deviations, travel of the stored energy and excess import of each row."""
        tariff, count = self.site.tariff, VECTOR * math.ceil(len(settings) / VECTOR)
        batch = batch_at_floor(settings, self.battery.floor_kwh(settings["energy_kwh"]))
        netted = len(tariff.group_buy) < self.site.steps
        tier_counts = self._books[1].shape[1] if len(tariff.tier_add) and not netted else 0
        readings = Totals(
            np.zeros((*self.peaks[1].shape, count)),
            np.zeros((tier_counts, len(tariff.months), count)),
            np.zeros((len(tariff.group_buy) * netted, count)),
            np.zeros((len(tariff.months), count)),
        )
        meters, levelling = new_meters(len(tariff.demand)), bool(levels_load(settings).any())
        known = self.steps, *self.peaks
        simulate(batch, meters, count, known, self._books, self._constants, levelling, readings, trace)
        cost, *others = (
            batch[name][0, :count] for name in ("energy_cost", "fluctuation", "travel_kwh", "excess_kw")
        )
        return np.array([self._bill(cost, readings), *others])[:, : len(settings)]

    def _bill(self, energy_cost: Floats, readings: Totals) -> Floats:
        """The tariff prices the readings. `energy_cost` is summed by the step, so it knows no netting."""
        tariff = self.site.tariff
        monthly = np.diff(readings.cost_so_far, axis=0, prepend=0.0).T
        if readings.group_kwh.size:
            monthly = tariff.energy_cost(readings.group_kwh.T)
        bill = monthly.sum(axis=-1) if readings.group_kwh.size else energy_cost
        if readings.month_kwh.size:
            kwh = np.moveaxis(readings.month_kwh, -1, 0)
            tiers = tariff.tier_cost(kwh[:, 0], kwh[:, 1:] if tariff.tiers_by_period else None)
            monthly, bill = monthly + tiers, bill + tiers.sum(axis=-1)
        if not tariff.charges.pay_out:
            bill = bill + tariff.forfeited(monthly).sum(axis=-1)
        for meter, peaks_kw in zip(tariff.demand, readings.daily_peaks_kw, strict=True):
            bill = bill + meter.cost(peaks_kw.T).sum(axis=-1)
        return bill + float(tariff.fixed.sum())

    def _daily_shares(self, settings: Table, travel_kwh: Floats) -> Floats:
        if self.battery.cycle_life is None:
            return np.full(len(settings), self.battery.daily_share())
        capacity_kwh = np.where(settings["energy_kwh"] > 0, settings["energy_kwh"], 1.0)
        cycles_a_year = travel_kwh / 2 / capacity_kwh * 365 / self.site.days
        lives = map(self.battery.service_life, cycles_a_year.tolist())
        return np.array([self.battery.daily_share(years) for years in lives])
