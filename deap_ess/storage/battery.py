"""The batteries on offer, and one of them with its schedule."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError

End = Literal["free", "cyclic"]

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
}
_OPTIONAL = ("cycle_life", "module_kwh")


@dataclass(frozen=True)
class Battery:
    """Prices, the range of sizes to choose from, and how the cells behave.

    `soc_start` applies only to a free end. `cycle_life` counts full cycles; `None` turns ageing off.
    One number for `power_kw` or `energy_kwh` fixes that size, and is kept as a range of no width.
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

    def __post_init__(self) -> None:
        for key in _ALLOWED:
            if getattr(self, key) is not None or key not in _OPTIONAL:
                _check_number(key, getattr(self, key))
        for key in ("power_kw", "energy_kwh"):
            object.__setattr__(self, key, _checked_range(key, getattr(self, key)))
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
        low, high = (size / self.module_kwh for size in self.energy_kwh)
        return max(math.ceil(low - 1e-9), 1), math.floor(high + 1e-9)

    def investment(self, power_kw: float, energy_kwh: float) -> float:
        return self.cost_per_kw * power_kw + self.cost_per_kwh * energy_kwh

    def daily_share(self, years: float | None = None) -> float:
        """The share of the investment that one day costs, upkeep included, over a life of `years`."""
        life = self.years if years is None else years
        return (capital_recovery_factor(self.discount_rate, life) + self.upkeep_per_year) / 365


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


def capital_recovery_factor(rate: float, years: float) -> float:
    """The yearly payment that repays 1 over `years`.

    >>> round(capital_recovery_factor(0.06, 10), 5), capital_recovery_factor(0, 10)
    (0.13587, 0.1)
    """
    return float(rate / (1 - (1 + rate) ** -years)) if rate else 1 / years


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _check_number(key: str, value: Any) -> None:
    allowed, wanted = _ALLOWED[key]
    if not _is_number(value):
        form = "without quotes or a unit" if isinstance(value, str) else "as one finite number"
        raise InputError(f"{key} = {value!r} is not a number; give {wanted} ({form}).")
    if allowed(value):
        return
    in_percent = "share" in wanted and value >= 1 and allowed(value / 100)
    hint = f" For {value:g} %, write {value / 100:g}." if in_percent else ""
    raise InputError(f"{key} = {value:g} is out of range; give {wanted}.{hint}")


def _checked_range(key: str, value: Any) -> tuple[float, float]:
    ends = list(value) if isinstance(value, list | tuple) or np.ndim(value) == 1 else [value, value]
    if len(ends) != 2 or not all(_is_number(end) and end >= 0 for end in ends):
        raise InputError(
            f"{key} = {value!r} is no size; give one number of 0 or more to fix it, or two as "
            "[smallest, largest]."
        )
    if ends[0] > ends[1]:
        raise InputError(f"{key} = {value!r} runs backwards; write [{ends[1]:g}, {ends[0]:g}].")
    return float(ends[0]), float(ends[1])
