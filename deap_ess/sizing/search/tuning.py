"""The search for a controller's sizes and settings on one site."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import moocore
import numpy as np
from numpy.typing import ArrayLike

from deap_ess.arrays import Floats
from deap_ess.evolution.evaluation import Evaluation
from deap_ess.evolution.loop import optimize
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variants import DE, DEFAULT
from deap_ess.problems.control import ControllerProblem
from deap_ess.storage.control.features import Table
from deap_ess.storage.control.peaks import PAST_HOURS
from deap_ess.storage.control.settings import (
    LEVEL_BAND,
    LEVEL_SHAPE,
    OVERHANG,
    SETTINGS,
    SIZE,
    encode,
    is_battery,
    plain_settings,
    usable_kwh,
    without,
)
from deap_ess.storage.control.simulator import Simulator

Report = Callable[[float], object]

# The simulator is slow on small batches, so the population shrinks less than usual.
_DE = DE.replace(population=48, final_population=16, elite=0.15)

# Genes for load levelling, at the cheap end of the front and at its steady end.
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
    *(LEVEL_BAND[:2], *LEVEL_BAND[:2], "past_weight", *LEVEL_SHAPE, "reserve_margin", "wait_share"),
    *("cap_per_load", "least_gain", ("reserve_kwh", "reserve_per_load"), "reserve_per_load", "reserve_kwh"),
    *("reserve_per_pv", "refill_kw", "cheaper_refill_kw"),
)


@dataclass(frozen=True, eq=False)
class Tuned:
    """The feasible `settings` that no other dominates, with their cost and fluctuation a day, cheapest first.

    The first may be no battery. `best_battery` has a row if any real one was found.
    """

    settings: Table
    objectives: Floats
    best_battery: Table


def tune_cheapest(
    simulator: Simulator,
    seed: int,
    evaluations: float,
    report: Report = lambda share: None,
    *,
    start: Table | None = None,
    max_fluctuation: float = math.inf,
) -> Tuned:
    """Search for the cheapest design alone. It stands beside no battery, if that is not dominated.

    `start` is scaled to the size. With `max_fluctuation`, in kW²h a day, load levelling is tuned too.
    """
    search, battery = _Search(simulator, levelling=max_fluctuation < math.inf), simulator.battery
    first = _first_population(search, np.random.default_rng(seed), start)
    if first.shape[1] == len(SIZE):  # Two genes need few generations, and a fixed size none.
        evaluations = min(evaluations, 2000) * np.ptp([battery.power_kw, battery.energy_kwh], axis=1).any()
    smallest, budget, done = _smallest(simulator), max(round(evaluations), len(first)), 0
    may_buy_nothing = not is_battery(smallest)[0] and not simulator.measure(smallest)[1][0]
    # The saving of a smaller battery would drown in rounding.
    least_kwh = min(0.01 * simulator.site.typical_kw, battery.energy_kwh[1] / 2)

    def evaluate(genes: Floats) -> Evaluation:
        nonlocal done
        settings, (objectives, excess) = search.settings(genes), search.measure(np.atleast_2d(genes))
        excess += np.sqrt(np.maximum(objectives[:, 1] - max_fluctuation, 0.0))
        loss = objectives[:, 0] - simulator.idle_cost
        # Buying nothing beats nearly every untuned rule, and would take over the population. So it is ruled
        # out here, and batteries that do not pay rank by their loss per investment.
        if may_buy_nothing:
            loss = np.where(loss < 0, loss, loss / (simulator.investment(settings) + 1e-9))
            excess[~is_battery(settings) | (settings["energy_kwh"] < least_kwh)] = 1e12
        report(min((done := done + len(loss)) / budget, 1.0))
        return Evaluation(loss[:, None], excess[:, None])

    problem = Problem("cheapest", search.lower, search.upper, evaluate, vectorized=True)
    result = optimize(problem, _DE.replace(sample=lambda count: first), seed=seed, evaluations=budget)
    best = np.asarray((result.least_infeasible or result).genes)
    return _tuned(simulator, search.settings(best[0]), max_fluctuation)


def tune_front(
    simulator: Simulator, cheapest: Tuned, seed: int, evaluations: float, report: Report = lambda share: None
) -> Tuned:
    """Go on from the cheapest design to the steadiest. Alone, a front would give that end one individual."""
    problem, budget = _Search(simulator), max(round(evaluations), DEFAULT.population)
    start = np.concatenate([cheapest.best_battery, _smallest(simulator)])[:1]
    result = optimize(
        problem,
        DEFAULT,
        seed=seed,
        evaluations=budget,
        initial=_levelled(problem, start, np.random.default_rng(seed)),
        progress=lambda done: report(done / budget),
    )
    return _tuned(simulator, np.concatenate([start, problem.settings(np.asarray(result.genes))]))


def cautious_measure(simulator: Simulator, settings: Table, informed: Simulator) -> tuple[Floats, Floats]:
    """`simulator.measure`, with the cost of a record peak that finds only the fixed reserve in store.

    A year has one record, which may have come when the battery happened to be full. So the search is charged
    for the kW by which the reserve alone shaves a month's peak less than the whole battery, on average.
    """
    site, battery = informed.site, informed.battery
    objectives, excess_kw = simulator.measure(settings)
    for meter, days in zip(site.tariff.demand, informed.peaks[1], strict=True):
        peaks_kw = meter.daily_peaks(site.net_kw) if meter.charge.rests_on_a_record else np.zeros(1)
        if not peaks_kw.any():
            continue
        records = peaks_kw >= np.sort(peaks_kw)[-min(meter.charge.peaks, len(peaks_kw))]
        per_kw = (meter.cost(peaks_kw + records) - meter.cost(peaks_kw)).sum() / site.days
        firsts = site.day_edges.searchsorted(site.month_edges[:-1])
        peak_kw, kwh = (np.maximum.reduceat(days[name], firsts) for name in ("peak_kw", "kwh"))
        stored = battery.discharge_efficiency * np.array(
            [settings["peak_reserve_kwh"], usable_kwh(battery, settings)]
        )
        caps_kw = ((kwh - stored[..., None, None]) / PAST_HOURS).max(axis=-1)
        reserved, full = np.maximum(caps_kw, np.maximum(peak_kw - settings["power_kw"][:, None], 0.0))
        objectives[:, 0] += per_kw * (reserved - full).mean(axis=1)
    return objectives, excess_kw


class _Search(ControllerProblem):
    """Where no price gives a reason to cycle the battery, the cheapest rule keeps it full for peaks."""

    def __init__(self, simulator: Simulator, *, levelling: bool = True) -> None:
        site, unused = simulator.site, () if levelling else (*LEVEL_BAND, *LEVEL_SHAPE)
        flat = not np.ptp(site.buy) and site.net_kw.min() >= 0 and np.all(site.sell <= site.buy)
        self._full = bool(flat and site.buy[0] >= 0 and site.tariff.demand and not levelling)
        only_size = tuple(name for name in SETTINGS if name not in SIZE)
        super().__init__("controller", simulator, unused=only_size if self._full else unused)

    def settings(self, genes: ArrayLike) -> Table:
        settings = super().settings(genes)
        if self._full:
            settings["peak_reserve_kwh"] = usable_kwh(self.battery, settings)
        return settings

    def measure(self, genes: Floats) -> tuple[Floats, Floats]:
        return cautious_measure(self.simulator, self.settings(genes), self.simulator)


def _first_population(search: _Search, rng: np.random.Generator, start: Table | None) -> Floats:
    """Half at random, and half around the usual rule, at sizes that suit the site however wide the range."""
    names, battery = search.gene_names, search.battery
    genes = rng.uniform(-OVERHANG, 1 + OVERHANG, (_DE.population, len(names)))
    usual = genes[: len(genes) // 2]
    for name, column in zip(names, usual.T, strict=True):
        if (gene := SETTINGS[name].usual) is not None:
            column[:] = gene + 0.4 * (column - 0.5)
    power_kw = search.site.typical_kw * np.exp(rng.uniform(-3, 0.7, len(usual)))
    sizes = plain_settings(battery, power_kw, power_kw * np.exp(rng.uniform(-0.3, 1.8, len(usual))))
    usual[:, : len(SIZE)] = encode(battery, tuple(SIZE), sizes)
    if start is not None:
        given = encode(battery, names, start[:: math.ceil(len(start) / len(usual)) or 1])
        genes[len(genes) - len(given) :] = given
    return np.clip(genes, -OVERHANG, 1 + OVERHANG)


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


def _tuned(simulator: Simulator, found: Table, max_fluctuation: float = math.inf) -> Tuned:
    """The first row of `found` is the cheapest. No design may replace it only by risking a record peak."""
    found = _simplified(simulator, found, max_fluctuation)
    nothing = _smallest(simulator)
    settings = np.concatenate([nothing[~is_battery(nothing)], found])
    objectives, excess_kw = simulator.measure(settings)
    kept = np.flatnonzero((excess_kw == 0) & (objectives[:, 1] <= max_fluctuation))
    if len(kept):
        cautious = cautious_measure(simulator, settings[kept], simulator)[0][:, 0]
        kept = kept[objectives[kept, 0] >= objectives[kept[cautious.argmin()], 0]]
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
    if simulator.site.tariff.demand:
        full = without(settings, ("reserve_margin", "wait_share"))
        full["peak_reserve_kwh"] = usable_kwh(simulator.battery, settings)
        adopt(full)
    for part in _OPTIONAL_PARTS:
        adopt(without(settings, (part,) if isinstance(part, str) else part))
    return settings
