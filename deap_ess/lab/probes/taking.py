"""Taking a probe: a few evaluations of the problem, or a rehearsal of the variant."""

from collections.abc import Iterator
from contextlib import closing
from copy import deepcopy

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import Budget
from deap_ess.evolution.deap.individuals import as_genes, is_users_own, is_whole
from deap_ess.evolution.evaluator import Evaluator
from deap_ess.evolution.functions import Function
from deap_ess.evolution.model import Batch, Model
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.reach.generators import Generators
from deap_ess.evolution.seeding import seeded
from deap_ess.evolution.variant import Algorithm
from deap_ess.evolution.workers.jobs import Job
from deap_ess.lab.probes.readings import Probe, Reading, Values, finite
from deap_ess.lab.probes.rehearsal import children, rehearse
from deap_ess.lab.watched import Watched

AGAIN = " again"  # after a genome's number: that genome with other random draws
_TOGETHER = "together"  # three genomes in one call, where a call takes a batch
_GENOMES, _SEED = 12, 0
_COSTLY_SECONDS, _SURELY_COSTLY_SECONDS = 0.008, 0.25


def take(probe: Probe, problem: Problem, variant: Algorithm) -> Iterator[Reading]:
    """Yield the reading so far after each step, so that a crash loses only the rest."""
    variant = variant.variant if isinstance(variant, Watched) else variant
    if probe.objectives:
        yield children(problem, variant, probe.objectives)
    elif len(genomes := _genomes(problem, variant)):
        yield from _evaluations(problem, genomes, probe.steps)
    else:
        yield Reading(fault="has no way to make individuals")


def _evaluations(problem: Problem, genomes: Batch, steps: tuple[str, ...]) -> Iterator[Reading]:
    """One that chooses its own steps stops as soon as the problem has proved costly."""
    model, reading, times = Model(problem), Reading(), list[float]()
    values: Values = {}
    with closing(Evaluator(model, Budget(), _SEED)) as evaluator:
        for step in steps or _steps(values, model.batched):
            rows = range(3) if step == _TOGETHER else [int(step.removesuffix(AGAIN))]
            numbers = [row + 1 + _GENOMES * step.endswith(AGAIN) for row in rows]
            chosen = [genomes[row % len(genomes)] for row in rows]
            batch = np.array(chosen) if isinstance(genomes, np.ndarray) else [*map(_copier(problem), chosen)]
            answer = evaluator.here(Job(_SEED, numbers, batch), away=True)
            # A vectorised function may rightly count on more than one row.
            if isinstance(answer.error, InputError) and (step == _TOGETHER or not model.batched):
                yield reading._replace(refusal=str(answer.error))
                return
            table = np.column_stack(answer.measured[:2]) if answer.measured else np.full((1, 1), np.nan)
            values[step] = table[-1].tolist() if np.isfinite(table[-1]).all() else None
            times.append(answer.seconds / len(rows))
            reading = Reading(dict(values), max(times), _is_costly(times))
            yield reading
            if reading.costly and not steps:
                return


def _is_costly(times: list[float]) -> bool:
    """One slow call does not show it, since the first may have loaded something."""
    slow = sum(seconds >= _COSTLY_SECONDS for seconds in times)
    return slow > max(len(times) / 2, 1) or sum(seconds >= _SURELY_COSTLY_SECONDS for seconds in times) > 1


def _steps(values: Values, batched: bool) -> Iterator[str]:
    """The first genome that does not fail is evaluated twice, to show noise."""
    for number in map(str, range(_GENOMES)):
        yield number
        if list(finite(values)) == [number]:
            yield number + AGAIN
    if batched:
        yield _TOGETHER


def _copier(problem: Problem) -> Function:
    return problem.species.copy if problem.species else deepcopy


def _genomes(problem: Problem, variant: Algorithm) -> Batch:
    """A toolbox's own individuals, or a Latin hypercube, in which each gene covers its whole range."""
    if (species := problem.species) and species.sample:
        with seeded(_SEED, Generators([problem])):
            return species.sampled(_GENOMES)[:_GENOMES]
    if species and not problem.bounded:
        # Only the loop can make any. Its first shows their form; their genes must not depend on the variant.
        example = rehearse(problem, variant, problem.n_objectives or 1, calls=1).first
        if (genes := None if example is None else as_genes([example])) is None or is_whole(example):
            return []
        shares = _latin_hypercube(genes.shape[1])
        return [species.converted(row, example) for row in shares] if is_users_own(example) else shares
    genes = problem.lower + _latin_hypercube(len(problem.lower)) * (problem.upper - problem.lower)
    return np.where(problem.integer, genes.round(), genes)


def _latin_hypercube(genes: int) -> Floats:
    rng, shape = np.random.default_rng(_SEED), (_GENOMES, genes)
    return (rng.random(shape).argsort(axis=0) + rng.random(shape)) / _GENOMES
