"""The advised size and rule, unchanged, on data that they never saw."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from deap_ess.errors import InputError
from deap_ess.sizing.advice.answer import Answer, Replay
from deap_ess.sizing.advice.appraisal import appraise
from deap_ess.sizing.advice.candidates import Candidate
from deap_ess.sizing.case import Case
from deap_ess.storage.foresight.designs import cheapest_point
from deap_ess.storage.objectives import no_battery

# Data that starts within this time of the first data's end follows on from it.
_FOLLOWS_ON = np.timedelta64(7, "D")


def check_method(method: str) -> None:
    if method == "foresight":
        raise InputError('A backtest runs a rule; size with the method "controller" or "both".')


def run_backtest(answer: Answer, later: Case) -> Replay:
    """Run the recommendation, or else the best offer, or else the cheapest design."""
    from deap_ess.sizing.search.folds import Unseen  # Numba, which foresight does without

    check_method(answer.method)
    finding, advice = answer.findings["controller"], answer.advice
    chosen = advice.recommended or next(iter(advice.offers), None)
    chosen = chosen or Candidate(answer.case.battery, finding.cheapest, setting=finding.setting)
    site = later.site_with(chosen.design.site.new_kwp or 0.0)
    past, battery, cautions = chosen.design.site, chosen.battery, list(later.cautions)
    follows = past.step_hours == site.step_hours and 0 < (site.clock[0] - past.clock[-1]) / _FOLLOWS_ON <= 1
    run = Unseen.after(past if follows else None, site, battery)
    schedule = run.schedule(battery, chosen.setting) if chosen.design.energy_kwh else no_battery(site)
    design, share = appraise(site, battery, schedule, chosen.design.rule), None
    if (seen := np.isin(site.clock, past.clock).mean()) > 0.01:
        cautions.append(f"{100 * seen:.0f} % of it is also in the data that the design was fitted to.")
    if design.peak_import_kw > site.import_limit_kw + 0.01:
        cautions.append(f"The import reaches {design.peak_import_kw:.4g} kW, which is above its limit.")
    if design.energy_kwh:
        same = replace(battery, power_kw=(design.power_kw,) * 2, energy_kwh=(design.energy_kwh,) * 2)
        with suppress(InputError):  # Not even foresight holds the import limit.
            ideal = appraise(site, same, cheapest_point(site, same).schedule).battery.yearly_saving
            share = design.battery.yearly_saving / ideal if ideal > 1e-6 else None
    return Replay(design, chosen.name, share, tuple(cautions), later.notes)
