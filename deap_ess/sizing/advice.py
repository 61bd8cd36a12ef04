"""What to buy: the batteries that were weighed, the choice, and what it can be expected to earn."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from deap_ess.sizing.appraisal import Appraisal
from deap_ess.sizing.trial import Trial
from deap_ess.storage.battery import Battery
from deap_ess.storage.finance import Returns, battery_returns

# A change in the fluctuation by less than this share counts as none.
SAME_FLUCTUATION = 0.005


@dataclass(frozen=True, eq=False)
class Candidate:
    """A battery that could be bought, with its way of running.

    Parameters
    ----------
    battery
        Its prices and financial terms.
    design
        Its figures on all the data, which it was tuned on.
    trial
        What it earns on unseen weeks; None if it was not tried.
    name
        The offer's name; None for a size from the study's range.
    setting
        The size and rule as the simulator takes them; None under foresight.
    """

    battery: Battery
    design: Appraisal
    trial: Trial | None = None
    name: str | None = None
    setting: np.void | None = None

    @property
    def yearly_net_saving(self) -> float:
        """What to expect: the saving on unseen weeks, but never more than on the weeks it was tuned on."""
        tuned = self.design.yearly_net_saving
        return tuned if self.trial is None else min(tuned, self.trial.yearly_saving)

    @property
    def saving_range(self) -> tuple[float, float] | None:
        """The confidence interval of `yearly_net_saving`; None without a trial."""
        if self.trial is None:
            return None
        return self.yearly_net_saving - self.trial.margin, self.yearly_net_saving + self.trial.margin

    @property
    def yearly_bill_saving(self) -> float:
        """By how much the first year's bill can be expected to fall."""
        shortfall = self.design.yearly_net_saving - self.yearly_net_saving
        return self.design.yearly_bill_before - self.design.yearly_bill_after - shortfall

    @property
    def returns(self) -> Returns:
        """The returns on that saving."""
        design = self.design
        return battery_returns(self.battery, design.investment, self.yearly_bill_saving, design.service_years)

    @property
    def pays(self) -> bool:
        """Whether it can be expected to gain."""
        return self.design.pays and self.yearly_net_saving > 0

    def expected(self) -> dict[str, Any]:
        """The size, and the figures to expect, as JSON can hold them."""
        return {
            **({} if self.name is None else {"name": self.name}),
            **{key: float(getattr(self.design, key)) for key in ("power_kw", "energy_kwh", "investment")},
            "yearly_net_saving": float(self.yearly_net_saving),
            "yearly_net_saving_range": None if self.saving_range is None else list(self.saving_range),
            **asdict(self.returns),
        }


@dataclass(frozen=True, eq=False)
class Advice:
    """The outcome of weighing the candidates.

    Parameters
    ----------
    candidates
        The offers, best first by net present value; without offers, the sizes tried, largest first.
    best
        The one chosen, which may still lose money. None if the study allows no battery.
    recommended
        `best`, if a buyer should go by it.
    levelled
        A design that pays and leaves the load no less steady than today, if `best` does not.
    self_consumption
        `best` under plain self-consumption.
    unfit
        The names of offers with which no rule holds the site's limits.
    """

    candidates: tuple[Candidate, ...] = ()
    best: Candidate | None = None
    recommended: Candidate | None = None
    levelled: Candidate | None = None
    self_consumption: Appraisal | None = None
    unfit: tuple[str, ...] = ()

    @property
    def offers(self) -> tuple[Candidate, ...]:
        """The candidates that are quotes."""
        return tuple(each for each in self.candidates if each.name is not None)
