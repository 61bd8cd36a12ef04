"""An answer as summary.json, front.csv and schedule.csv hold it."""

import math
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from deap_ess.report.sizing.verdict import cautions, verdict
from deap_ess.sizing.advice.answer import Answer, Replay
from deap_ess.sizing.advice.appraisal import Appraisal
from deap_ess.sizing.advice.candidates import Candidate
from deap_ess.sizing.search.trial import CONFIDENCE
from deap_ess.storage.finance import irr

FORMAT = 1
FRONT_COLUMNS = ("cost", "fluctuation", "power_kw", "energy_kwh", "pv_kwp")
_MONEY = (
    "pv_kwp",
    "power_kw",
    "energy_kwh",
    "investment",
    "yearly_net_saving",
    "npv",
    "payback_years",
    "irr",
)
_FIGURES = (
    *("cost", "fluctuation", "power_kw", "energy_kwh", "start_kwh", "investment", "yearly_bill_before"),
    *("yearly_bill_after", "yearly_upkeep", "yearly_net_saving", "npv", "payback_years", "irr"),
    *("cycles_per_year", "service_years", "self_consumption", "peak_import_kw"),
)


def summary_of(answer: Answer) -> dict[str, Any]:
    """What summary.json holds."""
    case, site, advice = answer.case, answer.case.site, answer.advice
    summary = {
        "verdict": verdict(answer),
        "cautions": cautions(answer),
        "format": FORMAT,
        "deap_ess": version("deap_ess"),
        "currency": site.currency,
        "start": str(site.clock[0].astype("datetime64[s]")),
        "days": site.days,
        "steps": site.steps,
        "step_minutes": round(site.step_hours * 60, 6),
        "notes": list(case.notes),
        "battery": _plain(asdict(case.battery)),
        "recommendation": _recommendation(answer),
        "offers": [
            {"name": each.name, **_to_expect(each)}
            | ({"meets_backup": each.name not in case.no_backup} if case.study.backup else {})
            for each in advice.offers
        ],
        "sensitivity": {name: _plain(asdict(each)) for name, each in answer.sensitivity.items()},
        "no_battery": _with_parts(answer.no_battery),
    }
    for method, finding in answer.findings.items():
        entry: dict[str, Any] = {name: _with_parts(each) for name, each in answer.designs(method).items()}
        entry |= {"pays": finding.cheapest.pays, "break_even_per_kwh": finding.break_even_per_kwh}
        if finding.baselines:
            entry["baselines"] = {name: figures_of(design) for name, design in finding.baselines.items()}
            inverter = advice.threshold or Candidate(case.battery, answer.no_battery)
            entry["baselines"]["threshold"] = _to_expect(inverter) | (inverter.numbers or {})
        summary[method] = entry | finding.details
    optional = {
        "options": {name: _to_expect(each) for name, each in answer.choice.options.items()},
        "backup": answer.backup,
        "backtest": answer.backtest and backtest_summary(answer.backtest),
    }
    return summary | {key: value for key, value in optional.items() if value}


def backtest_summary(replay: Replay) -> dict[str, Any]:
    site = replay.design.site
    return {
        **({} if replay.name is None else {"name": replay.name}),
        **_with_parts(replay.design),
        "share_of_foresight": replay.share_of_foresight,
        "start": str(site.clock[0].astype("datetime64[s]")),
        "days": site.days,
        "cautions": list(replay.cautions),
        "notes": list(replay.notes),
    }


def figures_of(design: Appraisal) -> dict[str, Any]:
    """Everything of a design but its schedule."""
    named = vars(design.assessment) | {"start_kwh": design.schedule.start_kwh, "pv_kwp": design.site.new_kwp}
    named |= {
        "yearly_upkeep": sum(each.upkeep for each in design.investments),
        "irr": irr(*design.investments),
    }
    names = _FIGURES + ("pv_kwp",) * (design.site.new_kwp is not None)
    values = {name: getattr(design, name, named.get(name)) for name in names}
    numbers = {name: None if x is None or math.isnan(x) else float(x) for name, x in values.items()}
    return numbers | ({"rule": list(design.rule)} if design.rule else {})


def yearly_parts(design: Appraisal) -> dict[str, float]:
    """The parts of the bill of a design's schedule, scaled to 365 days."""
    return {part: float(365 / design.site.days * each.sum()) for part, each in design.bill.parts.items()}


def front_of(answer: Answer) -> pd.DataFrame:
    """What front.csv holds."""
    frames = [
        pd.DataFrame({"method": name, **dict(zip(FRONT_COLUMNS, rows.T, strict=False))})
        for method, finding in reversed(answer.findings.items())
        for name, rows in (("bound", finding.bounds), (method, finding.front))
        if rows is not None
    ]
    return pd.concat(frames, ignore_index=True)


def schedule_of(answer: Answer) -> pd.DataFrame:
    """What schedule.csv holds: every step of each method's named designs."""
    frames = [
        pd.DataFrame({"method": method, "design": name, **steps_of(design)})
        for method in answer.findings
        for name, design in answer.designs(method).items()
    ]
    return pd.concat(frames, ignore_index=True)


def steps_of(design: Appraisal) -> dict[str, Any]:
    """The columns of schedule.csv from `step` on."""
    site, schedule = design.site, design.schedule
    return {
        "step": np.arange(site.steps),
        "timestamp": site.clock,
        "load_kw": site.load_kw + schedule.standby_kw,
        "pv_kw": site.pv_kw,
        **{name: getattr(schedule, name) for name in ("charge_kw", "discharge_kw", "curtailed_kw")},
        "grid_kw": design.grid_kw,
        "stored_kwh": schedule.stored_kwh,
        "buy": site.buy,
        "sell": site.sell,
    }


def _recommendation(answer: Answer) -> dict[str, Any] | None:
    advice, today = answer.advice, answer.no_battery.fluctuation
    if (chosen := advice.recommended) is None:
        return None
    plain, inverter = (
        (advice.self_consumption, advice.threshold) if chosen.design.energy_kwh else (None, None)
    )
    return _money(chosen) | {
        "confidence": None if chosen.trial is None else CONFIDENCE,
        "fluctuation_change": chosen.design.fluctuation / today - 1 if today else None,
        "self_consumption_net_saving": plain.yearly_net_saving if plain else None,
        "threshold_net_saving": inverter.expected.yearly_net_saving if inverter else None,
    }


def _with_parts(design: Appraisal) -> dict[str, Any]:
    return figures_of(design) | {"yearly_bill_parts": yearly_parts(design)}


def _money(candidate: Candidate) -> dict[str, Any]:
    """The size, and the money to expect."""
    figures, ends = figures_of(candidate.expected), candidate.saving_range
    return {
        **({} if candidate.name is None else {"name": candidate.name}),
        **{key: figures[key] for key in _MONEY if key in figures},
        "yearly_net_saving_range": None if ends is None else list(ends),
    }


def _to_expect(candidate: Candidate) -> dict[str, Any]:
    """A design's figures as expected, with the net saving on the data that it was tuned on set apart."""
    fitted = {"fitted_net_saving": candidate.design.yearly_net_saving}
    return figures_of(candidate.expected) | fitted | {"expected": _money(candidate)}


def _plain(fields: dict[str, Any]) -> dict[str, Any]:
    """With lists and Python's own numbers. `soc_start` is no key of a study file."""
    return {key: np.asarray(value).tolist() for key, value in fields.items() if key != "soc_start"}
