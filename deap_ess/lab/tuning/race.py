"""Elitist iterated racing (López-Ibáñez et al., 2016), with earlier tests than irace's, for small budgets."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from deap_ess.arrays import Floats
from deap_ess.evolution.space import same
from deap_ess.lab.tuning.sampler import Changes, Sampler

_FIRST_TEST = 2  # instances
_RUNS_EACH = 3  # what a newcomer costs on average
_ELITES = 3
_RACES = 8
_SIGNIFICANCE = 0.1  # one-sided
_FIRST_SPREAD, _LAST_SPREAD = 0.25, 0.12
_TRIES = 50


@dataclass(eq=False)
class Configuration:
    """The base with some `changes`. Instance i is training problem i % problems, with seed i // problems."""

    number: int
    changes: Changes
    race: int
    instances: set[int] = field(default_factory=set)


# A loss for each of the configurations (rows) on each of the instances. It does the runs that it lacks.
Measure = Callable[[Sequence[Configuration], Sequence[int]], Floats]


class Search:
    """It never asks `measure` for more than `runs` runs. `allowed` says whether some changes can be run."""

    def __init__(
        self,
        sampler: Sampler,
        measure: Measure,
        problems: int,
        runs: int,
        seed: int,
        allowed: Callable[[Changes], bool] = lambda _: True,
    ) -> None:
        self._sampler, self._measure, self._allowed = sampler, measure, allowed
        self._problems, self._runs, self._rng = problems, runs, np.random.default_rng(seed)
        self.tried = [Configuration(0, {}, 1)]
        self.elites = self.tried[:]

    @property
    def _left(self) -> int:
        return self._runs - sum(len(each.instances) for each in self.tried)

    def run(self) -> Configuration:
        """Race until the runs are spent, or one configuration of a small space is left; return the best."""
        race = 0
        while True:
            race, before = race + 1, self._left
            seen = 1 + max(self.elites[0].instances, default=-1)
            length = max(seen + 1, self._problems, _FIRST_TEST)
            share = self._left // max(_RACES + 1 - race, 1)
            count = max((share - length) // _RUNS_EACH, 4 if race == 1 else 2)
            newcomers = self._draw(count, race) if self._left >= 2 * length else []
            if not newcomers and len(self.elites) == 1:
                return self.elites[0]
            self._race(newcomers, [*range(seen, length), *reversed(range(seen))])
            self.tried = [each for each in self.tried if each.instances]
            if self._left == before:
                return self.elites[0]

    def _draw(self, count: int, race: int) -> list[Configuration]:
        """New configurations: at random for the first race, then ever nearer to the elites."""
        first, weights = len(self.tried), np.arange(len(self.elites), 0, -1)
        spread = _FIRST_SPREAD * (_LAST_SPREAD / _FIRST_SPREAD) ** (1 - self._left / self._runs)
        for _ in range(count):
            for attempt in range(_TRIES):
                parent = self.elites[self._rng.choice(len(weights), p=weights / weights.sum())].changes
                anywhere = race == 1 or attempt >= _TRIES // 2
                changes = self._sampler.draw(self._rng, None if anywhere else parent, spread)
                if not any(_alike(changes, each.changes) for each in self.tried) and self._allowed(changes):
                    self.tried.append(Configuration(len(self.tried), changes, race))
                    break
        return self.tried[first:]

    def _race(self, newcomers: list[Configuration], order: list[int]) -> None:
        """Neither an elite nor one of the two leaders is dropped before the last instance."""
        alive, veterans = [*self.elites, *newcomers], [each for each in self.elites if each.instances]
        for done in range(min(_FIRST_TEST, len(order)), len(order) + 1):
            while alive and not self._affords(alive, order, done):
                alive.pop()
            if len(alive) < 2:
                break
            losses = self._measure(alive, order[:done])
            for each in alive:
                each.instances.update(order[:done])
            sums, worse = rank_test(losses)
            places = np.argsort(sums, kind="stable")
            safe = [*veterans, *(alive[i] for i in places[:2])] if done < len(order) else []
            alive = [alive[i] for i in places if not worse[i] or alive[i] in safe]
        self.elites = [each for each in alive if each.instances >= set(order)][:_ELITES] or self.elites

    def _affords(self, alive: list[Configuration], order: list[int], done: int) -> bool:
        """The next step for all, and the rest of the race for the leaders."""
        needs = [order if place < 2 else order[:done] for place in range(len(alive))]
        return (
            sum(len(set(need) - each.instances) for need, each in zip(needs, alive, strict=True))
            <= self._left
        )


def rank_test(losses: Floats) -> tuple[Floats, np.ndarray]:
    """Each row's rank sum over the columns, and whether Conover's test finds it worse than the best row."""
    ranks = stats.rankdata(losses, axis=0)
    sums, (rows, columns) = ranks.sum(axis=1), ranks.shape
    freedom = (rows - 1) * (columns - 1)
    error = math.sqrt(max(2 * (columns * (ranks**2).sum() - (sums**2).sum()) / freedom, 0))
    return sums, sums - sums.min() > stats.t.ppf(1 - _SIGNIFICANCE, freedom) * error


def _alike(first: Changes, second: Changes) -> bool:
    return first.keys() == second.keys() and all(same(value, second[name]) for name, value in first.items())
