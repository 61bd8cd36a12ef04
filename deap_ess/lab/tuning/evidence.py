"""What the winner gains on the test problems, and which of its changes bring that."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy import stats

from deap_ess.evolution.labels import level_label
from deap_ess.evolution.options import changed
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.metrics import MetricSpec
from deap_ess.lab.record import RunRecord
from deap_ess.lab.statistics.effects import Term, effect
from deap_ess.lab.statistics.samples import Row, Sample
from deap_ess.lab.tuning.declaration import part
from deap_ess.lab.tuning.rounds import Rounds
from deap_ess.lab.tuning.sampler import Changes, Sampler
from deap_ess.lab.tuning.scoring import Scorer

Subset = frozenset[str]


class Evidence:
    """Runs the base with subsets of the winner's `changes`, on the problems and seeds of `test`."""

    def __init__(
        self,
        test: Declaration,
        sampler: Sampler,
        changes: Changes,
        rounds: Rounds,
        scorer: Scorer,
        allowed: Callable[[Changes], bool],
    ) -> None:
        self._test, self._sampler, self._changes = test, sampler, changes
        self._rounds, self._scorer, self._allowed = rounds, scorer, allowed
        self._records: dict[str, list[RunRecord]] = {}
        self.best = changed(sampler.base, changes, name=f"{sampler.base.name}, tuned")

    @property
    def most_runs(self) -> int:
        """For the base, the winner, each change alone, and the steps between."""
        return max(2 * len(self._changes), 2) * len(self._test.problems) * len(self._test.seeds)

    def gain(self) -> list[Row]:
        """On each problem: both medians, and the mean gain over the seeds with its 95 % interval."""
        rows = []
        for name, (spec, (base, best)) in self._samples([self._sampler.base, self.best]).items():
            found = effect(Term("", 1, {"base": -1.0, "best": 1.0}), {"base": base, "best": best})
            gain, *ends = (
                found.get(key, math.nan) * (1 if spec.larger_is_better else -1)
                for key in ("estimate", "low", "high")
            )
            medians = {"problem": name, "metric": spec.label, "base": _median(base), "best": _median(best)}
            verdict = {"verdict": found["verdict"], "note": found.get("note", "")}
            rows.append(medians | {"gain": gain + 0.0, "low": min(ends), "high": max(ends)} | verdict)
        return rows

    def path(self) -> list[Row]:
        """The changes in the order of what each gains alone. An option comes after its operator."""
        alone = {
            name: frozenset({name, self._sampler.role(name)} & self._changes.keys()) for name in self._changes
        }
        subsets = [each for each in dict.fromkeys([frozenset(), *alone.values()]) if self._can_run(each)]
        ranks = dict(zip(subsets, self._mean_ranks(subsets), strict=True))
        worth = {name: ranks.get(own - {name}, 0) - ranks.get(own, math.inf) for name, own in alone.items()}
        steps, made, since = {frozenset[str](): "none"}, frozenset[str](), list[str]()
        while ready := [name for name, own in alone.items() if own - made == {name}]:
            name = max(ready, key=worth.__getitem__)
            made, since = made | {name}, [*since, f"{name} = {level_label(self._changes[name])}"]
            if self._can_run(made):
                steps[made], since = ", ".join(since), []
        samples = self._samples([self._variant(each) for each in steps])
        rows = []
        for step, change in enumerate(steps.values()):
            medians = {f"on {problem}": _median(found[step]) for problem, (_, found) in samples.items()}
            rows.append(
                {"step": step, "change": change, "score": float(np.mean([*medians.values()])), **medians}
            )
        return rows

    def _only(self, subset: Subset) -> Changes:
        return {name: value for name, value in self._changes.items() if name in subset}

    def _can_run(self, subset: Subset) -> bool:
        return self._allowed(self._only(subset))

    def _variant(self, subset: Subset) -> Algorithm:
        base, changes = self._sampler.base, self._only(subset)
        if len(changes) in (0, len(self._changes)):
            return self.best if changes else base
        return changed(base, changes, name=f"{base.name}, tuned {' and '.join(changes)}")

    def _mean_ranks(self, subsets: Iterable[Subset]) -> list[float]:
        """Ranks, because problems need not share a scale. Their runs are pooled, so that size counts too."""
        found = self._samples([self._variant(each) for each in subsets]).values()
        losses = [np.array([sample.losses for sample in samples]) for _, samples in found]
        ranks = [stats.rankdata(each).reshape(each.shape).mean(axis=1) for each in losses]
        return list(np.mean(ranks, axis=0))

    def _samples(self, variants: Sequence[Algorithm]) -> dict[str, tuple[MetricSpec, list[Sample]]]:
        test = self._test
        if missing := [variant for variant in variants if variant.name not in self._records]:
            for record in self._rounds.records(part(test, test.problems, missing, test.seeds)):
                self._records.setdefault(record.variant, []).append(record)
        return {
            problem.name: self._scorer.samples(
                problem,
                [[each for each in self._records[v.name] if each.problem == problem.name] for v in variants],
            )
            for problem in test.problems
        }


def _median(sample: Sample) -> float:
    """A run with no value counts as the worst."""
    middle = float(np.median(sample.losses))
    return math.nan if math.isinf(middle) else -middle + 0.0 if sample.larger_is_better else middle
