"""How the loop has its rows evaluated."""

from functools import partial
from typing import Any

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution import measuring
from deap_ess.evolution.evaluation import Evaluation, Paired, in_turn
from deap_ess.evolution.functions import Function
from deap_ess.evolution.genome import Genome, ObjectGenome, rounded
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.run import Measure


def measure_of(genome: Genome, evaluate: Function | None = None, mapper: Function | None = None) -> Measure:
    """Minimised objectives and violations of the genome's rows, by a toolbox's functions if given."""
    problem = genome.problem
    mapper = mapper or (problem.species.map if problem.species else None)
    measure: Measure = problem.measure
    objects = isinstance(genome, ObjectGenome)
    if evaluate or mapper or (objects and problem.species):
        measuring.forget_violations(problem)
        measure = partial(_measure_each, genome, evaluate, mapper or map)
    elif objects:
        measure = lambda genes: problem.measure(genome.numbers(genes, problem.name))  # noqa: E731
    if not objects and not problem.maximize and not problem.integer.any():
        return measure

    def minimized(genes: Floats) -> tuple[Floats, Floats]:
        objectives, violation = measure(genes if objects else rounded(genes, problem))
        objectives = problem.minimized(objectives)
        if objects:
            genome.individuals(genes, objectives)
        return objectives, violation

    return minimized


def _measure_each(
    genome: Genome, evaluate: Function | None, mapper: Function, genes: Floats
) -> tuple[Floats, Floats]:
    problem, individuals = genome.problem, genome.individuals(genes)
    if isinstance(genome, ObjectGenome):
        for individual in individuals:
            del individual.fitness.values
    if problem.species and evaluate is None and isinstance(genome, ObjectGenome):
        task = partial(in_turn, problem.evaluate, problem.constraints)
    else:
        task = partial(_evaluate_one, problem, evaluate)
    values = list(mapper(task, individuals))
    if len(values) != len(individuals):
        raise InputError(
            f"map returned {len(values)} results for {len(individuals)} individuals; return one for each."
        )
    if problem.constraints is not None and not all(isinstance(each, Evaluation) for each in values):
        raise InputError("map must call the function that it is given, which finds the constraints too.")
    return measuring.read(problem, values)


def _evaluate_one(problem: Problem, evaluate: Function | None, individual: Any) -> Any:
    """A toolbox's `evaluate`, or else the problem's, with the problem's constraints."""
    evaluate = evaluate or partial(measuring.evaluate, problem=problem)
    value = in_turn(evaluate, None, individual)
    if isinstance(value, Evaluation):
        # The toolbox's evaluate gives constraints of its own, so the problem's evaluate is not in use.
        others = problem.violation([individual]) if problem.constraints else ()
        return Paired(value.objectives, [*value.constraints, *others])
    return Paired(value, [measuring.recalled_violation(problem, individual)])
