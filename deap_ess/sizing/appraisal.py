"""One design in the figures that a buyer asks for."""

import math
from dataclasses import dataclass, fields
from typing import Any

from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.finance import battery_returns
from deap_ess.storage.objectives import assess, grid_kw, no_battery
from deap_ess.storage.site import Site


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A design's figures on the data. Money is in the tariff's currency, and a year is scaled to 365 days.

    Parameters
    ----------
    schedule
        What the battery does in every step.
    cost, fluctuation
        The two objectives, per day: money, and kW² h.
    power_kw, energy_kwh, start_kwh
        The size, and the energy stored before the first step.
    investment
        The whole price, before any subsidy.
    yearly_bill_before, yearly_bill_after
        The first year's bill without and with the battery.
    yearly_upkeep
        The upkeep.
    yearly_net_saving
        What is left of the first year's saving after upkeep and after repaying the investment with interest.
    npv, payback_years, irr
        The returns on what the buyer pays.
    cycles_per_year, service_years
        Full cycles a year, and the life that they leave.
    self_consumption
        The share of the PV energy that is used on site; None with no PV.
    peak_import_kw
        The highest import of any step.
    rule
        The controller's instructions; empty for any other schedule.
    """

    schedule: Schedule
    cost: float
    fluctuation: float
    power_kw: float
    energy_kwh: float
    start_kwh: float
    investment: float
    yearly_bill_before: float
    yearly_bill_after: float
    yearly_upkeep: float
    yearly_net_saving: float
    npv: float
    payback_years: float | None
    irr: float | None
    cycles_per_year: float
    service_years: float
    self_consumption: float | None
    peak_import_kw: float
    rule: tuple[str, ...] = ()

    @property
    def pays(self) -> bool:
        """Whether it is a battery, and has a positive net present value."""
        return self.energy_kwh > 0 and self.npv > 0

    def figures(self) -> dict[str, Any]:
        """Everything but the schedule, as JSON can hold it."""
        named = {field.name: getattr(self, field.name) for field in fields(self)[1:-1]}
        numbers = {name: None if value is None else float(value) for name, value in named.items()}
        return numbers | ({"rule": list(self.rule)} if self.rule else {})


def appraise(site: Site, battery: Battery, schedule: Schedule, rule: tuple[str, ...] = ()) -> Appraisal:
    """Work out the figures of one design.

    Parameters
    ----------
    site
        The load, PV and tariff.
    battery
        The prices and financial terms.
    schedule
        The size, and what it does in every step.
    rule
        The instructions that gave the schedule, if a controller did.

    Returns
    -------
    Appraisal
        Its bill, returns and wear.

    Examples
    --------
    >>> import numpy as np
    >>> site = Site(np.array(["2023-01-02"], "datetime64[s]"), 24.0, *np.array([[1.0], [0], [0.25], [0]]))
    >>> appraise(site, Battery(100, 300, 0, 0), no_battery(site)).yearly_bill_before
    2190.0
    """
    assessment = assess(site, battery, schedule)
    daily_before = float(site.tariff.bill(grid_kw(site, no_battery(site))).total / site.days)
    before, after = 365 * daily_before, 365 * assessment.operating_cost
    worth = battery_returns(battery, assessment.investment, before - after, assessment.service_years)
    return Appraisal(
        schedule=schedule,
        cost=assessment.cost,
        fluctuation=assessment.fluctuation,
        power_kw=schedule.power_kw,
        energy_kwh=schedule.energy_kwh,
        start_kwh=schedule.start_kwh,
        investment=assessment.investment,
        yearly_bill_before=before,
        yearly_bill_after=after,
        yearly_upkeep=battery.upkeep_per_year * assessment.investment,
        yearly_net_saving=before - 365 * assessment.cost,
        npv=worth.npv,
        payback_years=worth.payback_years,
        irr=worth.irr,
        cycles_per_year=assessment.cycles_per_year,
        service_years=assessment.service_years,
        self_consumption=None if math.isnan(assessment.self_consumption) else assessment.self_consumption,
        peak_import_kw=max(float(grid_kw(site, schedule).max()), 0.0),
        rule=rule,
    )
