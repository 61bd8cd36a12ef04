"""Evolve a size and a control rule together, and try the result on weeks that it was not tuned on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import moocore
import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.errors import InputError
from deap_ess.evolution.loop import optimize
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variants import DEFAULT
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.baselines import baselines
from deap_ess.storage.control.outlook import Table
from deap_ess.storage.control.settings import OVERHANG, decode, gene_names, plain_settings
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.control.words import rule_in_words
from deap_ess.storage.site import Site

EVALUATIONS = 40_000

_FEWEST_DAYS_TO_HOLD_OUT = 28
_WIDE, _NARROW = DEFAULT.replace(population=96), DEFAULT.replace(population=64)
_CHEAP_END_SHARE = 0.2

Goal = Callable[[Table, Floats], Floats]


@dataclass(frozen=True)
class HoldOut:
    """The cheapest design of a search that saw only every other week. Savings are net, per day.

    `reference_saving` is what the design tuned on all weeks saves on the unseen ones, and `hypervolume_share`
    compares the two fronts there. `unseen_excess_kw` is how far the design passes the import limit there.
    """

    tuned_days: float
    unseen_days: float
    power_kw: float
    energy_kwh: float
    tuned_saving: float
    unseen_saving: float
    reference_saving: float
    hypervolume_share: float
    unseen_excess_kw: float


@dataclass(frozen=True, eq=False)
class ControllerFront:
    """Designs from the cheapest to the steadiest, a row each.

    `best_battery` is the cheapest design if that pays, and otherwise the battery that comes nearest to
    paying, by bill saving per investment.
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
    report = progress or (lambda share: None)
    holding_out = site.days >= _FEWEST_DAYS_TO_HOLD_OUT
    part = 0.6 if holding_out else 0.9
    search = _Search(Simulator(site, battery), seed, evaluations, lambda share: report(part * share))
    settings, objectives = search.front()
    if not len(settings):
        raise InputError(_why_infeasible(site))
    rest = replace(search, report=lambda share: report(part + (0.9 - part) * share))
    hold_out = _hold_out(rest, settings) if holding_out else None
    pays = objectives[0, 0] < search.simulator.idle_cost and settings[0]["energy_kwh"] > 0
    best = settings[:1] if pays else replace(search, report=lambda share: None).best_return()
    best_battery = search.simulator.schedule(best[0]) if len(best) else None
    front = ControllerFront(
        objectives, settings, search.simulator, best_battery, baselines(site, battery), hold_out
    )
    report(1.0)
    return front


@dataclass(frozen=True)
class _Search:
    simulator: Simulator
    seed: int
    evaluations: int
    report: Callable[[float], object]

    def front(self) -> tuple[Table, Floats]:
        """Feasible settings that no other dominates, cheapest first, and their objectives."""
        battery = self.simulator.battery
        smallest = plain_settings(battery, np.array(battery.power_kw[:1]), np.array(battery.energy_kwh[:1]))
        # A front gives its end one individual, and the cheap end is the one that people buy.
        cheapest = self._evolve(lambda _, objectives: objectives[:, 0])
        settings = np.concatenate([smallest, cheapest, self._evolve(None)])
        objectives, excess_kw = self.simulator.measure(settings)
        settings, objectives = settings[excess_kw == 0], objectives[excess_kw == 0]
        kept = np.flatnonzero(moocore.is_nondominated(objectives)) if len(settings) else np.zeros(0, int)
        kept = kept[np.argsort(objectives[kept, 0])]
        return settings[kept], objectives[kept]

    def best_return(self) -> Table:
        """The real battery with the most net saving per investment, if there is one."""
        idle_cost = self.simulator.idle_cost

        def loss_per_investment(settings: Table, objectives: Floats) -> Floats:
            investment = self.simulator.investment(settings)
            real = (settings["power_kw"] * settings["energy_kwh"] > 0) & (investment > 0)
            losses: Floats = np.divide(
                objectives[:, 0] - idle_cost, investment, np.ones(len(real)), where=real
            )
            return losses

        best = self._evolve(loss_per_investment)
        found: Table = best[best["power_kw"] * best["energy_kwh"] > 0]
        return found

    def _evolve(self, goal: Goal | None) -> Table:
        """The trade-off, or with a `goal` the best rule by that one figure, which needs no steadying."""
        simulator = self.simulator
        names = gene_names(simulator.site, simulator.battery, steadying=goal is None)
        variant, start, share = (
            (_NARROW, 0.0, _CHEAP_END_SHARE) if goal else (_WIDE, _CHEAP_END_SHARE, 1 - _CHEAP_END_SHARE)
        )
        budget = max(round(share * self.evaluations), variant.population)
        result = optimize(
            _Tuning(simulator, names, goal),
            variant,
            seed=self.seed,
            evaluations=budget,
            progress=lambda done: self.report(start + share * done / budget),
        )
        return decode(simulator.battery, names, result.genes)


class _Tuning(Problem):
    def __init__(self, simulator: Simulator, names: tuple[str, ...], goal: Goal | None) -> None:
        self._simulator, self._names, self._goal = simulator, names, goal
        bound = np.full(len(names), OVERHANG)
        super().__init__(
            "controller", -bound, 1 + bound, lambda genes: self.measure(genes)[0], vectorized=True
        )

    def measure(self, genes: Floats) -> tuple[Floats, Floats]:
        settings = decode(self._simulator.battery, self._names, genes)
        objectives, excess_kw = self._simulator.measure(settings)
        if self._goal:
            objectives[:] = self._goal(settings, objectives)[:, None]
        return objectives, excess_kw


def _hold_out(search: _Search, reference: Table) -> HoldOut | None:
    """Each half is a site of its own, so the search cannot see the other weeks even through its forecast."""
    site, battery = search.simulator.site, search.simulator.battery
    days = np.repeat(np.arange(len(site.day_edges) - 1), np.diff(site.day_edges))
    tuned, unseen = (Simulator(_only(site, days // 7 % 2 == half), battery) for half in (0, 1))
    settings, objectives = replace(search, simulator=tuned).front()
    if not len(settings):
        return None
    (tried, excess_kw), (known, _) = unseen.measure(settings), unseen.measure(reference)
    return HoldOut(
        tuned_days=tuned.site.days,
        unseen_days=unseen.site.days,
        power_kw=float(settings[0]["power_kw"]),
        energy_kwh=float(settings[0]["energy_kwh"]),
        tuned_saving=float(tuned.idle_cost - objectives[0, 0]),
        unseen_saving=float(unseen.idle_cost - tried[0, 0]),
        reference_saving=float(unseen.idle_cost - known[0, 0]),
        hypervolume_share=_hypervolume_share(tried, known),
        unseen_excess_kw=float(excess_kw[0]),
    )


def _only(site: Site, kept: Flags) -> Site:
    return replace(
        site, **{name: getattr(site, name)[kept] for name in ("clock", "load_kw", "pv_kw", "buy", "sell")}
    )


def _hypervolume_share(front: Floats, reference: Floats) -> float:
    spans = np.ptp(reference, axis=0)
    spans = np.where(spans > 0, spans, np.maximum(np.abs(reference[0]), 1e-9))
    ours, theirs = (
        moocore.hypervolume((each - reference.min(axis=0)) / spans, ref=1.1) for each in (front, reference)
    )
    return float(ours / theirs)


def _why_infeasible(site: Site) -> str:
    if site.import_limit_kw == np.inf:
        return "power_kw is too small to make up for self_discharge_per_hour; allow a larger power_kw."
    return (
        f"No controller was found that holds import_limit_kw = {site.import_limit_kw:g}, starting at soc_min "
        "and without foresight. Raise the limit, allow a larger power_kw or energy_kwh, or use the method "
        "foresight alone."
    )
