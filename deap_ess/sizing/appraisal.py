"""One design in the figures that a buyer asks for."""

import math
from dataclasses import dataclass, fields
from typing import Any

from deap_ess.storage.accounts import assess, grid_kw, monthly_bills, no_battery
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.finance import returns
from deap_ess.storage.site import Site


@dataclass(frozen=True, eq=False)
class Appraisal:
    """`cost` and `fluctuation` are per day. Yearly figures are the data's, scaled to 365 days.

    `yearly_net_saving` is what is left after upkeep and after repaying the investment with interest.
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
        return self.energy_kwh > 0 and self.npv > 0

    def figures(self) -> dict[str, Any]:
        """Everything but the schedule, as JSON can hold it."""
        named = {field.name: getattr(self, field.name) for field in fields(self)[1:-1]}
        numbers = {name: None if value is None else float(value) for name, value in named.items()}
        return numbers | ({"rule": list(self.rule)} if self.rule else {})


def appraise(site: Site, battery: Battery, schedule: Schedule, rule: tuple[str, ...] = ()) -> Appraisal:
    accounts = assess(site, battery, schedule)
    daily_before = float(monthly_bills(site, grid_kw(site, no_battery(site))).sum() / site.days)
    before, after = 365 * daily_before, 365 * accounts.operating_cost
    upkeep = battery.upkeep_per_year * accounts.investment
    worth = returns(
        accounts.investment, before - after - upkeep, accounts.service_years, battery.discount_rate
    )
    return Appraisal(
        schedule=schedule,
        cost=accounts.cost,
        fluctuation=accounts.fluctuation,
        power_kw=schedule.power_kw,
        energy_kwh=schedule.energy_kwh,
        start_kwh=schedule.start_kwh,
        investment=accounts.investment,
        yearly_bill_before=before,
        yearly_bill_after=after,
        yearly_upkeep=upkeep,
        yearly_net_saving=before - 365 * accounts.cost,
        npv=worth.npv,
        payback_years=worth.payback_years,
        irr=worth.irr,
        cycles_per_year=accounts.cycles_per_year,
        service_years=accounts.service_years,
        self_consumption=None if math.isnan(accounts.self_consumption) else accounts.self_consumption,
        peak_import_kw=max(float(grid_kw(site, schedule).max()), 0.0),
        rule=rule,
    )
