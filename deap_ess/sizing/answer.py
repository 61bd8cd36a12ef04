"""What sizing returns: the designs that each method found, and the tables made of them."""

from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from deap_ess.arrays import Floats
from deap_ess.sizing.advice import Advice
from deap_ess.sizing.appraisal import Appraisal
from deap_ess.sizing.case import Case
from deap_ess.sizing.sensitivity import Sensitivity, sensitivities
from deap_ess.sizing.trial import CONFIDENCE
from deap_ess.storage.objectives import grid_kw
from deap_ess.storage.tariff import Bill

FORMAT = 1
FRONT_COLUMNS = ("cost", "fluctuation", "power_kw", "energy_kwh")


@dataclass(frozen=True, eq=False)
class Finding:
    """One method's front, on all the data.

    Parameters
    ----------
    front
        A row of `FRONT_COLUMNS` for each design, cheapest first.
    cheapest, compromise
        Two of those designs in full.
    break_even_per_kwh
        If none pays, the price of capacity under which one would.
    details
        Further entries for the summary.
    bounds
        Foresight's bound, in the same columns.
    baselines
        The controller's simpler rivals, by name.
    cautions
        What went wrong in the search, and belongs beside the verdict.
    """

    front: Floats
    cheapest: Appraisal
    compromise: Appraisal
    break_even_per_kwh: float | None
    details: dict[str, Any]
    bounds: Floats | None = None
    baselines: dict[str, Appraisal] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()

    @property
    def designs(self) -> dict[str, Appraisal]:
        """The cheapest and the compromise, by name."""
        return {"cheapest": self.cheapest, "compromise": self.compromise}


@dataclass(frozen=True, eq=False)
class Answer:
    """All that a sizing found.

    Parameters
    ----------
    case
        The site and the study.
    no_battery
        The site as it is.
    findings
        By method. The one that a buyer should go by comes first.
    advice
        What to buy, by that method.
    """

    case: Case
    no_battery: Appraisal
    findings: dict[str, Finding]
    advice: Advice

    @property
    def method(self) -> str:
        """The method that the advice rests on."""
        return next(iter(self.findings))

    @property
    def sensitivity(self) -> dict[str, Sensitivity]:
        """How the best candidate's worth moves with each input; empty if there is no candidate."""
        return {} if self.advice.best is None else sensitivities(self.advice.best, self.advice.offers)

    def designs(self, method: str) -> dict[str, Appraisal]:
        """A method's named designs: those of its front, after any that the controller recommends."""
        advised = {"recommended": self.advice.recommended, "levelled": self.advice.levelled}
        named = {name: each.design for name, each in advised.items() if each and method == self.method}
        return named | self.findings[method].designs

    def bill(self, design: Appraisal) -> Bill:
        """A design's bill on the data, by part and month."""
        return self.case.site.tariff.bill(grid_kw(self.case.site, design.schedule))

    def yearly_parts(self, design: Appraisal) -> dict[str, float]:
        """The parts of a design's bill, scaled to 365 days. They add up to its `yearly_bill_after`."""
        scale = 365 / self.case.site.days
        return {part: float(scale * amounts.sum()) for part, amounts in self.bill(design).parts.items()}

    def summary(self) -> dict[str, Any]:
        """What summary.json holds, but for the sentences."""
        site = self.case.site
        summary = {
            "format": FORMAT,
            "deap_ess": version("deap_ess"),
            "currency": site.currency,
            "start": str(site.clock[0].astype("datetime64[s]")),
            "days": site.days,
            "steps": site.steps,
            "step_minutes": round(site.step_hours * 60, 6),
            "notes": list(self.case.notes),
            "battery": _plain(asdict(self.case.battery)),
            "recommendation": self._recommendation(),
            "offers": [
                {"name": each.name, **each.design.figures(), "expected": each.expected()}
                for each in self.advice.offers
            ],
            "sensitivity": {name: _plain(asdict(each)) for name, each in self.sensitivity.items()},
            "no_battery": self._figures(self.no_battery),
        }
        for method, finding in self.findings.items():
            entry: dict[str, Any] = {name: self._figures(each) for name, each in self.designs(method).items()}
            entry |= {"pays": bool(finding.cheapest.pays), "break_even_per_kwh": finding.break_even_per_kwh}
            if finding.baselines:
                entry["baselines"] = {name: design.figures() for name, design in finding.baselines.items()}
            summary[method] = entry | finding.details
        return summary

    def _figures(self, design: Appraisal) -> dict[str, Any]:
        return design.figures() | {"yearly_bill_parts": self.yearly_parts(design)}

    def _recommendation(self) -> dict[str, Any] | None:
        chosen, plain = self.advice.recommended, self.advice.self_consumption
        if chosen is None or plain is None:
            return None
        today = self.no_battery.fluctuation
        return chosen.expected() | {
            "confidence": None if chosen.trial is None else CONFIDENCE,
            "fluctuation_change": chosen.design.fluctuation / today - 1 if today else None,
            "self_consumption_net_saving": plain.yearly_net_saving,
        }

    def front(self) -> pd.DataFrame:
        """What front.csv holds."""
        fronts = {}
        for method, finding in reversed(self.findings.items()):
            if finding.bounds is not None:
                fronts["bound"] = finding.bounds
            fronts[method] = finding.front
        frame = pd.DataFrame(np.concatenate(list(fronts.values())), columns=list(FRONT_COLUMNS))
        frame.insert(0, "method", np.repeat(list(fronts), [len(rows) for rows in fronts.values()]))
        return frame

    def schedule(self) -> pd.DataFrame:
        """What schedule.csv holds: every step of each method's named designs."""
        site = self.case.site
        frames = [
            pd.DataFrame(
                {
                    "method": method,
                    "design": name,
                    "step": np.arange(site.steps),
                    "timestamp": site.clock,
                    "load_kw": site.load_kw,
                    "pv_kw": site.pv_kw,
                    "charge_kw": design.schedule.charge_kw,
                    "discharge_kw": design.schedule.discharge_kw,
                    "curtailed_kw": design.schedule.curtailed_kw,
                    "grid_kw": grid_kw(site, design.schedule),
                    "stored_kwh": design.schedule.stored_kwh,
                    "buy": site.buy,
                    "sell": site.sell,
                }
            )
            for method in self.findings
            for name, design in self.designs(method).items()
        ]
        return pd.concat(frames, ignore_index=True)


def _plain(fields: dict[str, Any]) -> dict[str, Any]:
    """With lists and Python's own numbers. `soc_start` is no key of a study file."""
    return {key: np.asarray(value).tolist() for key, value in fields.items() if key != "soc_start"}
