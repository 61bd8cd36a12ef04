"""Choose among sizes that are sold, or among offers, by what each earns on data that it was not tuned on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.sizing.advice.appraisal import appraise
from deap_ess.sizing.advice.candidates import SAME_FLUCTUATION, Advice, Candidate
from deap_ess.sizing.advice.products import nearest_sold
from deap_ess.sizing.search import controller
from deap_ess.sizing.search.folds import Fold, folds
from deap_ess.sizing.search.record_peaks import UnseenRun, luck
from deap_ess.sizing.search.threshold import tune_threshold
from deap_ess.sizing.search.trial import Trial, bill_trial
from deap_ess.sizing.search.tuning import Report, tune_cheapest
from deap_ess.storage.battery import Battery
from deap_ess.storage.control.baselines import self_consumption
from deap_ess.storage.control.features import Record, Table
from deap_ess.storage.control.instructions import rule_in_words
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.objectives import fluctuation, grid_kw, no_battery
from deap_ess.storage.site import Site

# A size that is fitted to the peaks of the past is too large, so these shares of it are tried in turn.
_SHARES = (1.0, 0.8, 0.6, 0.4, 0.2)
# Shares of the front's budget: for a rule, and for adapting a rule to a new size.
_RULE_BUDGET, _ADAPT_BUDGET = 0.1, 0.03


def advise_on_sizes(front: controller.ControllerFront, seed: int, progress: Report) -> Advice:
    """Recommend a size from the study's range, or none.

    Size and rule are both fitted to the data, so each fold gets a size of its own, and the trial picks only
    the share of the fitted size to buy. A smaller share wins unless it earns less by more than one standard
    error (the one-standard-error rule of cross-validation).
    """
    whole, fitted = front.simulator, [front.best_settings]
    if not len(front.best_settings):
        return Advice()
    tuner = _Tuner(whole, front.folds, seed, _ADAPT_BUDGET * front.evaluations)
    if all(len(each.best_battery) for each in front.fitted):
        fitted += [each.best_battery for each in front.fitted]
    sizes = np.array([_size(settings) for settings in fitted])
    if len(sizes) > 1 and not _limit_needs_one(whole.site):
        # The trial says nothing for a battery that is larger than all of its own.
        sizes[0] = np.minimum(sizes[0], sizes[1:].max(axis=0))
    tried: list[Candidate] = []
    # Where a battery must be bought for its backup, the least one that gives it is tried too.
    chosen, forced = 0, bool(whole.battery.backup_kwh and whole.battery.energy_kwh[0])
    for share in _SHARES + (0.0,) * forced:
        batteries = [_scaled(whole, size, share) for size in sizes]
        if any(batteries[0] == each.battery for each in tried):
            continue
        if (candidate := tuner.candidate(batteries, fitted)) is None:
            break
        tried.append(candidate)
        progress(0.15 * len(tried))
        if forced and not candidate.design.pays:
            continue
        if not candidate.design.pays or not _as_good_as_any(candidate, tried):
            break
        chosen = len(tried) - 1
    if not tried:
        return Advice()
    tried = _with_pooled_errors(tried)
    otherwise = max(tried, key=lambda each: each.expected.yearly_net_saving) if forced else tried[0]
    best = next(filter(tuner.proven, [tried[chosen], *tried]), otherwise)
    # The cheapest levelled design of the front may well have another size.
    levelled = front.settings[front.objectives[:, 1] <= _fluctuation_today(whole.site)][:1]
    levelled = levelled[levelled["energy_kwh"] > 0]
    shrunk = min(best.design.energy_kwh / _size(front.best_settings)[1], 1.0)
    others = [_scaled(whole, _size(levelled), shrunk)] if len(levelled) else []
    starts = np.concatenate([levelled, front.best_settings])
    return tuner.advice(tried, best, others, starts)


def advise_on_offers(
    site: Site, offers: Mapping[str, Battery], seed: int, progress: Report, barred: Sequence[str] = ()
) -> Advice:
    """Rank quotes, each under a rule of its own, with the `barred` last and never advised.

    Raises InputError if none can hold the site's limits.
    """
    first = next(iter(offers.values()))
    tuner = _Tuner(Simulator(site, first), folds(site, first), seed, _RULE_BUDGET * controller.EVALUATIONS)
    ranked, unfit, searches = [], [], 1 + len(tuner.folds)
    for count, (name, battery) in enumerate(offers.items(), 1):
        if candidate := tuner.candidate([battery] * searches, [None] * searches):
            ranked.append(replace(candidate, name=name))
        else:
            unfit.append(name)
        progress(count / (len(offers) + 1))
    if not ranked:
        raise InputError(
            f"No rule was found with which any [[offer]] holds import_limit_kw = {site.import_limit_kw:g}, "
            "starting empty and without foresight. Raise the limit, or add a larger offer."
        )
    ranked.sort(key=lambda each: (each.name in barred, -each.expected.npv))
    best = next((each for each in ranked if tuner.proven(each) and each.name not in barred), ranked[0])
    advice = replace(tuner.advice(ranked, best, [], None), unfit=tuple(unfit))
    return replace(advice, recommended=None, levelled=None) if best.name in barred else advice


@dataclass(frozen=True, eq=False)
class _Tuner:
    """Rules for batteries of a fixed size, on all the data and on each fold."""

    whole: Simulator
    folds: tuple[Fold, ...]
    seed: int
    evaluations: float

    def candidate(self, batteries: Sequence[Battery], starts: Sequence[Table | None]) -> Candidate | None:
        """The first battery is for all the data. One more for each fold makes its trial."""
        candidate, rules = self._on_all(batteries[0], starts[0]), []
        if candidate is None or len(starts) == 1:
            return candidate
        for fold, battery, start in zip(self.folds, batteries[1:], starts[1:], strict=True):
            seen = fold.seen.with_battery(battery)
            if not len(settings := tune_cheapest(seen, self.seed, self.evaluations, start=start).settings):
                return candidate
            rules.append((seen, settings[0]))
        return replace(candidate, trial=self._trial(rules))

    def _trial(self, rules: Sequence[tuple[Simulator, Record]]) -> Trial:
        """Each fold's rule on the data that it has not seen."""
        runs, records, by_years = [], [], len(self.folds) == 1
        for fold, (seen, setting) in zip(self.folds, rules, strict=True):
            rule: tuple[Battery, Record, Integers | None] = seen.battery, setting, seen.windows
            if by_years:
                runs.append((seen.site, seen.battery, seen.schedule(setting)))
            runs.append((fold.unseen.site, seen.battery, schedule := fold.unseen.schedule(*rule)))
            if any(charge.rests_on_a_record for charge in seen.site.charges.demand):
                records.append(UnseenRun(fold.unseen.site, schedule, fold.unseen.monthly.schedule(*rule)))
        trial = bill_trial(runs, by_years=by_years)
        return trial.less_luck(*luck(records)) if records else trial

    def proven(self, candidate: Candidate) -> bool:
        """Whether it gains; and where there is data enough, on unseen data too, beyond a standard error."""
        trial = candidate.trial
        beyond_luck = trial.yearly_saving > trial.standard_error if trial else not self.folds
        return candidate.expected.pays and beyond_luck

    def advice(
        self, candidates: list[Candidate], best: Candidate, others: list[Battery], starts: Table | None
    ) -> Advice:
        """Add the designs that stand beside the best. `others` are further sizes for the levelled one."""
        site, size = self.whole.site, (best.design.power_kw, best.design.energy_kwh)
        plain = appraise(site, best.battery, self_consumption(site, best.battery, *size))
        advice = Advice(tuple(candidates), best, threshold=self._threshold(best), self_consumption=plain)
        if not self.proven(best):
            return advice
        return replace(advice, recommended=best, levelled=self._levelled(best, others, starts))

    def _threshold(self, best: Candidate) -> Candidate:
        simulators = self.whole, *(fold.seen for fold in self.folds)
        rule, *others = (tune_threshold(each.with_battery(best.battery)) for each in simulators)
        design = appraise(self.whole.site, best.battery, rule.simulator.schedule(rule.setting), rule.words())
        trial = self._trial([(each.simulator, each.setting) for each in others]) if others else None
        return Candidate(best.battery, design, trial, best.name, numbers=rule.numbers())

    def _levelled(self, best: Candidate, others: list[Battery], starts: Table | None) -> Candidate | None:
        today = _fluctuation_today(self.whole.site)
        # New panels change the grid load far more than levelling could undo.
        if self.whole.site.new_kwp or best.design.fluctuation <= (1 + SAME_FLUCTUATION) * today:
            return None
        found = (self._on_all(battery, starts, today) for battery in dict.fromkeys([best.battery, *others]))
        levelled = min(filter(None, found), key=lambda each: each.design.cost, default=None)
        # It has no trial of its own, so it must pay even if it loses as much on unseen data as the best.
        if levelled is None or levelled.design.yearly_net_saving <= best.shortfall:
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
    if candidate.trial is None or best.trial is None or (best.expected.pays and not candidate.expected.pays):
        return False
    loss = best.trial - candidate.trial
    return (
        loss.yearly_saving <= loss.standard_error and candidate.trial.excess_kw <= best.trial.excess_kw + 1e-6
    )


def _with_pooled_errors(sizes: list[Candidate]) -> list[Candidate]:
    """One of several sizes may have halves that agree by luck, so none gets less than the pooled error."""
    errors = [each.trial.standard_error / each.design.energy_kwh for each in sizes if each.trial]
    per_kwh = math.hypot(*errors) / math.sqrt(len(errors) or 1)

    def floored(trial: Trial, energy_kwh: float) -> Trial:
        return replace(trial, least_error=max(per_kwh * energy_kwh, trial.least_error))

    return [replace(each, trial=each.trial and floored(each.trial, each.design.energy_kwh)) for each in sizes]


def _limit_needs_one(site: Site) -> bool:
    return bool(site.net_kw.max() > site.import_limit_kw)


def _fluctuation_today(site: Site) -> float:
    return fluctuation(site, grid_kw(site, no_battery(site)))
