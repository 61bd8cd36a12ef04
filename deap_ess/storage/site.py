"""A site: its load, PV and prices step by step, and the limits of its grid connection."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers, Timestamps
from deap_ess.errors import InputError
from deap_ess.storage.charges import Charges
from deap_ess.storage.spans import span_edges
from deap_ess.storage.tariff import Tariff

_SERIES = ("load_kw", "pv_kw", "buy", "sell")


@dataclass(frozen=True, eq=False)
class Site:
    """A consumer with PV, over equal steps.

    Parameters
    ----------
    clock : ndarray of datetime64
        Each step's start on the local wall clock.
    step_hours : float
        The length of a step.
    load_kw, pv_kw : ndarray
        The mean load and PV power of each step.
    buy, sell : ndarray
        Each step's final prices per kWh.
    import_limit_kw, export_limit_kw : float
        The limits of the grid connection. PV is curtailed to keep the second.
    currency : str
        That of the prices.
    charges : Charges
        The tariff's other terms.
    curtail : bool
        Whether PV is also curtailed while export costs money.

    Raises
    ------
    InputError
        If a series does not have one finite value for each step, or a limit is negative.
    """

    clock: Timestamps
    step_hours: float
    load_kw: Floats
    pv_kw: Floats
    buy: Floats
    sell: Floats
    import_limit_kw: float = math.inf
    export_limit_kw: float = math.inf
    currency: str = "RMB"
    charges: Charges = Charges()  # noqa: RUF009 (it is frozen)
    curtail: bool = True

    def __post_init__(self) -> None:
        if not len(self.clock) or not 0 < self.step_hours <= 24:
            raise InputError("A site needs at least one step, and steps longer than 0 and at most 24 hours.")
        for name in _SERIES:
            object.__setattr__(self, name, _checked_series(name, getattr(self, name), len(self.clock)))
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
    def tariff(self) -> Tariff:
        """The prices and charges on these steps, which give the bill."""
        return Tariff(self.clock, self.step_hours, self.buy, self.sell, self.charges)

    @cached_property
    def curtailable_kw(self) -> Floats:
        """The PV that is curtailed with no battery, which no schedule may exceed.

        That is the surplus beyond the export limit, and all that would be sold at a negative price. Under
        netting only a group's net export is sold, so its exporting steps share that much.
        """
        limited = np.maximum(-self.net_kw - self.export_limit_kw, 0.0)
        if not self.curtail or self.sell.min() >= 0:
            return limited
        tariff, grid = self.tariff, self.net_kw + limited
        export_kw = np.maximum(-grid, 0.0)
        sold, exported = np.maximum(-tariff.net_kwh(grid), 0.0), tariff.net_kwh(export_kw)
        shares = np.where(tariff.group_sell < 0, sold / np.where(exported > 0, exported, 1.0), 0.0)
        curtailable: Floats = limited + shares[tariff.group] * export_kw
        return curtailable

    @cached_property
    def day_edges(self) -> Integers:
        """Calendar day `i` holds the steps from `day_edges[i]` up to `day_edges[i + 1]`."""
        return span_edges(self.clock, "day")

    @cached_property
    def month_edges(self) -> Integers:
        """The same for calendar months."""
        return span_edges(self.clock, "month")

    def only(self, kept: Flags | slice) -> "Site":
        """The same site over some of its steps. Spans that lose steps pay their share of the charges."""
        return replace(self, **{name: getattr(self, name)[kept] for name in ("clock", *_SERIES)})

    def followed_by(self, later: "Site") -> "Site":
        both: Any = {key: np.append(getattr(self, key), getattr(later, key)) for key in ("clock", *_SERIES)}
        return replace(later, **both)


def _checked_series(name: str, values: Floats, steps: int) -> Floats:
    series = np.ascontiguousarray(values, dtype=float)
    if series.shape != (steps,):
        raise InputError(f"{name} has {series.size} values for {steps} steps; give one for each step.")
    if not np.isfinite(series).all():
        step = int(np.argmin(np.isfinite(series)))
        raise InputError(f"{name} is {series[step]} in step {step}; give a finite number for each step.")
    return series
