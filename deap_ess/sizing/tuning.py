"""The search for a controller's sizes and settings on one site."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import moocore
import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.loop import optimize
from deap_ess.evolution.variants import DEFAULT
from deap_ess.problems.control import ControllerProblem
from deap_ess.storage.control.features import Table
from deap_ess.storage.control.settings import (
    LEVEL_BAND,
    LEVEL_SHAPE,
    OVERHANG,
    SIZE,
    encode,
    is_battery,
    plain_settings,
    without,
)
from deap_ess.storage.control.simulator import Simulator

Report = Callable[[float], object]

_CHEAP_END_SHARE = 0.3
_POPULATION = 48

# Genes of a rule that does tolerably on most sites. Half of the first population lies around it.
_USUAL_GENES = {
    "reserve_kwh": 0.1,
    "reserve_per_load": 0.5,
    "reserve_per_pv": 0.4,
    "least_gain": 0.0,
    "above_level_kw": 0.4,
    "below_level_kw": 0.4,
    "shave_kw": 0.7,
    "cap_per_load": 0.3,
    "cap_margin": 0.5,
    "early_kw": 0.1,
    "spend_share": 0.45,
    "persistence": 0.5,
}

# The same for load levelling, at the cheap end of the front and at its steady end.
_LEVELLING_GENES = {
    "above_level_kw": (0.3, 0.05),
    "below_level_kw": (0.3, 0.05),
    "midnight_kwh": (0.0, 0.5),
    "past_weight": (0.1, 0.6),
    "tilt_kw": (0.8, 0.0),
    "pv_margin": (0.3, 0.3),
    "follow_share": (0.5, 0.0),
    "export_lift_kw": (0.6, 0.0),
    "reserve_margin": (0.0, 0.0),
}

# A part of a rule is dropped if that loses less than this share of the saving and of the steadiness.
_NOT_WORTH_SETTING = 0.002
_OPTIONAL_PARTS = (
    ("above_level_kw", "below_level_kw"),
    ("above_level_kw",),
    ("below_level_kw",),
    ("past_weight",),
    ("tilt_kw",),
    ("pv_margin",),
    ("follow_share",),
    ("export_lift_kw",),
    ("reserve_margin",),
    ("peak_reserve_kwh",),
    ("cap_margin",),
    ("shave_kwh",),
    ("early_kw",),
    ("spend_share",),
    ("priority",),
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
    """What a search found.

    Parameters
    ----------
    settings : structured ndarray
        The feasible sizes and rules that no other dominates, cheapest first. The first may be no battery.
    objectives : ndarray
        Their cost and fluctuation, a day.
    best_battery : structured ndarray
        One row: the best real battery found. No row if the range of sizes holds none.
    """

    settings: Table
    objectives: Floats
    best_battery: Table


def tune(simulator: Simulator, seed: int, evaluations: int, report: Report) -> Tuned:
    """Search for sizes and rules from the cheapest to the steadiest.

    A front gives its cheap end one individual, so that end, which people buy, gets a search of its own first.

    Parameters
    ----------
    simulator : Simulator
        The site, and the batteries to choose from.
    seed : int
        The seed of the search.
    evaluations : int
        Simulations of the whole series.
    report : callable
        Called with the share of the work that is done.

    Returns
    -------
    Tuned
        The front. It is empty if no design keeps the limits.
    """
    share, rng = _CHEAP_END_SHARE, np.random.default_rng(seed)
    cheapest = _CheapEnd(simulator).search(rng, share * evaluations, None, lambda done: report(share * done))
    problem = ControllerProblem("controller", simulator)
    budget = max(round((1 - share) * evaluations), DEFAULT.population)
    result = optimize(
        problem,
        DEFAULT,
        seed=seed,
        evaluations=budget,
        initial=_levelled(problem, cheapest, rng),
        progress=lambda done: report(share + (1 - share) * done / budget),
    )
    return _tuned(simulator, cheapest, problem.settings(np.asarray(result.genes)))


def tune_cheapest(
    simulator: Simulator,
    seed: int,
    evaluations: int,
    report: Report | None = None,
    *,
    start: Table | None = None,
    max_fluctuation: float = math.inf,
) -> Tuned:
    """Search for the cheapest design alone.

    Parameters
    ----------
    simulator : Simulator
        The site, and the batteries to choose from.
    seed : int
        The seed of the search.
    evaluations : int
        Simulations of the whole series.
    report : callable, optional
        Called with the share of the work that is done.
    start : structured ndarray, optional
        Settings to start from. At another size, their kW and kWh are scaled with it.
    max_fluctuation : float
        The most fluctuation allowed, in kW²h a day. With it, load levelling is tuned too.

    Returns
    -------
    Tuned
        The design, beside the smallest size on offer if that is not dominated.
    """
    rng = np.random.default_rng(seed)
    cheapest = _CheapEnd(simulator, max_fluctuation).search(
        rng, evaluations, start, report or (lambda share: None)
    )
    return _tuned(simulator, cheapest, cheapest[:0], max_fluctuation)


class _CheapEnd:
    """The search for the one cheapest design, by differential evolution (current-to-pbest/1/bin).

    Where buying nothing is allowed, it beats nearly every untuned rule and would take over the population.
    So it is ruled out here, and batteries that do not pay rank by their loss per investment.
    """

    def __init__(self, simulator: Simulator, max_fluctuation: float = math.inf) -> None:
        self.simulator, self.max_fluctuation = simulator, max_fluctuation
        unused = () if max_fluctuation < math.inf else (*LEVEL_BAND, *LEVEL_SHAPE)
        self.problem = ControllerProblem("cheapest", simulator, unused=unused)
        smallest = _smallest(simulator)
        self._may_buy_nothing = not is_battery(smallest)[0] and not simulator.measure(smallest)[1][0]
        # The saving of a smaller battery would drown in rounding.
        self._least_kwh = min(
            0.01 * np.abs(simulator.site.net_kw).mean(), simulator.battery.energy_kwh[1] / 2
        )

    def search(
        self, rng: np.random.Generator, evaluations: float, start: Table | None, report: Report
    ) -> Table:
        genes = self._first_population(rng, start)
        scores, generations = self._scores(genes), round(evaluations / _POPULATION) - 1
        for generation in range(generations):
            # The choice of leaders narrows, so that the population gathers late.
            leaders = np.lexsort(scores.T)[: round(2 + 0.5 * _POPULATION * (1 - generation / generations))]
            one, other = genes[rng.integers(_POPULATION, size=(2, _POPULATION))]
            moves = genes[rng.choice(leaders, _POPULATION)] - genes + one - other
            scales, rates = rng.uniform(0.3, 1, (2, _POPULATION, 1))
            moves *= scales * (rng.random(genes.shape) < rates)
            trials = np.clip(genes + moves, -OVERHANG, 1 + OVERHANG)
            tried = self._scores(trials)
            won = np.where(
                tried[:, 1] == scores[:, 1], tried[:, 0] <= scores[:, 0], tried[:, 1] < scores[:, 1]
            )
            genes[won], scores[won] = trials[won], tried[won]
            report((generation + 1) / generations)
        return self.problem.settings(genes[np.lexsort(scores.T)[0]])

    def _first_population(self, rng: np.random.Generator, start: Table | None) -> Floats:
        names, site, battery = self.problem.gene_names, self.simulator.site, self.simulator.battery
        genes = rng.uniform(-OVERHANG, 1 + OVERHANG, (_POPULATION, len(names)))
        usual = genes[: _POPULATION // 2]
        for name in _USUAL_GENES.keys() & set(names):
            column = usual[:, names.index(name)]
            column[:] = _USUAL_GENES[name] + 0.4 * (column - 0.5)
        # Sizes that suit the site, however wide the range.
        power_kw = site.typical_kw * np.exp(rng.uniform(-3, 0.7, len(usual)))
        sizes = plain_settings(battery, power_kw, power_kw * np.exp(rng.uniform(-0.3, 1.8, len(usual))))
        usual[:, : len(SIZE)] = encode(battery, tuple(SIZE), sizes)
        if start is not None:
            given = encode(battery, names, start[:: math.ceil(len(start) / len(usual)) or 1])
            genes[len(genes) - len(given) :] = given
        return np.clip(genes, -OVERHANG, 1 + OVERHANG)

    def _scores(self, genes: Floats) -> Floats:
        """Each row's loss against no battery, and how far it breaks the limits."""
        settings = self.problem.settings(genes)
        objectives, excess = self.simulator.measure(settings)
        excess += np.sqrt(np.maximum(objectives[:, 1] - self.max_fluctuation, 0.0))
        loss = objectives[:, 0] - self.simulator.idle_cost
        if self._may_buy_nothing:
            loss = np.where(loss < 0, loss, loss / (self.simulator.investment(settings) + 1e-9))
            excess[~is_battery(settings) | (settings["energy_kwh"] < self._least_kwh)] = math.inf
        return np.column_stack([loss, excess])


def _smallest(simulator: Simulator) -> Table:
    battery = simulator.battery
    return plain_settings(battery, np.array(battery.power_kw[:1]), np.array(battery.energy_kwh[:1]))


def _levelled(problem: ControllerProblem, cheapest: Table, rng: np.random.Generator) -> Floats:
    """A population to start the front from: the cheapest rule, and the same with ever more load levelling."""
    names = problem.gene_names
    genes = np.repeat(encode(problem.battery, names, cheapest), DEFAULT.population, axis=0)
    for name in _LEVELLING_GENES.keys() & set(names):
        genes[1:, names.index(name)] = np.linspace(*_LEVELLING_GENES[name], len(genes) - 1)
    genes[1:] += rng.normal(0, 0.08, genes[1:].shape)
    return np.clip(genes, -OVERHANG, 1 + OVERHANG)


def _tuned(simulator: Simulator, cheapest: Table, others: Table, max_fluctuation: float = math.inf) -> Tuned:
    found = _simplified(simulator, np.concatenate([cheapest, others]), max_fluctuation)
    settings = np.concatenate([_smallest(simulator), found])
    objectives, excess_kw = simulator.measure(settings)
    kept = np.flatnonzero((excess_kw == 0) & (objectives[:, 1] <= max_fluctuation))
    if len(kept):
        kept = kept[moocore.is_nondominated(objectives[kept])]
    kept = kept[np.argsort(objectives[kept, 0])]
    best = np.concatenate([settings[kept[:1]], found[:1]])
    return Tuned(settings[kept], objectives[kept], best[is_battery(best)][:1])


def _simplified(simulator: Simulator, settings: Table, max_fluctuation: float) -> Table:
    """Evolution leaves settings that do next to nothing, and an installer would have to enter each."""
    settings, (objectives, _) = settings.copy(), simulator.measure(settings)
    worst = objectives + _NOT_WORTH_SETTING * np.abs(objectives - [simulator.idle_cost, 0.0])
    worst[:, 1] = np.minimum(worst[:, 1], max_fluctuation)

    def adopt(simpler: Table) -> None:
        if len(rows := np.flatnonzero(simpler != settings)):
            objectives, excess_kw = simulator.measure(simpler[rows])
            rows = rows[(objectives <= worst[rows]).all(axis=1) & (excess_kw == 0)]
            settings[rows] = simpler[rows]

    # Where it costs nothing to keep the battery full, that guards against peaks that this data does not have.
    full = without(settings, ("reserve_margin", "wait_share"))
    full["peak_reserve_kwh"] = settings["energy_kwh"] - simulator.battery.floor_kwh(settings["energy_kwh"])
    if simulator.peaks.shaving:
        adopt(full)
    for part in _OPTIONAL_PARTS:
        simpler = without(settings, part)
        if part == ("peak_reserve_kwh",):
            simpler = np.where(settings["peak_reserve_kwh"] < full["peak_reserve_kwh"], simpler, settings)
        adopt(simpler)
    return settings
