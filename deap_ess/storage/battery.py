"""The batteries on offer, and one of them with its schedule."""

from dataclasses import dataclass
from typing import Literal

from deap_ess.arrays import Floats

End = Literal["free", "cyclic"]


@dataclass(frozen=True)
class Battery:
    """Prices, the range of sizes to choose from, and how the cells behave.

    `soc_start` applies only to a free end. `cycle_life` counts full cycles; `None` turns ageing off.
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
