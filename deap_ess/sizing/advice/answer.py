"""What sizing returns: the designs that each method found, and the choice among them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.sizing.advice.appraisal import Appraisal
from deap_ess.sizing.advice.candidates import Advice
from deap_ess.sizing.advice.choice import Choice
from deap_ess.sizing.advice.sensitivity import Sensitivity, sensitivities
from deap_ess.sizing.case import Case


@dataclass(frozen=True, eq=False)
class Finding:
    """One method's front on all the data, in rows of cost, fluctuation, kW, kWh and any kWp, as is `bounds`.

    If none pays, one would under `break_even_per_kwh`. `details` are further entries for the summary.
    `setting` is the cheapest design's rule, and `baselines` are simpler rules.
    """

    front: Floats
    cheapest: Appraisal
    compromise: Appraisal
    break_even_per_kwh: float | None
    details: dict[str, Any]
    bounds: Floats | None = None
    baselines: dict[str, Appraisal] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    setting: np.void | None = None


@dataclass(frozen=True, eq=False)
class Replay:
    """A design on later data, with its battery's share of what foresight takes off that bill."""

    design: Appraisal
    name: str | None
    share_of_foresight: float | None
    cautions: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Answer:
    """All that a sizing found. The first of the `findings` is the method that the advice rests on."""

    case: Case
    no_battery: Appraisal
    findings: dict[str, Finding]
    choice: Choice
    backup_cost: float | None = None
    backtest: Replay | None = None

    @property
    def advice(self) -> Advice:
        return self.choice.advice

    @property
    def backup(self) -> dict[str, Any] | None:
        """What `[backup]` takes of the chosen battery, the share of outages covered, and the cost."""
        case, chosen = self.case, self.choice.chosen
        if case.study.backup is None:
            return None
        battery = chosen.battery if chosen and chosen.name else case.battery
        power_kw, reserve_kwh, _ = case.study.backup.needs(case.site, battery)
        covered = chosen and case.study.backup.covered(case.site, battery, chosen.design.schedule)
        needs = {"power_kw": power_kw, "reserve_kwh": reserve_kwh}
        return needs | {"coverage": covered, "yearly_cost": self.backup_cost}

    def saving_map(self) -> tuple[Floats, Floats, Floats] | None:
        """The kWp and kWh around the options, and the net saving of each pair under the rule."""
        case, best = self.case, self.advice.best
        battery = best.battery if best and best.name else case.battery
        if case.panels is None or not case.panels.kwp[1] * battery.power_kw[1] * battery.energy_kwh[1]:
            return None
        from deap_ess.sizing.search.panels import saving_map  # Numba, which foresight does without

        designs = [each.design for each in self.choice.options.values()]
        sizes = max(each.site.new_kwp or 0 for each in designs), max(each.energy_kwh for each in designs)
        return saving_map(case.site, battery, case.panels, *sizes, best.setting if best else None)

    @property
    def method(self) -> str:
        return next(iter(self.findings))

    @property
    def sensitivity(self) -> dict[str, Sensitivity]:
        return {} if self.advice.best is None else sensitivities(self.advice.best, self.advice.offers)

    def designs(self, method: str) -> dict[str, Appraisal]:
        """A method's named designs on the data: those of its front, after any that it recommends."""
        advised = {"recommended": self.advice.recommended, "levelled": self.advice.levelled}
        named = {name: each.design for name, each in advised.items() if each and method == self.method}
        finding = self.findings[method]
        return named | {"cheapest": finding.cheapest, "compromise": finding.compromise}
