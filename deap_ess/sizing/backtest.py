"""The advised size and rule, unchanged, on data that they never saw."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from deap_ess.errors import InputError
from deap_ess.sizing.advice.answer import Answer, Replay
from deap_ess.sizing.advice.appraisal import appraise
from deap_ess.sizing.advice.candidates import Candidate
from deap_ess.sizing.case import Case, short_data_cautions
from deap_ess.storage.foresight.designs import foresight_front

# Data that starts within this time of the first data's end follows on from it.
_FOLLOWS_ON = np.timedelta64(7, "D")


def check_method(method: str) -> None:
    if method == "foresight":
        raise InputError(
            'A backtest runs the controller\'s rule; size with the method "controller" or "both".'
        )


def run_backtest(answer: Answer, later: Case) -> Replay:
    """Run the recommendation, or else the best offer, or else the cheapest design."""
    from deap_ess.sizing.search.folds import Unseen  # Numba, which foresight does without

    check_method(answer.method)
    finding, advice, site = answer.findings["controller"], answer.advice, later.site
    chosen = advice.recommended or next(iter(advice.offers), None)
    chosen = chosen or Candidate(answer.case.battery, finding.cheapest, setting=finding.setting)
    past, battery, cautions = (
        chosen.design.site,
        chosen.battery,
        [*later.cautions, *short_data_cautions(site)],
    )
    follows = (
        past.step_hours == site.step_hours and past.clock[-1] < site.clock[0] <= past.clock[-1] + _FOLLOWS_ON
    )
    schedule = Unseen.after(past if follows else None, site, battery).schedule(battery, chosen.setting)
    design, ideal_saving = appraise(site, battery, schedule, chosen.design.rule), None
    if (seen := np.isin(site.clock, past.clock).mean()) > 0.01:
        cautions.append(
            f"{100 * seen:.0f} % of its timestamps are also in the data that the design was fitted to."
        )
    if design.peak_import_kw > site.import_limit_kw + 0.01:
        cautions.append(f"The import reaches {design.peak_import_kw:.4g} kW, which is above its limit.")
    if design.energy_kwh:
        same = replace(battery, power_kw=(design.power_kw,) * 2, energy_kwh=(design.energy_kwh,) * 2)
        with suppress(InputError):  # Not even foresight holds the import limit.
            ideal = foresight_front(site, same, points=1, break_even=False).designs[0].valid.schedule
            ideal_saving = appraise(site, same, ideal).battery.yearly_saving
    return Replay(design, chosen.name, ideal_saving, tuple(cautions), later.notes)
