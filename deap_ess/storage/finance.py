"""A battery as an investment. It is paid for at the start, and is worth nothing at the end."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery, Schedule, present_worth
from deap_ess.storage.objectives import assess, no_battery
from deap_ess.storage.site import Site

_LONGEST_YEARS = 100


@dataclass(frozen=True)
class Returns:
    """What an investment earns.

    Parameters
    ----------
    npv
        Net present value, in the tariff's currency.
    payback_years
        Years until the income adds up to the investment, not discounted. None if it never does, or if
        there is no investment.
    irr
        Internal rate of return, as a share a year. None if no rate makes the net present value zero.

    Examples
    --------
    >>> returns(1000, 0, 5, 0.05)
    Returns(npv=-1000.0, payback_years=None, irr=None)
    """

    npv: float
    payback_years: float | None
    irr: float | None


def returns(
    investment: float,
    yearly_saving: float,
    years: float,
    discount_rate: float,
    *,
    upkeep: float = 0.0,
    growth: float = 0.0,
) -> Returns:
    """The worth of paying `investment` now, for a saving at the end of each year.

    Parameters
    ----------
    investment
        What the buyer pays, after any subsidy.
    yearly_saving
        The saving of the first year.
    years
        The service life, in years.
    discount_rate
        A share a year.
    upkeep
        Paid at the end of each year. It does not grow.
    growth
        The share by which the saving grows from one year to the next; negative if it fades.

    Returns
    -------
    Returns
        Net present value, payback time and internal rate of return.

    Examples
    --------
    >>> found = returns(1000, 250, 5, 0.05)
    >>> round(found.npv, 2), found.payback_years, round(found.irr, 4)
    (82.37, 4.0, 0.0793)
    """

    def npv(rate: float, life: float = years) -> float:
        saved = yearly_saving * present_worth(rate, life, growth)
        return float(saved - upkeep * present_worth(rate, life) - investment)

    if investment <= 0 or yearly_saving <= 0:
        return Returns(npv(discount_rate), None, None)
    if growth:
        payback = _first_zero(lambda life: npv(0.0, life), np.arange(_LONGEST_YEARS + 1.0))
    else:
        payback = investment / (yearly_saving - upkeep) if yearly_saving > upkeep else None
    # Above this rate not even an endless saving repays. Where upkeep outlasts a fading saving there is a
    # second, lower zero, which means nothing; so the search runs downwards.
    highest = yearly_saving / investment + max(growth, 0.0)
    return Returns(npv(discount_rate), payback, _first_zero(npv, np.geomspace(2 + highest, 0.01, 200) - 1))


def battery_returns(battery: Battery, investment: float, yearly_saving: float, years: float) -> Returns:
    """The returns on a battery, with its subsidy, upkeep, fade and price growth.

    Parameters
    ----------
    battery
        The financial terms.
    investment
        The whole price, before any subsidy.
    yearly_saving
        By how much the first year's bill is lower.
    years
        The service life, in years.

    Returns
    -------
    Returns
        On the part of the price that the buyer pays.

    Examples
    --------
    >>> battery = Battery(0, 100, 5, 10, discount_rate=0, subsidy=0.5)
    >>> battery_returns(battery, 1000, 250, 10).payback_years
    2.0
    """
    return returns(
        (1 - battery.subsidy) * investment,
        yearly_saving,
        years,
        battery.discount_rate,
        upkeep=battery.upkeep_per_year * investment,
        growth=battery.saving_growth,
    )


def break_even_years(battery: Battery, investment: float, yearly_saving: float) -> float | None:
    """The shortest service life with which a battery pays: its discounted payback time.

    Parameters
    ----------
    battery
        The financial terms.
    investment
        The whole price, before any subsidy.
    yearly_saving
        By how much the first year's bill is lower.

    Returns
    -------
    float or None
        Years, or None if a hundred are not enough.

    Examples
    --------
    >>> round(break_even_years(Battery(0, 100, 5, 10, discount_rate=0), 1000, 250), 6)
    4.0
    """
    return _first_zero(
        lambda years: yearly_saving - 365 * battery.daily_share(years) * investment,
        np.append(1e-6, np.arange(1.0, _LONGEST_YEARS + 1)),
    )


def break_even_per_kwh(site: Site, battery: Battery, schedule: Schedule) -> float:
    """The price of capacity at which a design would just pay, at the same price per kW and fixed cost.

    Parameters
    ----------
    site
        The load, PV and tariff.
    battery
        The prices and financial terms.
    schedule
        The design: a size above zero, and what it does in each step.

    Returns
    -------
    float
        A price per kWh. It is negative if even free cells would not pay.

    Examples
    --------
    A lossless kWh that is filled at 0.1 and emptied at 0.4 each day, for ten years:

    >>> clock = np.array(["2023-01-02T00", "2023-01-02T12"], "datetime64[s]")
    >>> site = Site(clock, 12.0, np.ones(2), np.zeros(2), np.array([0.1, 0.4]), np.zeros(2))
    >>> charge, discharge, stored = np.array([[1 / 12, 0], [0, 1 / 12], [1, 0]])
    >>> schedule = Schedule(1.0, 1.0, 0.0, charge, discharge, stored, np.zeros(2))
    >>> round(break_even_per_kwh(site, Battery(0, 2000, 1, 1, discount_rate=0), schedule))
    1095
    """
    assessment = assess(site, battery, schedule)
    saving = assess(site, battery, no_battery(site)).operating_cost - assessment.operating_cost
    affordable = saving / battery.daily_share(assessment.service_years)
    return battery.cost_per_kwh + (affordable - assessment.investment) / schedule.energy_kwh


def _first_zero(function: Callable[[float], float], points: Floats) -> float | None:
    """Where `function` first rises to zero along `points`."""
    from scipy.optimize import brentq

    for place, point in enumerate(points.tolist()):
        if function(point) >= 0:
            return float(brentq(function, points[place - 1], point) if place else point)
    return None
