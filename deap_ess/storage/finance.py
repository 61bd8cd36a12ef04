"""Equipment as an investment. It is paid for at the start, and is worth nothing at the end."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery, present_worth

_LONGEST_YEARS = 100


@dataclass(frozen=True)
class Investment:
    """`price` now, for a saving at the end of each of `years`, which is `yearly_saving` in the first.

    The saving grows by `growth` a year. `upkeep_per_year` and `subsidy` are shares of the whole price.
    """

    price: float
    yearly_saving: float
    years: float
    discount_rate: float
    upkeep_per_year: float = 0.0
    subsidy: float = 0.0
    growth: float = 0.0

    @staticmethod
    def in_battery(battery: Battery, price: float, yearly_saving: float, years: float) -> "Investment":
        terms = battery.discount_rate, battery.upkeep_per_year, battery.subsidy, battery.saving_growth
        return Investment(price, yearly_saving, years, *terms)

    @property
    def paid(self) -> float:
        """What the buyer pays."""
        return (1 - self.subsidy) * self.price

    @property
    def upkeep(self) -> float:
        return self.upkeep_per_year * self.price

    def worth(self, rate: float, years: float) -> float:
        """The net present value at another discount rate, or over another life."""
        saved = self.yearly_saving * present_worth(rate, years, self.growth)
        return float(saved - self.upkeep * present_worth(rate, years) - self.paid)

    @property
    def npv(self) -> float:
        return self.worth(self.discount_rate, self.years)

    @property
    def net_saving(self) -> float:
        """What is left of the first year's saving after upkeep and after repaying the price with interest."""
        cost = -replace(self, yearly_saving=0.0).npv
        return self.yearly_saving - cost / present_worth(self.discount_rate, self.years, self.growth)

    @property
    def break_even_years(self) -> float | None:
        """The shortest life with which it pays, if a hundred years are enough."""
        lives = np.append(1e-6, np.arange(1.0, _LONGEST_YEARS + 1))
        return _first_zero(lambda years: self.worth(self.discount_rate, years), lives)


def payback_years(*investments: Investment) -> float | None:
    """Years until the savings, less upkeep, add up to what was paid. The longest life is taken to go on."""
    paid, longest = sum(each.paid for each in investments), max(each.years for each in investments)
    if paid <= 0:
        return None
    if len(investments) == 1 and not investments[0].growth:
        income = investments[0].yearly_saving - investments[0].upkeep
        return paid / income if income > 0 else None

    def balance(years: float) -> float:
        return sum(e.worth(0.0, years if e.years == longest else min(years, e.years)) for e in investments)

    return _first_zero(balance, np.arange(_LONGEST_YEARS + 1.0))


def irr(*investments: Investment) -> float | None:
    """The discount rate at which they are worth nothing together, if there is one."""
    paid, saving = sum(each.paid for each in investments), sum(each.yearly_saving for each in investments)
    if paid <= 0 or saving <= 0:
        return None
    # Above this rate not even an endless saving repays. Where upkeep outlasts a fading saving there is a
    # second, lower zero, which means nothing; so the search runs downwards.
    highest = saving / paid + max(0.0, *(each.growth for each in investments))
    rates = np.geomspace(2 + highest, 0.01, 200) - 1
    return _first_zero(lambda rate: sum(each.worth(rate, each.years) for each in investments), rates)


def cash_flow(*investments: Investment) -> Floats:
    """A row for each year from 0: the saving on the bill, what is paid out, and the present value of both."""
    years = np.arange(math.ceil(max(each.years for each in investments) - 1e-9) + 1)

    def flows(each: Investment, rate: float) -> Floats:
        return np.diff([each.worth(rate, min(year, each.years)) for year in years.tolist()], prepend=0.0)

    saved = sum(flows(replace(each, price=0.0), 0.0) for each in investments)
    spent = sum(flows(replace(each, yearly_saving=0.0), 0.0) for each in investments)
    return np.column_stack([saved, spent, sum(flows(each, each.discount_rate) for each in investments)])


def _first_zero(function: Callable[[float], float], points: Floats) -> float | None:
    """Where `function` first rises to zero along `points`."""
    from scipy.optimize import brentq

    for place, point in enumerate(points.tolist()):
        if function(point) >= 0:
            return float(brentq(function, points[place - 1], point) if place else point)
    return None
