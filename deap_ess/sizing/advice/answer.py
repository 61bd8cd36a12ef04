"""What sizing returns: the designs that each method found, and the tables made of them."""

from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from deap_ess.arrays import Floats
from deap_ess.sizing.advice.appraisal import Appraisal
from deap_ess.sizing.advice.candidates import Advice, Candidate
from deap_ess.sizing.advice.sensitivity import Sensitivity, sensitivities
from deap_ess.sizing.case import Case
from deap_ess.sizing.search.trial import CONFIDENCE

FORMAT = 1
FRONT_COLUMNS = ("cost", "fluctuation", "power_kw", "energy_kwh")


@dataclass(frozen=True, eq=False)
class Finding:
    """One method's front on all the data, in rows of `FRONT_COLUMNS` from the cheapest, as is `bounds`.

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
    """A design on later data, beside what foresight takes off that year's bill with the same battery."""

    design: Appraisal
    name: str | None
    ideal_saving: float | None
    cautions: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def share_of_foresight(self) -> float | None:
        real = self.ideal_saving is not None and self.ideal_saving > 1e-6
        return self.design.battery.yearly_saving / (self.ideal_saving or 1) if real else None

    def summary(self) -> dict[str, Any]:
        site = self.design.site
        return {
            **({} if self.name is None else {"name": self.name}),
            **_figures(self.design),
            "share_of_foresight": self.share_of_foresight,
            "start": str(site.clock[0].astype("datetime64[s]")),
            "days": site.days,
            "cautions": list(self.cautions),
            "notes": list(self.notes),
        }


@dataclass(frozen=True, eq=False)
class Answer:
    """All that a sizing found. The first of the `findings` is the method that the advice rests on."""

    case: Case
    no_battery: Appraisal
    findings: dict[str, Finding]
    advice: Advice
    backtest: Replay | None = None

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
            "offers": [{"name": each.name, **_to_expect(each)} for each in self.advice.offers],
            "sensitivity": {name: _plain(asdict(each)) for name, each in self.sensitivity.items()},
            "no_battery": _figures(self.no_battery),
        }
        for method, finding in self.findings.items():
            entry: dict[str, Any] = {name: _figures(each) for name, each in self.designs(method).items()}
            entry |= {"pays": finding.cheapest.pays, "break_even_per_kwh": finding.break_even_per_kwh}
            if finding.baselines:
                entry["baselines"] = {name: design.figures() for name, design in finding.baselines.items()}
                inverter = self.advice.threshold or Candidate(self.case.battery, self.no_battery)
                entry["baselines"]["threshold"] = _to_expect(inverter) | (inverter.numbers or {})
            summary[method] = entry | finding.details
        return summary | ({"backtest": self.backtest.summary()} if self.backtest else {})

    def _recommendation(self) -> dict[str, Any] | None:
        chosen, plain, inverter = self.advice.recommended, self.advice.self_consumption, self.advice.threshold
        if chosen is None or plain is None:
            return None
        today = self.no_battery.fluctuation
        return chosen.summary() | {
            "confidence": None if chosen.trial is None else CONFIDENCE,
            "fluctuation_change": chosen.design.fluctuation / today - 1 if today else None,
            "self_consumption_net_saving": plain.yearly_net_saving,
            "threshold_net_saving": inverter.expected.yearly_net_saving if inverter else None,
        }

    def front(self) -> pd.DataFrame:
        """What front.csv holds."""
        frames = [
            pd.DataFrame({"method": name, **dict(zip(FRONT_COLUMNS, rows.T, strict=True))})
            for method, finding in reversed(self.findings.items())
            for name, rows in (("bound", finding.bounds), (method, finding.front))
            if rows is not None
        ]
        return pd.concat(frames, ignore_index=True)

    def schedule(self) -> pd.DataFrame:
        """What schedule.csv holds: every step of each method's named designs."""
        frames = [
            pd.DataFrame({"method": method, "design": name, **steps_of(design)})
            for method in self.findings
            for name, design in self.designs(method).items()
        ]
        return pd.concat(frames, ignore_index=True)


def steps_of(design: Appraisal) -> dict[str, Any]:
    """The columns of schedule.csv from `step` on."""
    site, schedule = design.site, design.schedule
    return {
        "step": np.arange(site.steps),
        "timestamp": site.clock,
        "load_kw": site.load_kw,
        "pv_kw": site.pv_kw,
        **{name: getattr(schedule, name) for name in ("charge_kw", "discharge_kw", "curtailed_kw")},
        "grid_kw": design.grid_kw,
        "stored_kwh": schedule.stored_kwh,
        "buy": site.buy,
        "sell": site.sell,
    }


def _figures(design: Appraisal) -> dict[str, Any]:
    return design.figures() | {"yearly_bill_parts": design.yearly_parts}


def _to_expect(candidate: Candidate) -> dict[str, Any]:
    """A design's figures as expected, with the net saving on the data that it was tuned on set apart."""
    fitted = {"fitted_net_saving": candidate.design.yearly_net_saving}
    return candidate.expected.figures() | fitted | {"expected": candidate.summary()}


def _plain(fields: dict[str, Any]) -> dict[str, Any]:
    """With lists and Python's own numbers. `soc_start` is no key of a study file."""
    return {key: np.asarray(value).tolist() for key, value in fields.items() if key != "soc_start"}
