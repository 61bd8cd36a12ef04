"""One design in the figures that a buyer asks for."""

from dataclasses import dataclass, replace

from deap_ess.arrays import Floats
from deap_ess.storage import finance
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.finance import Investment
from deap_ess.storage.objectives import Assessment, assess, grid_kw, yearly_bill
from deap_ess.storage.site import Site
from deap_ess.storage.tariff import Bill


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A design's figures. Money is in the tariff's currency, and a year is scaled to 365 days.

    They include any new panels of the `site`, while `battery` has only what it adds to those. `rule` has the
    instructions that gave the schedule, if a controller did.
    """

    site: Site
    schedule: Schedule
    assessment: Assessment
    yearly_bill_before: float
    battery: Investment
    rule: tuple[str, ...] = ()

    @property
    def investments(self) -> tuple[Investment, ...]:
        panels = self.site.new_panels
        return (self.battery,) if panels is None else (panels, self.battery)[: 1 + bool(self.energy_kwh)]

    @property
    def power_kw(self) -> float:
        return self.schedule.power_kw

    @property
    def energy_kwh(self) -> float:
        return self.schedule.energy_kwh

    @property
    def fluctuation(self) -> float:
        return self.assessment.fluctuation

    @property
    def grid_kw(self) -> Floats:
        return grid_kw(self.site, self.schedule)

    @property
    def peak_import_kw(self) -> float:
        return max(float(self.grid_kw.max()), 0.0)

    @property
    def bill(self) -> Bill:
        return self.site.tariff.bill(self.grid_kw)

    @property
    def investment(self) -> float:
        """The whole price, before any subsidy."""
        return sum(each.price for each in self.investments)

    @property
    def yearly_bill_saving(self) -> float:
        return sum(each.yearly_saving for each in self.investments)

    @property
    def yearly_bill_after(self) -> float:
        return self.yearly_bill_before - self.yearly_bill_saving

    @property
    def yearly_net_saving(self) -> float:
        return sum(each.net_saving for each in self.investments)

    @property
    def cost(self) -> float:
        """The first objective, a day."""
        return (self.yearly_bill_before - self.yearly_net_saving) / 365

    @property
    def npv(self) -> float:
        return sum(each.npv for each in self.investments)

    @property
    def payback_years(self) -> float | None:
        return finance.payback_years(*self.investments)

    @property
    def pays(self) -> bool:
        """Whether it has a battery, and that has a positive net present value."""
        return bool(self.energy_kwh > 0 and self.battery.npv > 0)

    def less(self, yearly: float) -> "Appraisal":
        """The same design, if its battery saves so much less in the first year."""
        return replace(self, battery=replace(self.battery, yearly_saving=self.battery.yearly_saving - yearly))


def appraise(site: Site, battery: Battery, schedule: Schedule, rule: tuple[str, ...] = ()) -> Appraisal:
    """The figures of one design on the data."""
    found = assess(site, battery, schedule)
    before = yearly_bill(site)
    saving = before - 365 * found.operating_cost
    bought = Investment.in_battery(battery, found.investment, saving, found.service_years)
    before += site.new_panels.yearly_saving if site.new_panels else 0.0
    return Appraisal(site, schedule, found, before, bought, rule)
