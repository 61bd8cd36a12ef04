"""From the loop's minimised rows to what the user is given."""

from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from deap_ess.evolution.archive import LEAST_INFEASIBLE
from deap_ess.evolution.genome import Genome
from deap_ess.evolution.population import Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.recorder import as_columns
from deap_ess.evolution.result import Checkpoint, Generation, Outputs, Result
from deap_ess.evolution.run import Run
from deap_ess.evolution.space import named_individuals

Holder = TypeVar("Holder", Result, Generation)


def result_of(
    problem: Problem,
    run: Run,
    population: Population | None,
    genome: Genome | None = None,
    logbook: Any = None,
) -> Result:
    """The result of a run that ended with `population`. Its rows are real genes unless `genome` says not.

    The front is the archive's if the evaluator says so, if there is one objective, or with no population.
    """
    genome, evaluator = genome or Genome(problem), run.evaluator
    source = population
    if (archive := evaluator.archive) and (
        not population or evaluator.use_archive or population.objectives.shape[1] == 1
    ):
        members, objectives, violation = archive.front()
        source = Population.of(genome.adopt(members), objectives, violation)
    assert source is not None
    count, step = source.objectives.shape[1], int(problem.signs(source.objectives.shape[1])[0])
    best = source.take(source.front())
    if resampled := bool(problem.noise_samples and len(best) and best.genes.shape[1]):
        source, outputs = _means(genome, run, best)
        rows = source.front()[::step]
        front = genome.generation(source.take(rows), run, texts=True)
        front = replace(front, outputs={name: column[rows] for name, column in outputs.items()})
    else:
        front = _shown(genome, run, best.take(slice(None, None, step)))
    last = genome.generation((population or source).take(slice(None)), run)
    earlier = [each for each in evaluator.history.checkpoints if each.evaluations < run.evaluations]
    if resampled and count == 1 and len(front):  # a lucky draw is no progress
        mean = problem.minimized(front.objectives)
        earlier = [replace(each, objectives=np.maximum(each.objectives, mean)) for each in earlier]
    if problem.maximize:
        earlier = [
            Checkpoint(each.evaluations, problem.minimized(each.objectives)[::step]) for each in earlier
        ]
    genes, closest = front.genes, None
    if not len(front):
        closest = _shown(
            genome, run, source.take(np.argsort(source.violation, kind="stable")[:LEAST_INFEASIBLE])
        )
        genes = None if last.genes is None else last.genes[:0]
    evaluator.finish()
    log = evaluator.recorder.log(run.generation, run.evaluations)
    return Result(
        front.objectives,
        genes,
        run.evaluations,
        run.generation,
        (*earlier, Checkpoint(run.evaluations, front.objectives)),
        front.texts,
        closest,
        last,
        logbook,
        front.source,
        front.outputs,
        dict(evaluator.failures.most_common()),
        log and with_names(problem, log),
    )


def with_names(problem: Problem, holder: Holder) -> Holder:
    """Its individuals as dicts, if it has only their genes and the problem names those."""
    if problem.space is None or holder.genes is None:
        return holder
    return replace(holder, source=partial(named_individuals, problem.space, holder.genes.tolist))


def _shown(genome: Genome, run: Run, population: Population) -> Generation:
    shown = genome.generation(population, run, texts=True)
    return replace(
        shown, outputs=run.evaluator.recorder.outputs_of(genome.batch(population.genes), shown.objectives)
    )


def _means(genome: Genome, run: Run, front: Population) -> tuple[Population, Outputs]:
    """Each point measured afresh. One stays feasible if at least half of its samples are."""
    problem, samples = genome.problem, genome.problem.noise_samples or 1
    measured = run.evaluator.resample(genome.batch(genome.copy(front.genes.repeat(samples, axis=0))))
    values = measured.objectives.reshape(len(front), samples, -1)
    good = np.isfinite(values).all(axis=2) & ~np.isnan(measured.violation).reshape(len(front), samples)
    violation = np.sort(np.where(good, measured.violation.reshape(good.shape), np.inf))[:, (samples - 1) // 2]

    def mean(columns: Any) -> Any:
        with np.errstate(invalid="ignore"):
            return np.where(good[:, :, None], columns, 0).sum(axis=1) / good.sum(axis=1)[:, None]

    outputs = {
        name: mean(column.reshape(*good.shape, 1))[:, 0] if column.dtype.kind == "f" else column[::samples]
        for name, column in as_columns([measured.outputs.get(row, {}) for row in range(good.size)]).items()
    }
    return Population.of(
        front.genes, problem.minimized(mean(values)), np.ascontiguousarray(violation)
    ), outputs
