"""A site: its load, PV and prices step by step, and the limits of its grid connection."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers, Timestamps
from deap_ess.errors import InputError
from deap_ess.storage.battery import Battery
from deap_ess.storage.charges import Charges
from deap_ess.storage.finance import Investment
from deap_ess.storage.spans import span_edges
from deap_ess.storage.tariff import Tariff

_SERIES = ("load_kw", "pv_kw", "buy", "sell")


@dataclass(frozen=True, eq=False)
class Site:
    """A consumer with PV, over equal steps that start at `clock` on the local wall clock.

    Powers are the steps' means, and `buy` and `sell` their final prices per kWh. PV is curtailed to keep the
    export limit and a hybrid inverter's, and if `curtail`, while export costs money. `new_kwp` of the PV are
    yet to be bought, as `new_panels`; it is None if the study has no panels to weigh.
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
    inverter_kw: float = math.inf
    new_kwp: float | None = None
    new_panels: Investment | None = None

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
    def least_grid_kw(self) -> Floats:
        """What the export limit and a hybrid inverter allow. Under a load above the latter, an import."""
        return np.maximum(self.load_kw - self.inverter_kw, -self.export_limit_kw)

    @cached_property
    def curtailable_kw(self) -> Floats:
        """The PV that is curtailed with no battery, which no schedule may exceed.

        That is the surplus beyond those limits, and all that would be sold at a negative price. Under
        netting only a group's net export is sold, so its exporting steps share that much.
        """
        limited = np.maximum(self.least_grid_kw - self.net_kw, 0.0)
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

    def changed(self, **changes: Any) -> "Site":
        """With other powers or equipment under the same tariff, which is not worked out again."""
        other = replace(self, **changes)
        vars(other)["tariff"] = self.tariff
        return other

    def behind(self, battery: Battery) -> "Site":
        """As a battery finds it: with its standby draw in the load, and behind its inverter."""
        if not battery.standby_kw and battery.inverter_kw is None:
            return self
        return self.changed(
            load_kw=self.load_kw + battery.standby_kw, inverter_kw=battery.inverter_kw or math.inf
        )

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
