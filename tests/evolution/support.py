"""Populations and runs made by hand, and dominance written plainly."""

import numpy as np

from deap_ess import Problem, operators
from deap_ess.evolution.budget import Budget
from deap_ess.evolution.deap.individuals import Individual
from deap_ess.evolution.evaluator import Evaluator
from deap_ess.evolution.kernels.rng import new_stream
from deap_ess.evolution.model import Model
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run

NO_OPERATOR = ("vectorized", "screen_surrogate")  # in DEAP's sense: neither can be called on individuals
EVERY_OPERATOR = [getattr(operators, name) for name in operators.__all__ if name not in NO_OPERATOR]


def of_kind(kind):
    return [each for each in EVERY_OPERATOR if each.kind == kind]


def run_within(lower, upper, seed=0, measure=None, budget=None, **fields):
    problem = Problem("made by hand", lower, upper, two_circles)
    if measure:
        problem.measure = measure
    evaluator = Evaluator(Model(problem), budget or Budget(), seed)
    return Run(problem.lower, problem.upper, new_stream(seed), evaluator, **fields)


def population_at(objectives, violation=None, genes=None):
    objectives = np.array(objectives, float)
    violation = np.zeros(len(objectives)) if violation is None else np.array(violation, float)
    genes = np.zeros((len(objectives), 1)) if genes is None else np.array(genes, float)
    return Population.of(genes, objectives, violation)


def survivors(operator, objectives, count, violation=None, seed=0, progress=1.0, **options):
    run = run_within([0], [1], seed, progress=progress)
    return operator.whole(run, population_at(objectives, violation), count, **options).tolist()


def individuals_at(objectives):
    individuals = [Individual([row]) for row in range(len(objectives))]
    for individual, values in zip(individuals, np.asarray(objectives).tolist(), strict=True):
        individual.fitness.values = values
    return individuals


def beats(a, a_violation, b, b_violation):
    if a_violation > 0 or b_violation > 0:
        return a_violation < b_violation
    return all(a <= b) and any(a < b)


def on_sphere(rng, count, objectives):
    """Mutually non-dominated points."""
    points = np.abs(rng.normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def two_circles(x):
    return x[0] ** 2 + x[1] ** 2, (x[0] - 5) ** 2 + (x[1] - 5) ** 2


def small_problem(evaluate=two_circles, **options):
    return Problem("small", lower=[0, 0], upper=[5, 3], evaluate=evaluate, **options)
