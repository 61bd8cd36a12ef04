"""A battery as an investment. Prices stay as they are, and the cells are worth nothing at the end."""

from dataclasses import dataclass

from deap_ess.storage.accounts import assess, no_battery
from deap_ess.storage.battery import Battery, Schedule, capital_recovery_factor
from deap_ess.storage.site import Site


@dataclass(frozen=True)
class Returns:
    """`payback_years` is not discounted. It and `irr` are None with no investment or no income."""

    npv: float
    payback_years: float | None
    irr: float | None


def returns(investment: float, yearly_income: float, years: float, discount_rate: float) -> Returns:
    """The worth of paying `investment` now for `yearly_income` at the end of each of `years`.

    >>> found = returns(1000, 250, 5, 0.05)
    >>> round(found.npv, 2), found.payback_years, round(found.irr, 4)
    (82.37, 4.0, 0.0793)
    """
    npv = yearly_income / capital_recovery_factor(discount_rate, years) - investment
    if investment <= 0 or yearly_income <= 0:
        return Returns(npv, None, None)
    return Returns(npv, investment / yearly_income, _rate_that_repays(yearly_income / investment, years))


def _rate_that_repays(yearly_share: float, years: float) -> float:
    # The factor rises with the rate, from 0 at a rate of -1, and always exceeds the rate.
    low, high = -0.999, yearly_share
    for _ in range(60):
        middle = (low + high) / 2
        factor = capital_recovery_factor(middle if abs(middle) > 1e-9 else 0, years)
        low, high = (middle, high) if factor < yearly_share else (low, middle)
    return high


def break_even_per_kwh(site: Site, battery: Battery, schedule: Schedule) -> float:
    """The price per kWh of capacity at which this design would just pay. Negative if free cells would not."""
    accounts = assess(site, battery, schedule)
    saving = assess(site, battery, no_battery(site)).operating_cost - accounts.operating_cost
    affordable = saving / battery.daily_share(accounts.service_years)
    return (affordable - battery.cost_per_kw * schedule.power_kw) / schedule.energy_kwh
