"""The batteries on offer, and one of them with its schedule."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Literal, TypeVar

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError

End = Literal["free", "cyclic"]
Size = TypeVar("Size", float, Floats)

_PRICE = (lambda value: value >= 0, "a price of 0 or more")
_EFFICIENCY = (lambda value: 0 < value <= 1, "a share above 0 and at most 1")
_SHARE = (lambda value: 0 <= value < 1, "a share from 0 to under 1")
_ALLOWED: dict[str, tuple[Callable[[float], bool], str]] = {
    "cost_per_kw": _PRICE,
    "cost_per_kwh": _PRICE,
    "charge_efficiency": _EFFICIENCY,
    "discharge_efficiency": _EFFICIENCY,
    "soc_min": _SHARE,
    "soc_start": (lambda value: 0 <= value <= 1, "a share from 0 to 1"),
    "years": (lambda value: 0 < value <= 100, "a service life above 0 and at most 100 years"),
    "discount_rate": _SHARE,
    "self_discharge_per_hour": _SHARE,
    "upkeep_per_year": _SHARE,
    "cycle_life": (lambda value: value >= 1, "a number of full cycles, such as 6000, or leave it out"),
    "module_kwh": (lambda value: value > 0, "one module's kWh, above 0, or leave it out"),
    "fixed_cost": _PRICE,
    "subsidy": _SHARE,
    "fade_per_year": _SHARE,
    "price_growth": (lambda value: -0.5 <= value <= 0.5, "a yearly share from -0.5 to 0.5"),
    "backup_kwh": (lambda value: value >= 0, "0 kWh or more"),
    "standby_kw": (lambda value: value >= 0, "0 kW or more"),
    "inverter_kw": (lambda value: value > 0, "the inverter's kW, above 0, or leave it out"),
}
_OPTIONAL = ("cycle_life", "module_kwh", "inverter_kw")


@dataclass(frozen=True)
class Battery:
    """Prices, the range of sizes to choose from, and how the cells behave.

    Parameters
    ----------
    cost_per_kw, cost_per_kwh : float
        The installed price of a kW of power and of a kWh of capacity.
    power_kw, energy_kwh : (float, float) or float
        The smallest and largest size. One number fixes it, and is kept as a range of no width.
    charge_efficiency, discharge_efficiency : float
        The share of the energy that passes each way.
    soc_min : float
        The lowest state of charge, as a share of the capacity.
    soc_start : float
        The state of charge at the start. It applies only to a free end.
    years : float
        The calendar life.
    discount_rate : float
        A share a year.
    self_discharge_per_hour : float
        The share of the stored energy that is lost each hour.
    upkeep_per_year : float
        The share of the whole investment, before any subsidy, that is paid each year.
    cycle_life : float, optional
        The full cycles that the cells last. `None` turns ageing off.
    module_kwh : float, optional
        The capacity is a whole number of these.
    fixed_cost : float
        Paid once for any battery at all.
    subsidy : float
        The share of the investment that someone else pays.
    fade_per_year : float
        The share of the saving that is lost in each year after the first, compounding.
    price_growth : float
        The yearly growth of the bill from the second year, compounding.
    grid_charging : bool
        If false, it charges only from surplus PV.
    grid_export : bool
        If false, it discharges only to serve load.
    backup_kwh : float
        Kept for outages, above `soc_min`.
    standby_kw : float
        What the system draws from the site at all times.
    inverter_kw : float, optional
        A hybrid inverter that the PV shares: PV plus discharge, less charge, is at most this.

    Raises
    ------
    InputError
        If a value is out of range, or the range of sizes holds no battery.

    Examples
    --------
    >>> battery = Battery(100, 300, power_kw=(0, 50), energy_kwh=(0, 200), fixed_cost=1000)
    >>> battery.investment(10, 20), battery.investment(0, 0)
    (8000, 0)
    """

    cost_per_kw: float
    cost_per_kwh: float
    power_kw: tuple[float, float]
    energy_kwh: tuple[float, float]
    charge_efficiency: float = 0.96
    discharge_efficiency: float = 0.96
    soc_min: float = 0.1
    soc_start: float = 0.3
    years: float = 10
    discount_rate: float = 0.06
    self_discharge_per_hour: float = 0.0
    upkeep_per_year: float = 0.0
    cycle_life: float | None = None
    module_kwh: float | None = None
    fixed_cost: float = 0.0
    subsidy: float = 0.0
    fade_per_year: float = 0.0
    price_growth: float = 0.0
    grid_charging: bool = True
    grid_export: bool = True
    backup_kwh: float = 0.0
    standby_kw: float = 0.0
    inverter_kw: float | None = None

    def __post_init__(self) -> None:
        for key in _ALLOWED:
            if getattr(self, key) is not None or key not in _OPTIONAL:
                check_number(key, getattr(self, key))
        for key in ("power_kw", "energy_kwh"):
            object.__setattr__(self, key, checked_range(key, getattr(self, key)))
        for key in ("grid_charging", "grid_export"):
            if not isinstance(getattr(self, key), bool | np.bool_):
                raise InputError(f"{key} = {getattr(self, key)!r} must be true or false, without quotes.")
        if 0 < self.energy_kwh[1] < self.smallest_kwh * (1 - 1e-9):
            raise InputError(
                f"backup_kwh = {self.backup_kwh:g} above soc_min takes a battery of {self.smallest_kwh:.4g} "
                f"kWh, not {self.energy_kwh[1]:g}; keep less for backup, or allow a larger energy_kwh."
            )
        fewest, most = self._module_counts()
        if fewest > most:
            low, high = self.energy_kwh
            size = f"{low:g}" if low == high else f"[{low:g}, {high:g}]"
            raise InputError(
                f"energy_kwh = {size} allows no battery made of whole modules of module_kwh = "
                f"{self.module_kwh:g}; let it reach {fewest * (self.module_kwh or 0):g}."
            )

    def whole_modules(self, energy_kwh: Floats) -> Floats:
        """The nearest sizes on offer: whole modules within the range, or the same sizes without modules."""
        if self.module_kwh is None:
            return energy_kwh
        fewest = math.ceil(self.energy_kwh[0] / self.module_kwh - 1e-9)
        counts = np.clip(np.round(energy_kwh / self.module_kwh), fewest, self._module_counts()[1])
        sizes: Floats = counts * self.module_kwh
        return sizes

    def _module_counts(self) -> tuple[int, int]:
        """The fewest and the most modules of a battery that has any."""
        if self.module_kwh is None or not self.energy_kwh[1]:
            return 0, 0
        # 0.3 / 0.1 is a hair under 3.
        low, high = (max(size, self.smallest_kwh) / self.module_kwh for size in self.energy_kwh)
        return max(math.ceil(low - 1e-9), 1), math.floor(high + 1e-9)

    @property
    def smallest_kwh(self) -> float:
        """The least capacity that holds the backup energy. No battery at all remains a choice."""
        return self.backup_kwh / (1 - self.soc_min)

    def floor_kwh(self, energy_kwh: Size) -> Size:
        """The least energy that a battery of this capacity keeps: `soc_min`, and the backup above it."""
        return self.soc_min * energy_kwh + self.backup_kwh * (energy_kwh > 0)

    def flow_limits_kw(self, net_kw: Floats) -> tuple[Floats, Floats]:
        """The most that each step may charge and discharge, whatever the size, given load less PV."""
        free = np.full(len(net_kw), np.inf)
        return (
            free if self.grid_charging else np.maximum(-net_kw, 0.0),
            free if self.grid_export else np.maximum(net_kw, 0.0),
        )

    def investment(self, power_kw: Size, energy_kwh: Size) -> Size:
        """The whole price of a size, before any subsidy."""
        sized = self.cost_per_kw * power_kw + self.cost_per_kwh * energy_kwh
        return sized + self.fixed_cost * (power_kw + energy_kwh > 0)

    @property
    def saving_growth(self) -> float:
        """The yearly growth of the saving, as prices rise and the cells fade."""
        return (1 - self.fade_per_year) * (1 + self.price_growth) - 1

    def service_life(self, cycles_a_year: float) -> float:
        """The shorter of the calendar life and the years until the full cycles are used up."""
        lasts = self.cycle_life is None or cycles_a_year * self.years <= self.cycle_life
        return self.years if lasts else (self.cycle_life or 0) / cycles_a_year

    def present_worth(self, years: float | None = None) -> float:
        """What a saving of 1 in the first year is worth today, over a life of `years`."""
        return present_worth(self.discount_rate, self.years if years is None else years, self.saving_growth)

    def daily_share(self, years: float | None = None) -> float:
        """The share of the investment that each day of the first year must save, over a life of `years`.

        It holds the subsidy, upkeep, fade and price growth, so a net saving has the sign of the net present
        value. Without them it is the capital recovery factor over 365, as in eq. 1.
        """
        life = self.years if years is None else years
        level = capital_recovery_factor(self.discount_rate, life)
        growing = level * self.present_worth(life) if self.saving_growth else 1.0
        return ((1 - self.subsidy) * level + self.upkeep_per_year) / growing / 365


@dataclass(frozen=True)
class Offer:
    """A real quote. Its `price` is before any `fixed_cost` and `subsidy`, and its `terms` are `Battery`'s."""

    name: str
    power_kw: float
    energy_kwh: float
    price: float
    terms: Mapping[str, Any] = field(default_factory=dict)

    def battery(self, like: Battery) -> Battery:
        """A battery fixed at this size and price, which is `like` in all but its own terms."""
        size: dict[str, Any] = {"power_kw": self.power_kw, "energy_kwh": self.energy_kwh, "module_kwh": None}
        return replace(like, cost_per_kw=0.0, cost_per_kwh=self.price / self.energy_kwh, **size, **self.terms)


@dataclass(frozen=True, eq=False)
class Schedule:
    """A size, and what that battery does in every step. Powers are at the grid side."""

    power_kw: float
    energy_kwh: float
    start_kwh: float
    charge_kw: Floats
    discharge_kw: Floats
    stored_kwh: Floats
    curtailed_kw: Floats
    standby_kw: float = 0.0


def capital_recovery_factor(rate: float, years: float) -> float:
    """The yearly payment that repays 1 over `years`.

    >>> round(capital_recovery_factor(0.06, 10), 5), capital_recovery_factor(0, 10)
    (0.13587, 0.1)
    """
    return float(rate / (1 - (1 + rate) ** -years)) if rate else 1 / years


def present_worth(rate: float, years: float, growth: float = 0.0) -> float:
    """What 1 at the end of the first year is worth today, if it recurs for `years` and grows by `growth`.

    >>> round(present_worth(0.1, 2, growth=0.21), 6) == round(1 / 1.1 + 1.21 / 1.1**2, 6)
    True
    """
    if abs(rate - growth) < 1e-9:
        return years / (1 + rate)
    return float((1 - ((1 + growth) / (1 + rate)) ** years) / (rate - growth))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def check_number(key: str, value: Any) -> None:
    allowed, wanted = _ALLOWED[key]
    if not _is_number(value):
        form = "without quotes or a unit" if isinstance(value, str) else "as one finite number"
        raise InputError(f"{key} = {value!r} is not a number; give {wanted} ({form}).")
    if allowed(value):
        return
    in_percent = "share" in wanted and value >= 1 and allowed(value / 100)
    hint = f" For {value:g} %, write {value / 100:g}." if in_percent else ""
    raise InputError(f"{key} = {value:g} is out of range; give {wanted}.{hint}")


def checked_range(key: str, value: Any) -> tuple[float, float]:
    ends = list(value) if isinstance(value, list | tuple) or np.ndim(value) == 1 else [value, value]
    if len(ends) != 2 or not all(_is_number(end) and end >= 0 for end in ends):
        raise InputError(
            f"{key} = {value!r} is no size; give one number of 0 or more to fix it, or two as "
            "[smallest, largest]."
        )
    if ends[0] > ends[1]:
        raise InputError(f"{key} = {value!r} runs backwards; write [{ends[1]:g}, {ends[0]:g}].")
    return float(ends[0]), float(ends[1])
