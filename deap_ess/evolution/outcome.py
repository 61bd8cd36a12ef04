"""From the loop's minimised arrays to what the user is given."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.evolution.history import History
from deap_ess.evolution.population import Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Checkpoint, Generation, Result
from deap_ess.evolution.run import Run

_LEAST_INFEASIBLE = 10


def result_of(problem: Problem, run: Run, population: Population, history: History | None = None) -> Result:
    """The result of a run that ended with `population`."""

    def part(rows: Integers) -> Generation:
        genes = population.genes[rows] if population.genes.shape[1] else None
        objectives = problem.minimized(population.objectives[rows])
        return Generation(genes, objectives, population.violation[rows], run.generation, run.evaluations)

    def shown(objectives: Floats) -> Floats:
        return problem.minimized(objectives)[::step]

    step = int(problem.signs(population.objectives.shape[1])[0])
    front = part(population.front()[::step])
    earlier = [Checkpoint(each.evaluations, shown(each.objectives)) for each in history or ()]
    closest = np.argsort(population.violation, kind="stable")[:_LEAST_INFEASIBLE]
    return Result(
        front.objectives,
        front.genes,
        run.evaluations,
        run.generation,
        (*earlier, Checkpoint(run.evaluations, front.objectives)),
        least_infeasible=None if len(front) else part(closest),
        population=part(np.arange(len(population))),
    )
