"""What sizing returns: the designs that each method found, and the tables made of them."""

from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from deap_ess.arrays import Floats
from deap_ess.sizing.appraisal import Appraisal
from deap_ess.sizing.case import Case
from deap_ess.storage.accounts import grid_kw

FORMAT = 1
# The fewest days that can be split into weeks to tune on and weeks to try the rule on.
HOLD_OUT_DAYS = 28
FRONT_COLUMNS = ("cost", "fluctuation", "power_kw", "energy_kwh")


@dataclass(frozen=True, eq=False)
class Finding:
    """One method's answer. `front` has the FRONT_COLUMNS, cheapest first; `details` go into the summary."""

    front: Floats
    cheapest: Appraisal
    compromise: Appraisal
    break_even_per_kwh: float | None
    details: dict[str, Any]
    bounds: Floats | None = None
    baselines: dict[str, Appraisal] = field(default_factory=dict)

    @property
    def designs(self) -> dict[str, Appraisal]:
        return {"cheapest": self.cheapest, "compromise": self.compromise}


@dataclass(frozen=True, eq=False)
class Answer:
    """`findings` are by method, and the one that a buyer should go by comes first."""

    case: Case
    no_battery: Appraisal
    findings: dict[str, Finding]

    @property
    def method(self) -> str:
        return next(iter(self.findings))

    @property
    def recommended(self) -> Appraisal:
        return self.findings[self.method].cheapest

    def summary(self) -> dict[str, Any]:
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
            "no_battery": self.no_battery.figures(),
        }
        for method, finding in self.findings.items():
            entry: dict[str, Any] = {name: design.figures() for name, design in finding.designs.items()}
            entry |= {"pays": bool(finding.cheapest.pays), "break_even_per_kwh": finding.break_even_per_kwh}
            if finding.baselines:
                entry["baselines"] = {name: design.figures() for name, design in finding.baselines.items()}
            summary[method] = entry | finding.details
        return summary

    def front(self) -> pd.DataFrame:
        fronts = {}
        for method, finding in reversed(self.findings.items()):
            if finding.bounds is not None:
                fronts["bound"] = finding.bounds
            fronts[method] = finding.front
        frame = pd.DataFrame(np.concatenate(list(fronts.values())), columns=list(FRONT_COLUMNS))
        frame.insert(0, "method", np.repeat(list(fronts), [len(rows) for rows in fronts.values()]))
        return frame

    def schedule(self) -> pd.DataFrame:
        """Every step of each method's cheapest and compromise design."""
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
            for method, finding in self.findings.items()
            for name, design in finding.designs.items()
        ]
        return pd.concat(frames, ignore_index=True)


def _plain(battery: dict[str, Any]) -> dict[str, Any]:
    """The keys of a study file, with NumPy's numbers as Python's."""
    return {key: np.asarray(value).tolist() for key, value in battery.items() if key != "soc_start"}
