"""The controller's searches for a site: its front on all the data, and its cheapest design on each fold."""

import math
from dataclasses import dataclass

import moocore
import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.sizing.search.folds import Fold, folds
from deap_ess.sizing.search.tuning import Report, Tuned, tune_cheapest, tune_front
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.features import Table
from deap_ess.storage.control.instructions import rule_in_words
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.objectives import grid_kw
from deap_ess.storage.site import Site

EVALUATIONS = 36_000
# Shares of them: for the cheapest design, which leaves the rest to the front. Each fold gets these on top.
CHEAPEST_SHARE, _FOLD_SHARE, _FOLD_FRONT_SHARE = 0.2, 0.13, 0.05


@dataclass(frozen=True, eq=False)
class ControllerFront:
    """Designs from the cheapest to the steadiest, with their cost and fluctuation a day.

    `best_settings` has a row for the cheapest design, or if that is to buy nothing, for the battery that
    loses least for its price. `fitted` has the same search on each of the `folds`.
    """

    objectives: Floats
    settings: Table
    simulator: Simulator
    best_settings: Table
    folds: tuple[Fold, ...]
    fitted: tuple[Tuned, ...]
    evaluations: int

    @property
    def best_battery(self) -> Schedule | None:
        """The schedule of `best_settings`."""
        return self.simulator.schedule(self.best_settings[0]) if len(self.best_settings) else None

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
    evaluations: int | None = None,
    progress: Report = lambda share: None,
    whole_front: bool = True,
) -> ControllerFront:
    """Search for sizes and rules. Raises InputError if no design holds the site's limits."""
    whole, budget = Simulator(site, battery), evaluations or EVALUATIONS
    tuned = tune_cheapest(whole, seed, CHEAPEST_SHARE * budget, lambda share: progress(0.2 * share))
    if whole_front:
        rest = (1 - CHEAPEST_SHARE) * budget
        tuned = tune_front(whole, tuned, seed, rest, lambda share: progress(0.2 + 0.65 * share))
    if not len(tuned.settings):
        raise InputError(_why_infeasible(site, battery))
    split = folds(site, battery)
    fitted = tuple(tune_cheapest(fold.seen, seed, _FOLD_SHARE * budget) for fold in split)
    progress(1.0)
    return ControllerFront(tuned.objectives, tuned.settings, whole, tuned.best_battery, split, fitted, budget)


def hold_out(front: ControllerFront, seed: int) -> dict[str, float] | None:
    """The trial's first fold before sizes are rounded, with a short search for a front. Savings are daily."""
    if not front.folds or not len(front.fitted[0].settings):
        return None
    fold, fitted = front.folds[0], front.fitted[0]
    seen, unseen, cheapest = fold.seen, fold.unseen.simulator, fitted.settings[:1]
    unseen = Simulator(fold.unseen.site, seen.battery) if unseen.first_billed else unseen
    others = tune_front(seen, fitted, seed, _FOLD_FRONT_SHARE * front.evaluations).settings
    tried, known = (unseen.measure(each)[0] for each in (np.concatenate([cheapest, others]), front.settings))
    peak_kw = float(grid_kw(unseen.site, unseen.schedule(cheapest[0])).max())
    return {
        "tuned_days": seen.site.days,
        "unseen_days": unseen.site.days,
        "power_kw": float(cheapest["power_kw"][0]),
        "energy_kwh": float(cheapest["energy_kwh"][0]),
        "tuned_saving": float(seen.idle_cost - fitted.objectives[0, 0]),
        "unseen_saving": float(unseen.idle_cost - tried[0, 0]),
        "reference_saving": float(unseen.idle_cost - known[0, 0]),
        "hypervolume_share": hypervolume_share(tried, known),
        "unseen_excess_kw": max(peak_kw - unseen.site.import_limit_kw, 0.0),
    }


def hypervolume_share(front: Floats, reference: Floats) -> float:
    """The hypervolume of `front` over that of `reference`, to (1.1, 1.1) on the reference's span.

    >>> round(hypervolume_share(np.array([[0.5, 5.0]]), np.array([[0.0, 10.0], [1.0, 0.0]])), 3)
    1.714
    """
    spans = np.ptp(reference, axis=0)
    spans = np.where(spans > 0, spans, np.maximum(np.abs(reference[0]), 1e-9))
    scaled = ((each - reference.min(axis=0)) / spans for each in (front, reference))
    ours, theirs = (moocore.hypervolume(each, ref=[1.1, 1.1]) for each in scaled)
    return float(ours / theirs)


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
