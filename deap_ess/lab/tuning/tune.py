"""A tuning's runs: the races on the training problems, and then the test."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.options import changed
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.progress import notify
from deap_ess.lab.record import RunRecord
from deap_ess.lab.statistics.samples import Row, counted
from deap_ess.lab.tables.layout import plain
from deap_ess.lab.tuning.code import python_line
from deap_ess.lab.tuning.declaration import TuningDeclaration, part
from deap_ess.lab.tuning.evidence import Evidence
from deap_ess.lab.tuning.race import Configuration, Search
from deap_ess.lab.tuning.rounds import Rounds
from deap_ess.lab.tuning.sampler import Changes, Sampler
from deap_ess.lab.tuning.scoring import Scorer

_FIRST_SEED = 1_000_000


@dataclass(frozen=True)
class Findings:
    """`comparison` is the base against the winner, whose runs are stored. `summary` is for the manifest."""

    comparison: Declaration
    configurations: list[Row]
    summary: dict[str, Any]


def tune(tuning: TuningDeclaration, untuned: Declaration, rounds: Rounds) -> Findings:
    """`untuned` has the budget and the test's seeds, which flags may have changed."""
    tuning.check_space(untuned)
    sampler, scorer = Sampler(tuning.base, tuning.space), Scorer(untuned, tuning.metric)

    def allowed(changes: Changes) -> bool:
        return not tuning.fault(untuned, changes)

    training = _Training(tuning, untuned, rounds, scorer)
    search = Search(sampler, training.losses, len(tuning.train), tuning.runs, tuning.search_seed, allowed)
    notify(f"{tuning.name}: racing for {counted(tuning.runs, 'run')}, stored ones among them.")
    with rounds.counting(tuning.runs):
        winner = search.run()
    failed, test = rounds.failures, part(untuned, tuning.test or tuning.train, [tuning.base], untuned.seeds)
    evidence = Evidence(test, sampler, winner.changes, rounds, scorer, allowed)
    notify(
        f"{tuning.name}: testing the winner and each of its changes, in at most {evidence.most_runs:,} runs."
    )
    with rounds.counting(evidence.most_runs):
        gain, path = evidence.gain(), evidence.path()
    summary = {
        "base": tuning.base.name,
        "python": python_line(sampler, winner.changes, evidence.best.name),
        "train": [problem.name for problem in tuning.train],
        "test": [problem.name for problem in tuning.test],
        "search_seed": tuning.search_seed,
        "runs": sum(len(each.instances) for each in search.tried),
        "failed": failed,
        "configurations": len(search.tried),
        "gain": gain,
        "path": path,
    }
    comparison = part(test, test.problems, [tuning.base, evidence.best], test.seeds)
    return Findings(comparison, _table(search, sampler), summary)


class _Training:
    """Does the runs that a race asks for, and keeps those of the configurations that are still in it."""

    def __init__(
        self, tuning: TuningDeclaration, untuned: Declaration, rounds: Rounds, scorer: Scorer
    ) -> None:
        self._tuning, self._untuned, self._rounds, self._scorer = tuning, untuned, rounds, scorer
        self._records: dict[Configuration, dict[int, RunRecord]] = {}

    def losses(self, configurations: Sequence[Configuration], instances: Sequence[int]) -> Floats:
        train, first = self._tuning.train, not self._records
        self._records = {each: self._records.get(each, {}) for each in configurations}
        groups: dict[tuple[int, tuple[Configuration, ...]], list[int]] = {}
        for instance in instances:
            if missing := tuple(c for c in configurations if instance not in self._records[c]):
                groups.setdefault((instance // len(train), missing), []).append(instance)
        for (turn, missing), group in groups.items():
            problems = [train[instance % len(train)] for instance in group]
            runs = part(self._untuned, problems, list(map(self._variant, missing)), [self._seed(turn)])
            for (instance, each), record in zip(
                product(group, missing), self._rounds.records(runs, racing=True), strict=True
            ):
                self._records[each][instance] = record
        table = [[self._records[each][instance] for each in configurations] for instance in instances]
        if first and all(record.result is None for column in table for record in column):
            raise InputError(f"Every run of the first round failed, as with: {table[0][0].error}")
        samples = (
            self._scorer.samples(train[instance % len(train)], [column])[1][0]
            for instance, column in zip(instances, table, strict=True)
        )
        return np.array([sample.losses for sample in samples]).T

    def _variant(self, configuration: Configuration) -> Any:
        base = self._tuning.base
        return changed(base, configuration.changes, name=f"{base.name}, configuration {configuration.number}")

    def _seed(self, turn: int) -> int:
        seed = _FIRST_SEED * (1 + self._tuning.search_seed) + turn
        while seed in self._untuned.seeds:
            seed += _FIRST_SEED
        return seed


def _table(search: Search, sampler: Sampler) -> list[Row]:
    """The last elites lead, best first, and then those that lasted longest."""
    others = [each for each in search.tried if each not in search.elites]
    rows = []
    for each in [*search.elites, *sorted(others, key=lambda each: -len(each.instances))]:
        own = {"configuration": each.number, "race": each.race, "runs": len(each.instances)}
        values = {
            name + "_" * (name in own): plain(value) for name, value in sampler.values(each.changes).items()
        }
        rows.append(own | values)
    return rows
