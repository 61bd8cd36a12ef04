"""The controller's answer for a site: its front, two baselines and a trial on unseen weeks."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.sizing.hold_out import HoldOut, hold_out
from deap_ess.sizing.trial import alternate_weeks
from deap_ess.sizing.tuning import Tuned, tune
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.baselines import baselines
from deap_ess.storage.control.features import Table
from deap_ess.storage.control.instructions import rule_in_words
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.site import Site

__all__ = ["EVALUATIONS", "ControllerFront", "HoldOut", "evolve_controller"]

EVALUATIONS = 50_000


@dataclass(frozen=True, eq=False)
class ControllerFront:
    """Designs from the cheapest to the steadiest, a row each.

    Parameters
    ----------
    objectives
        Cost and fluctuation, per day.
    settings
        The size and the rule.
    simulator
        The site and the batteries that they were tuned for.
    best_settings
        One row: the cheapest design, or if that is to buy nothing, the battery that loses least for its
        price. No row if the study allows no battery.
    baselines
        Simpler rules by name, each at its own cheapest size.
    hold_out
        The front on unseen weeks; None for under four weeks of data.
    halves
        The odd and the even weeks; empty for under four weeks of data.
    half_settings
        Like `best_settings`, from the search that saw only the first of those halves.
    evaluations
        The budget of each search.
    """

    objectives: Floats
    settings: Table
    simulator: Simulator
    best_settings: Table
    baselines: dict[str, Schedule]
    hold_out: HoldOut | None
    halves: tuple[Simulator, ...]
    half_settings: Table
    evaluations: int

    @property
    def best_battery(self) -> Schedule | None:
        """The schedule of `best_settings`."""
        return self.simulator.schedule(self.best_settings[0]) if len(self.best_settings) else None

    @property
    def power_kw(self) -> Floats:
        """Each design's power."""
        return np.array(self.settings["power_kw"])

    @property
    def energy_kwh(self) -> Floats:
        """Each design's capacity."""
        return np.array(self.settings["energy_kwh"])

    def schedule(self, row: int) -> Schedule:
        """What the design in this row does in every step."""
        return self.simulator.schedule(self.settings[row])

    def rule(self, row: int) -> tuple[str, ...]:
        """The rule of the design in this row, as instructions."""
        return rule_in_words(self.simulator, self.settings[row])


def evolve_controller(
    site: Site,
    battery: Battery,
    *,
    seed: int = 0,
    evaluations: int = EVALUATIONS,
    progress: Callable[[float], object] | None = None,
) -> ControllerFront:
    """Search for sizes and rules, from the cheapest to the steadiest.

    Parameters
    ----------
    site
        The load, PV and tariff.
    battery
        The prices and the range of sizes.
    seed
        The seed of the search.
    evaluations
        Simulations of the whole series. The hold-out spends as many again, on half the steps.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    ControllerFront
        The designs, with the baselines and the hold-out.

    Raises
    ------
    InputError
        If no design holds the site's limits.
    """
    budget = whole_number("evaluations", evaluations, least=1)
    report = progress or (lambda share: None)

    def search(simulator: Simulator, start: float, stop: float) -> Tuned:
        return tune(simulator, seed, budget, lambda share: report(start + share * (stop - start)))

    whole = Simulator(site, battery)
    halves = tuple(Simulator(half, battery) for half in alternate_weeks(site))
    tuned = search(whole, 0.0, 0.6 if halves else 0.9)
    if not len(tuned.settings):
        raise InputError(_why_infeasible(site, battery))
    half = search(halves[0], 0.6, 0.9) if halves else None
    front = ControllerFront(
        objectives=tuned.objectives,
        settings=tuned.settings,
        simulator=whole,
        best_settings=tuned.best_battery,
        baselines=baselines(site, battery),
        hold_out=None if half is None else hold_out(halves[0], halves[1], half, tuned.settings),
        halves=halves,
        half_settings=tuned.settings[:0] if half is None else half.best_battery,
        evaluations=budget,
    )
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
