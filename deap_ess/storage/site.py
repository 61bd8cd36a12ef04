"""A site: its load, PV and prices step by step, and the limits of its grid connection."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from deap_ess.arrays import Floats, Integers, Stamps
from deap_ess.errors import InputError


@dataclass(frozen=True, eq=False)
class Site:
    """Equal steps of `step_hours`, each starting at `clock` on the local wall clock.

    `buy` and `sell` are prices per kWh, and `demand_charge` a price per kW of each month's highest import.
    """

    clock: Stamps
    step_hours: float
    load_kw: Floats
    pv_kw: Floats
    buy: Floats
    sell: Floats
    demand_charge: float = 0.0
    import_limit_kw: float = math.inf
    export_limit_kw: float = math.inf
    currency: str = "RMB"

    def __post_init__(self) -> None:
        if not len(self.clock) or not 0 < self.step_hours <= 24:
            raise InputError("A site needs at least one step, and steps longer than 0 and at most 24 hours.")
        for name in ("load_kw", "pv_kw", "buy", "sell"):
            object.__setattr__(self, name, _checked_series(name, getattr(self, name), len(self.clock)))
        if not 0 <= self.demand_charge < math.inf:
            raise InputError(
                f"demand_charge = {self.demand_charge:g} is out of range; give a price of 0 or more."
            )
        for name in ("import_limit_kw", "export_limit_kw"):
            if not getattr(self, name) >= 0:
                raise InputError(f"{name} = {getattr(self, name):g} is out of range; give 0 kW or more.")

    @property
    def steps(self) -> int:
        return len(self.load_kw)

    @property
    def days(self) -> float:
        return self.steps * self.step_hours / 24

    @cached_property
    def net_kw(self) -> Floats:
        """What the grid would supply with no battery and no curtailment."""
        return self.load_kw - self.pv_kw

    @cached_property
    def typical_kw(self) -> float:
        """The order of size of the grid power. Never zero, so that it can serve as a unit."""
        return float(np.abs(self.net_kw).mean()) or 1.0

    @cached_property
    def curtailable_kw(self) -> Floats:
        """The PV that the export limit curtails with no battery, which no schedule may exceed."""
        return np.maximum(-self.net_kw - self.export_limit_kw, 0.0)

    @cached_property
    def day_edges(self) -> Integers:
        """Calendar day `i` holds the steps from `day_edges[i]` up to `day_edges[i + 1]`."""
        return _edges(self.clock.astype("datetime64[D]"))

    @cached_property
    def month_edges(self) -> Integers:
        """The same for calendar months."""
        return _edges(self.clock.astype("datetime64[M]"))

    @cached_property
    def month_shares(self) -> Floats:
        """How much of each calendar month the steps cover, which scales its demand charge."""
        months = self.clock[self.month_edges[:-1]].astype("datetime64[M]")
        next_months = months + np.timedelta64(1, "M")
        hours = (next_months.astype("datetime64[h]") - months.astype("datetime64[h]")).astype(float)
        covered = np.diff(self.month_edges) * self.step_hours
        # A whole month with a clock change is an hour short or long.
        return np.where(np.abs(covered - hours) <= 1, 1.0, covered / hours)


def _checked_series(name: str, values: Floats, steps: int) -> Floats:
    series = np.ascontiguousarray(values, dtype=float)
    if series.shape != (steps,):
        raise InputError(f"{name} has {series.size} values for {steps} steps; give one for each step.")
    if not np.isfinite(series).all():
        step = int(np.argmin(np.isfinite(series)))
        raise InputError(f"{name} is {series[step]} in step {step}; give a finite number for each step.")
    return series


def _edges(periods: Stamps) -> Integers:
    changes = np.flatnonzero(periods[1:] != periods[:-1]) + 1
    return np.concatenate(([0], changes, [len(periods)])).astype(np.int64)
