"""What to buy: the batteries that were weighed, the choice, and what it can be expected to earn."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from deap_ess.sizing.advice.appraisal import Appraisal
from deap_ess.sizing.search.trial import Trial
from deap_ess.storage.battery import Battery

# A change in the fluctuation by less than this share counts as none.
SAME_FLUCTUATION = 0.005


@dataclass(frozen=True, eq=False)
class Candidate:
    """A battery that could be bought, with its way of running.

    `design` has its figures on the data that it was tuned on, and `trial` what it earns on other data.
    Only an offer has a `name`, and only a controller a `setting`. `numbers` are those for an inverter.
    """

    battery: Battery
    design: Appraisal
    trial: Trial | None = None
    name: str | None = None
    setting: np.void | None = None
    numbers: dict[str, Any] | None = None

    @property
    def shortfall(self) -> float:
        """How much less it saves a year on unseen data. It is never taken to save more there."""
        return max(self.design.battery.net_saving - self.trial.yearly_saving, 0.0) if self.trial else 0.0

    @property
    def expected(self) -> Appraisal:
        """The figures to plan with."""
        return self.design.less(self.shortfall)

    @property
    def saving_range(self) -> tuple[float, float] | None:
        """The confidence interval of the expected net saving."""
        saving = self.expected.yearly_net_saving
        return (saving - self.trial.margin, saving + self.trial.margin) if self.trial else None


@dataclass(frozen=True, eq=False)
class Advice:
    """The outcome of weighing the candidates: offers by their expected NPV, or else sizes from the largest.

    `best` may lose money, and is `recommended` only if a buyer should go by it. `levelled` pays and leaves
    the load no less steady than today, if `best` does not. `threshold` and `self_consumption` are the best
    battery under an inverter's own modes. `unfit` names the offers that cannot hold the site's limits.
    """

    candidates: tuple[Candidate, ...] = ()
    best: Candidate | None = None
    recommended: Candidate | None = None
    levelled: Candidate | None = None
    threshold: Candidate | None = None
    self_consumption: Appraisal | None = None
    unfit: tuple[str, ...] = ()

    @property
    def offers(self) -> tuple[Candidate, ...]:
        return tuple(each for each in self.candidates if each.name is not None)
