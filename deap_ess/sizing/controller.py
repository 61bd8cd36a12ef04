"""The controller's answer for a site: its front, two baselines and a trial on unseen weeks."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.sizing.answer import HOLD_OUT_DAYS
from deap_ess.sizing.hold_out import HoldOut, hold_out
from deap_ess.sizing.tuning import Tuned, tune
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.baselines import baselines
from deap_ess.storage.control.outlook import Table
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.control.words import rule_in_words
from deap_ess.storage.site import Site

__all__ = ["EVALUATIONS", "ControllerFront", "HoldOut", "evolve_controller"]

EVALUATIONS = 50_000


@dataclass(frozen=True, eq=False)
class ControllerFront:
    """Designs from the cheapest to the steadiest, a row each.

    `best_battery` is the cheapest design, or if that is to buy nothing, the battery that loses least per
    investment. `hold_out` is None for under four weeks of data.
    """

    objectives: Floats
    settings: Table
    simulator: Simulator
    best_battery: Schedule | None
    baselines: dict[str, Schedule]
    hold_out: HoldOut | None

    @property
    def power_kw(self) -> Floats:
        return np.array(self.settings["power_kw"])

    @property
    def energy_kwh(self) -> Floats:
        return np.array(self.settings["energy_kwh"])

    def schedule(self, row: int) -> Schedule:
        return self.simulator.schedule(self.settings[row])

    def rule(self, row: int) -> tuple[str, ...]:
        return rule_in_words(self.simulator, self.settings[row])


def evolve_controller(
    site: Site,
    battery: Battery,
    *,
    seed: int = 0,
    evaluations: int = EVALUATIONS,
    progress: Callable[[float], object] | None = None,
) -> ControllerFront:
    """The hold-out spends `evaluations` again, on half the steps. `progress` gets the share done."""
    budget = whole_number("evaluations", evaluations, least=1)
    report = progress or (lambda share: None)

    def search(simulator: Simulator, start: float, stop: float) -> Tuned:
        return tune(simulator, seed, budget, lambda share: report(start + share * (stop - start)))

    whole, long_enough = Simulator(site, battery), site.days >= HOLD_OUT_DAYS
    tuned = search(whole, 0.0, 0.6 if long_enough else 0.9)
    if not len(tuned.settings):
        raise InputError(_why_infeasible(site, battery))
    trial = hold_out(whole, tuned.settings, lambda half: search(half, 0.6, 0.9)) if long_enough else None
    best = whole.schedule(tuned.best_battery[0]) if len(tuned.best_battery) else None
    front = ControllerFront(tuned.objectives, tuned.settings, whole, best, baselines(site, battery), trial)
    report(1.0)
    return front


def _why_infeasible(site: Site, battery: Battery) -> str:
    if site.import_limit_kw == math.inf:
        return (
            f"power_kw of at most {battery.power_kw[1]:g} cannot make up for self_discharge_per_hour = "
            f"{battery.self_discharge_per_hour:g}; allow more power."
        )
    if site.net_kw[0] > site.import_limit_kw:
        return (
            f"import_limit_kw = {site.import_limit_kw:g} cannot be met by a controller: it starts empty, and "
            f"the first step draws {site.net_kw[0]:g} kW. Raise the limit, or use the method foresight alone."
        )
    return (
        f"No controller was found that holds import_limit_kw = {site.import_limit_kw:g}, starting empty and "
        "without foresight. Raise the limit, allow a larger power_kw or energy_kwh, or use the method "
        "foresight alone."
    )
