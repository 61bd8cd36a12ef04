"""The search for a controller's sizes and settings on one site."""

from collections.abc import Callable
from dataclasses import dataclass

import moocore
import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.loop import optimize
from deap_ess.evolution.variant import Variant
from deap_ess.evolution.variants import DEFAULT
from deap_ess.problems.control import ControllerProblem
from deap_ess.storage.control.outlook import Table
from deap_ess.storage.control.settings import SIZE, is_battery, plain_settings, without
from deap_ess.storage.control.simulator import Simulator

_CHEAP_END = DEFAULT.replace(population=48)
_CHEAP_END_SHARE = 0.3

# A part of a rule is dropped if that loses less than this share of the saving and of the steadiness.
_NOT_WORTH_SETTING = 0.002
_OPTIONAL_PARTS = (
    ("above_level_kw", "below_level_kw"),
    ("above_level_kw",),
    ("below_level_kw",),
    ("past_weight",),
    ("peak_reserve_kwh",),
    ("wait_share",),
    ("cap_per_load",),
    ("least_gain",),
    ("reserve_kwh", "reserve_per_load"),
    ("reserve_per_load",),
    ("reserve_kwh",),
    ("reserve_per_pv",),
    ("refill_kw",),
    ("cheaper_refill_kw",),
)


@dataclass(frozen=True, eq=False)
class Tuned:
    """Feasible settings that no other dominates, cheapest first, and the best real battery found, if any."""

    settings: Table
    objectives: Floats
    best_battery: Table


def tune(simulator: Simulator, seed: int, evaluations: int, report: Callable[[float], object]) -> Tuned:
    """A front gives its cheap end one individual, so that end, which people buy, gets a search of its own."""
    cheap_end, share = _CheapEnd(simulator), _CHEAP_END_SHARE
    cheapest = _evolve(cheap_end, _CHEAP_END, seed, share * evaluations, lambda done: report(share * done))[
        :1
    ]
    others = _evolve(
        ControllerProblem("controller", simulator),
        DEFAULT,
        seed,
        (1 - share) * evaluations,
        lambda done: report(share + (1 - share) * done),
    )
    return _tuned(cheap_end, cheapest, others)


def tune_cheapest(
    simulator: Simulator, seed: int, evaluations: int, report: Callable[[float], object] | None = None
) -> Tuned:
    """Search for the cheapest design alone."""
    cheap_end = _CheapEnd(simulator)
    cheapest = _evolve(cheap_end, _CHEAP_END, seed, evaluations, report or (lambda share: None))[:1]
    return _tuned(cheap_end, cheapest, cheapest[:0])


def _evolve(
    problem: ControllerProblem,
    variant: Variant,
    seed: int,
    evaluations: float,
    report: Callable[[float], object],
) -> Table:
    budget = max(round(evaluations), variant.population)
    result = optimize(
        problem, variant, seed=seed, evaluations=budget, progress=lambda done: report(done / budget)
    )
    return problem.settings(result.genes)


def _tuned(cheap_end: "_CheapEnd", cheapest: Table, others: Table) -> Tuned:
    found = _simplified(cheap_end.simulator, np.concatenate([cheapest, others]))
    settings, objectives = _front(cheap_end.simulator, np.concatenate([cheap_end.smallest, found]))
    best = np.concatenate([settings[:1], cheapest])
    return Tuned(settings, objectives, best[is_battery(best)][:1])


class _CheapEnd(ControllerProblem):
    """The loss against no battery, and the same with a handicap for bold settings.

    Where buying nothing is allowed, it beats nearly every untuned rule and would take over the population.
    So it is ruled out here, and batteries that do not pay rank by their loss per investment.
    """

    def __init__(self, simulator: Simulator) -> None:
        super().__init__("cheapest controller", simulator, steadying=False)
        power_kw, energy_kwh = np.array([self.battery.power_kw[:1], self.battery.energy_kwh[:1]])
        self.smallest = plain_settings(self.battery, power_kw, energy_kwh)
        self._may_buy_nothing = (
            not is_battery(self.smallest)[0] and not simulator.measure(self.smallest)[1][0]
        )
        # The saving of a smaller battery would drown in rounding.
        self._least_kwh = min(0.01 * np.abs(self.site.net_kw).mean(), self.battery.energy_kwh[1] / 2)

    def measure(self, genes: Floats) -> tuple[Floats, Floats]:
        settings = self.settings(genes)
        objectives, excess_kw = self.simulator.measure(settings)
        loss = objectives[:, 0] - self.simulator.idle_cost
        if self._may_buy_nothing:
            loss = np.where(loss < 0, loss, loss / (self.simulator.investment(settings) + 1e-9))
            excess_kw += ~is_battery(settings) | (settings["energy_kwh"] < self._least_kwh)
        # By the loss alone the population soon gathers round one rule, often not the best.
        boldness = np.clip(genes[:, len(SIZE) :], 0, 1).sum(axis=1)
        return np.column_stack([loss, loss + 0.1 * np.abs(loss) * boldness]), excess_kw


def _simplified(simulator: Simulator, settings: Table) -> Table:
    """Evolution leaves settings that do next to nothing, and an installer would have to enter each."""
    objectives, _ = simulator.measure(settings)
    worst = objectives + _NOT_WORTH_SETTING * np.abs(objectives - [simulator.idle_cost, 0.0])
    for part in _OPTIONAL_PARTS:
        simpler = without(settings, part)
        objectives, excess_kw = simulator.measure(simpler)
        settings = np.where((objectives <= worst).all(axis=1) & (excess_kw == 0), simpler, settings)
    return settings


def _front(simulator: Simulator, settings: Table) -> tuple[Table, Floats]:
    objectives, excess_kw = simulator.measure(settings)
    kept = np.flatnonzero(excess_kw == 0)
    if len(kept):
        kept = kept[moocore.is_nondominated(objectives[kept])]
    kept = kept[np.argsort(objectives[kept, 0])]
    return settings[kept], objectives[kept]
