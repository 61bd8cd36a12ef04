"""What a schedule costs and how steady it leaves the grid load."""

from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.site import Site


@dataclass(frozen=True)
class Assessment:
    """`cost` (f1), `fluctuation` (f2) and `operating_cost` are per day. `self_consumption` is a share.

    `cost` spreads the investment over `service_years`, which ageing may shorten.
    """

    cost: float
    fluctuation: float
    investment: float
    operating_cost: float
    peak_valley_kw: float
    self_consumption: float
    cycles_per_year: float
    service_years: float


def no_battery(site: Site) -> Schedule:
    idle = np.zeros(site.steps)
    return Schedule(0.0, 0.0, 0.0, idle, idle, idle, site.curtailable_kw)


def grid_kw(site: Site, schedule: Schedule) -> Floats:
    """Grid power in every step; positive is import."""
    return (
        site.net_kw + schedule.curtailed_kw + schedule.charge_kw - schedule.discharge_kw + schedule.standby_kw
    )


def yearly_bill(site: Site) -> float:
    """With no battery, scaled to 365 days."""
    return 365 * float(site.tariff.bill(site.net_kw + site.curtailable_kw).total / site.days)


def fluctuation(site: Site, grid: Floats) -> float:
    """Eq. 2 and 3: squared distance from each calendar day's own mean."""
    lengths = np.diff(site.day_edges)
    means = np.add.reduceat(grid, site.day_edges[:-1]) / lengths
    return float(site.step_hours * np.sum((grid - np.repeat(means, lengths)) ** 2) / site.days)


def self_consumption(site: Site, schedule: Schedule) -> float:
    """The share of the PV energy that is neither exported nor curtailed; NaN with no PV."""
    pv = np.maximum(site.pv_kw, 0.0)
    lost = np.minimum(np.maximum(-grid_kw(site, schedule), 0.0) + schedule.curtailed_kw, pv)
    return float(1 - lost.sum() / pv.sum()) if pv.any() else float("nan")


def assess(site: Site, battery: Battery, schedule: Schedule) -> Assessment:
    grid = grid_kw(site, schedule)
    investment = battery.investment(schedule.power_kw, schedule.energy_kwh)
    operating_cost = site.tariff.bill(grid).total / site.days
    # A cycle wears in proportion to its depth, and the ranges of a rainflow count add up to half the travel.
    travel_kwh = float(np.abs(np.diff(schedule.stored_kwh, prepend=schedule.start_kwh)).sum())
    cycles = travel_kwh / 2 / (schedule.energy_kwh or np.inf) * 365 / site.days
    service_years = battery.service_life(cycles)
    return Assessment(
        cost=battery.daily_share(service_years) * investment + operating_cost,  # eq. 1
        fluctuation=fluctuation(site, grid),
        investment=investment,
        operating_cost=operating_cost,
        peak_valley_kw=float(np.ptp(grid)),
        self_consumption=self_consumption(site, schedule),
        cycles_per_year=cycles,
        service_years=service_years,
    )


def break_even_per_kwh(site: Site, battery: Battery, schedule: Schedule) -> float:
    """The price of capacity at which a design would just pay, at the same price per kW and fixed cost.

    It is negative if even free cells would not pay.
    """
    assessment = assess(site, battery, schedule)
    saving = yearly_bill(site) / 365 - assessment.operating_cost
    affordable = saving / battery.daily_share(assessment.service_years)
    return battery.cost_per_kwh + (affordable - assessment.investment) / schedule.energy_kwh
