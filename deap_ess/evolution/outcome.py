"""From the loop's minimised rows to what the user is given."""

from typing import Any

import numpy as np

from deap_ess.evolution.genome import Genome
from deap_ess.evolution.history import History
from deap_ess.evolution.population import Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Checkpoint, Result
from deap_ess.evolution.run import Run

_LEAST_INFEASIBLE = 10


def result_of(
    problem: Problem,
    run: Run,
    population: Population,
    history: History | None = None,
    genome: Genome | None = None,
    logbook: Any = None,
) -> Result:
    """The result of a run that ended with `population`. Its rows are real genes unless `genome` says not."""
    genome = genome or Genome(problem)
    step = int(problem.signs(population.objectives.shape[1])[0])
    front = genome.generation(population.take(population.front()[::step]), run, texts=True)
    last = genome.generation(population.take(slice(None)), run)
    earlier = [
        Checkpoint(each.evaluations, problem.minimized(each.objectives)[::step]) for each in history or ()
    ]
    genes, closest = front.genes, None
    if not len(front):
        rows = np.argsort(population.violation, kind="stable")[:_LEAST_INFEASIBLE]
        closest = genome.generation(population.take(rows), run, texts=True)
        genes = None if last.genes is None else last.genes[:0]
    checkpoints = (*earlier, Checkpoint(run.evaluations, front.objectives))
    spent = run.evaluations, run.generation
    return Result(
        front.objectives, genes, *spent, checkpoints, front.texts, closest, last, logbook, front.source
    )
