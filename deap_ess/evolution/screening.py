"""Breeding for a variant with a `screen`: many children are made, and a few evaluated."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.evolution.context import Context
from deap_ess.evolution.functions import Function, asks_for, unwrap
from deap_ess.evolution.genome import Genome
from deap_ess.evolution.kernels.rng import uniforms
from deap_ess.evolution.operator import Operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.roles import Roles
from deap_ess.evolution.run import Measure, Run

_OFFERED, _OFFERED_EACH = 500, 5  # children a generation: at least so many, and so many for each one picked
_REMEMBERED = 1000


class Screening:
    """Make it before the first evaluation, since it takes note of them all."""

    def __init__(self, screen: Function, genome: Genome, run: Run, mutation_rate: float) -> None:
        self._screen, self._genome, self._mutation_rate = screen, genome, mutation_rate
        self._latest: list[Floats] = []
        self._operator, self._keywords = unwrap(screen)
        if isinstance(self._operator, Operator) or asks_for(screen, "evaluated"):
            run.measure = partial(self._noting, run.measure or run.evaluator)
        run.screened = np.zeros(0, np.int64)

    def offered(self, brood: int) -> int:
        return max(_OFFERED, _OFFERED_EACH * brood)

    def __call__(
        self, roles: Roles, run: Run, source: Population, parents: Integers, brood: int
    ) -> tuple[Floats, Floats, Floats]:
        children = roles.mate(run, source, parents)
        if len(rows := np.flatnonzero(uniforms(run.stream, len(children)) < self._mutation_rate)):
            some = children[rows]
            roles.mutate(run, some)
            children[rows] = some
        if roles.repair:
            roles.repair(run, children)
        pick = self._by_ours if isinstance(self._operator, Operator) else self._by_users
        run.screened = pick(run, children, min(brood, run.evaluations_left))
        genes = children[run.screened]
        return genes, *run.evaluate(genes)

    def _noting(self, measure: Measure, genes: Floats) -> tuple[Floats, Floats]:
        objectives, violation = measure(genes)
        new = [each[::-1].copy() for each in (self._genome.numbers(genes, "screen"), objectives, violation)]
        self._latest = [
            np.concatenate(both)[:_REMEMBERED] for both in zip(new, self._latest, strict=False)
        ] or new
        return objectives, violation

    def _evaluated(self, run: Run) -> Population:
        """Up to 50 members of the population, best first, and then the latest evaluations, newest first."""
        assert run.population is not None
        best = run.population.take(np.argsort(run.population.standing()[0], kind="stable")[:50])
        own = self._genome.numbers(best.genes, "screen"), best.objectives, best.violation
        genes, objectives, violation = (np.concatenate(both) for both in zip(own, self._latest, strict=True))
        keys = np.ascontiguousarray(genes + 0.0).view(f"V{8 * genes.shape[1]}").ravel()
        rows = np.sort(np.unique(keys, return_index=True)[1])
        return Population.of(genes[rows], objectives[rows], violation[rows])

    def _by_ours(self, run: Run, children: Floats, count: int) -> Integers:
        assert isinstance(self._operator, Operator)
        numbers, options = self._genome.numbers(children, "screen"), self._operator.checked(self._keywords)
        rows: Integers = self._operator.whole(run, self._evaluated(run), numbers, count, **options)
        return rows

    def _by_users(self, run: Run, children: Floats, count: int) -> Integers:
        extras: dict[str, Any] = {"context": Context(run)} if asks_for(self._screen, "context") else {}
        if self._latest:
            known = self._evaluated(run)
            shown = Genome(self._genome.problem).generation(known, run)
            extras["evaluated"] = replace(shown, objectives=known.objectives)
        individuals = self._genome.individuals(children)
        places = {id(each): row for row, each in enumerate(individuals)}
        picks = self._screen(list(individuals), count, **extras)
        rows = [places.get(id(each), -1) for each in picks][:count] if np.iterable(picks) else []
        if len(set(rows) - {-1}) < count:
            raise InputError(f"screen must return {count} of the children that it was given, each once.")
        return np.array(rows)
