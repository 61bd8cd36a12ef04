"""Choose among sizes that are sold, or among offers, by what each earns on weeks that it was not tuned on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.sizing.advice import SAME_FLUCTUATION, Advice, Candidate
from deap_ess.sizing.appraisal import appraise
from deap_ess.sizing.controller import EVALUATIONS, ControllerFront
from deap_ess.sizing.products import nearest_sold
from deap_ess.sizing.record_peaks import UnseenRun, billed_monthly, luck, rests_on_a_record
from deap_ess.sizing.trial import alternate_weeks, bill_trial
from deap_ess.sizing.tuning import tune_cheapest
from deap_ess.storage.battery import Battery, Offer
from deap_ess.storage.control.baselines import self_consumption
from deap_ess.storage.control.features import Table
from deap_ess.storage.control.instructions import rule_in_words
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.objectives import fluctuation, grid_kw, no_battery
from deap_ess.storage.site import Site

# A size that is fitted to the peaks of the past is too large, so these shares of it are tried in turn.
_SHARES = (1.0, 0.8, 0.6, 0.4, 0.2)
# Shares of the front's budget: for a size and its rule, for a rule, and for adapting a rule to a new size.
_SIZE_BUDGET, _RULE_BUDGET, _ADAPT_BUDGET = 0.3, 0.08, 0.03


def advise_on_sizes(front: ControllerFront, seed: int, progress: Callable[[float], object]) -> Advice:
    """Recommend a size from the study's range, or none.

    Size and rule are both fitted to the data, so each half of the weeks gets a size of its own, and the
    trial picks only the share of the fitted size to buy. A smaller share wins unless it earns less by
    more than one standard error (the one-standard-error rule of cross-validation).

    Parameters
    ----------
    front
        The search on all the data.
    seed
        The seed of the further searches.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    Advice
        The sizes tried and the choice.
    """
    whole, fitted = front.simulator, [front.best_settings]
    if not len(front.best_settings):
        return Advice()
    tuner = _Tuner(whole, front.halves, seed, round(_ADAPT_BUDGET * front.evaluations))
    if front.halves and (front.objectives[0, 0] < whole.idle_cost or _limit_needs_one(whole.site)):
        second = tune_cheapest(front.halves[1], seed, round(_SIZE_BUDGET * front.evaluations))
        if len(front.half_settings) and len(second.best_battery):
            fitted += [front.half_settings, second.best_battery]
    sizes = np.array([_size(settings) for settings in fitted])
    if len(sizes) > 1 and not _limit_needs_one(whole.site):
        # The trial says nothing for a battery that is larger than both of its own.
        sizes[0] = np.minimum(sizes[0], sizes[1:].max(axis=0))
    progress(0.4)
    tried: list[Candidate] = []
    chosen = 0
    for share in _SHARES:
        batteries = [_scaled(whole, size, share) for size in sizes]
        if any(batteries[0] == each.battery for each in tried):
            continue
        if (candidate := tuner.candidate(batteries, fitted)) is None:
            break
        tried.append(candidate)
        progress(0.4 + 0.1 * len(tried))
        if not candidate.design.pays or not _as_good_as_any(candidate, tried):
            break
        chosen = len(tried) - 1
    if not tried:
        return Advice()
    tried = _with_pooled_errors(tried)
    best = tried[chosen] if tuner.proven(tried[chosen]) else next(filter(tuner.proven, tried), tried[0])
    # The cheapest levelled design of the front may well have another size.
    levelled = front.settings[front.objectives[:, 1] <= _fluctuation_today(whole.site)][:1]
    levelled = levelled[levelled["energy_kwh"] > 0]
    shrunk = min(best.design.energy_kwh / _size(front.best_settings)[1], 1.0)
    others = [_scaled(whole, _size(levelled), shrunk)] if len(levelled) else []
    starts = np.concatenate([levelled, front.best_settings])
    return tuner.advice(tried, best, others, starts)


def advise_on_offers(
    site: Site, terms: Battery, offers: Sequence[Offer], seed: int, progress: Callable[[float], object]
) -> Advice:
    """Rank quotes, each under a rule of its own, and recommend the one that earns most on unseen weeks.

    Parameters
    ----------
    site
        The load, PV and tariff.
    terms
        What the offers share: efficiency, service life, financial terms.
    offers
        The quotes.
    seed
        The seed of the searches.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    Advice
        The offers, best first by net present value, and the choice.

    Raises
    ------
    InputError
        If no offer can hold the site's limits.
    """
    halves = tuple(Simulator(half, terms) for half in alternate_weeks(site))
    tuner = _Tuner(Simulator(site, terms), halves, seed, round(_RULE_BUDGET * EVALUATIONS))
    ranked, unfit, searches = [], [], 1 + len(halves)
    for count, offer in enumerate(offers, 1):
        if candidate := tuner.candidate([offer.battery(terms)] * searches, [None] * searches):
            ranked.append(replace(candidate, name=offer.name))
        else:
            unfit.append(offer.name)
        progress(count / (len(offers) + 1))
    if not ranked:
        raise InputError(
            f"No rule was found with which any [[offer]] holds import_limit_kw = {site.import_limit_kw:g}, "
            "starting empty and without foresight. Raise the limit, or add a larger offer."
        )
    ranked.sort(key=lambda each: -each.design.npv)
    best = max(ranked, key=lambda each: (tuner.proven(each), each.returns.npv))
    return replace(tuner.advice(ranked, best, [], None), unfit=tuple(unfit))


@dataclass(frozen=True, eq=False)
class _Tuner:
    """Rules for batteries of a fixed size, on all the data and on each half of it."""

    whole: Simulator
    halves: tuple[Simulator, ...]
    seed: int
    evaluations: int

    def candidate(self, batteries: Sequence[Battery], starts: Sequence[Table | None]) -> Candidate | None:
        """The first battery is for all the data. Two more, one tuned on each half, make its trial."""
        first, *rest = starts
        candidate = self._on_all(batteries[0], first)
        if candidate is None or not rest:
            return candidate
        runs, records = [], []
        for half, (battery, start) in enumerate(zip(batteries[1:], rest, strict=True)):
            seen, unseen = (self.halves[each].with_battery(battery) for each in (half, 1 - half))
            rules = tune_cheapest(seen, self.seed, self.evaluations, start=start)
            if not len(rules.settings):
                return candidate
            schedule = unseen.schedule(rules.settings[0])
            runs.append((unseen.site, battery, schedule))
            if self._monthly:
                monthly = self._monthly[1 - half].with_battery(battery).schedule(rules.settings[0])
                records.append(UnseenRun(unseen.site, schedule, monthly))
        trial = bill_trial(runs)
        return replace(candidate, trial=trial.less_luck(*luck(records)) if records else trial)

    @cached_property
    def _monthly(self) -> tuple[Simulator, ...]:
        if not any(map(rests_on_a_record, self.whole.site.charges.demand)):
            return ()
        return tuple(Simulator(billed_monthly(half.site), half.battery) for half in self.halves)

    def proven(self, candidate: Candidate) -> bool:
        """Whether it gains; and where there are weeks enough, on unseen ones too, beyond a standard error."""
        trial = candidate.trial
        return candidate.pays and (trial.yearly_saving > trial.standard_error if trial else not self.halves)

    def advice(
        self, candidates: list[Candidate], best: Candidate, others: list[Battery], starts: Table | None
    ) -> Advice:
        """Add the designs that stand beside the best. `others` are further sizes for the levelled one."""
        site, design = self.whole.site, best.design
        plain = self_consumption(site, best.battery, design.power_kw, design.energy_kwh)
        advice = Advice(tuple(candidates), best, self_consumption=appraise(site, best.battery, plain))
        if not self.proven(best):
            return advice
        return replace(advice, recommended=best, levelled=self._levelled(best, others, starts))

    def _levelled(self, best: Candidate, others: list[Battery], starts: Table | None) -> Candidate | None:
        today = _fluctuation_today(self.whole.site)
        if best.design.fluctuation <= (1 + SAME_FLUCTUATION) * today:
            return None
        found = (self._on_all(battery, starts, today) for battery in dict.fromkeys([best.battery, *others]))
        levelled = min(filter(None, found), key=lambda each: each.design.cost, default=None)
        # It has no trial of its own, so it must pay even if it loses as much on unseen weeks as the best.
        shortfall = best.design.yearly_net_saving - best.yearly_net_saving
        if levelled is None or levelled.design.yearly_net_saving <= shortfall:
            return None
        return replace(levelled, name=best.name)

    def _on_all(self, battery: Battery, start: Table | None, most: float = math.inf) -> Candidate | None:
        simulator = self.whole.with_battery(battery)
        rules = tune_cheapest(simulator, self.seed, self.evaluations, start=start, max_fluctuation=most)
        if not len(rules.settings):
            return None
        setting = rules.settings[0]
        design = appraise(
            simulator.site, battery, simulator.schedule(setting), rule_in_words(simulator, setting)
        )
        return Candidate(battery, design, setting=setting)


def _size(settings: Table) -> Floats:
    return np.array([settings["power_kw"][0], settings["energy_kwh"][0]])


def _scaled(whole: Simulator, size: Floats, share: float) -> Battery:
    """The battery on sale that is nearest to this share of a fitted size. The backup does not shrink."""
    battery, site = whole.battery, whole.site
    power_kw, energy_kwh = size.tolist()
    energy_kwh = share * energy_kwh + (1 - share) * battery.smallest_kwh
    return nearest_sold(battery, share * power_kw, energy_kwh, up=_limit_needs_one(site))


def _as_good_as_any(candidate: Candidate, others: Sequence[Candidate]) -> bool:
    """Whether it earns within one standard error of the best, pays if that does, and is no less safe."""
    best = max(others, key=lambda each: each.trial.yearly_saving if each.trial else -math.inf)
    if candidate.trial is None or best.trial is None or (best.pays and not candidate.pays):
        return False
    loss = best.trial - candidate.trial
    return (
        loss.yearly_saving <= loss.standard_error and candidate.trial.excess_kw <= best.trial.excess_kw + 1e-6
    )


def _with_pooled_errors(sizes: list[Candidate]) -> list[Candidate]:
    """One of several sizes may have halves that agree by luck, so none gets less than the pooled error."""
    errors = [each.trial.standard_error / each.design.energy_kwh for each in sizes if each.trial]
    per_kwh = math.hypot(*errors) / math.sqrt(len(errors) or 1)
    return [
        replace(
            each,
            trial=replace(
                each.trial, least_error=max(per_kwh * each.design.energy_kwh, each.trial.least_error)
            ),
        )
        if each.trial
        else each
        for each in sizes
    ]


def _limit_needs_one(site: Site) -> bool:
    return bool(site.net_kw.max() > site.import_limit_kw)


def _fluctuation_today(site: Site) -> float:
    return fluctuation(site, grid_kw(site, no_battery(site)))
