"""Other libraries' algorithms on one of our problems, at our rates and budget. Only pymoo's get constraints.

Each is handed the problem's own compiled objective, a whole population at a time, and returns the
objectives of its last population. `indpb` is the chance that a gene mutates.
"""

import random
from importlib.util import find_spec

import numpy as np

from deap_ess import Evaluation
from deap_ess.arrays import Floats
from deap_ess.evolution.problem import Problem

POPULATION = 100
CROSSOVER_RATE = 0.9
ETA = 20.0


def require(*packages: str) -> None:
    if missing := [package for package in packages if find_spec(package) is None]:
        raise SystemExit(f"This benchmark needs {', '.join(missing)}: pip install -e '.[peers]'")


def pygmo_nsga2(problem: Problem, seed: int, evaluations: int, indpb: float) -> Floats:
    import pygmo

    class Batched:
        def fitness(self, genes):
            return problem.evaluate(genes[None])[0]

        def batch_fitness(self, genes):
            return problem.evaluate(genes.reshape(-1, len(problem.lower))).ravel()

        def get_bounds(self):
            return problem.lower, problem.upper

        def get_nobj(self):
            return problem.n_objectives

    batch = pygmo.bfe(pygmo.member_bfe())
    nsga2 = pygmo.nsga2(_generations(evaluations), CROSSOVER_RATE, ETA, indpb, ETA, seed)
    nsga2.set_bfe(batch)
    population = pygmo.population(Batched(), POPULATION, b=batch, seed=seed)
    return pygmo.algorithm(nsga2).evolve(population).get_f()


def pymoo_nsga2(problem: Problem, seed: int, evaluations: int, indpb: float) -> Floats:
    from pymoo.algorithms.moo.nsga2 import NSGA2

    # Its fastest setting. Our variants do not look for duplicates either.
    return _pymoo(NSGA2, problem, seed, evaluations, indpb, eliminate_duplicates=False)


def pymoo_nsga3(problem: Problem, seed: int, evaluations: int, indpb: float) -> Floats:
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.util.ref_dirs import get_reference_directions

    # The finest lattices with no more directions than the population has members.
    partitions = {2: 99, 3: 12, 5: 4}[problem.n_objectives]
    directions = get_reference_directions("das-dennis", problem.n_objectives, n_partitions=partitions)
    return _pymoo(NSGA3, problem, seed, evaluations, indpb, ref_dirs=directions)


def pymoo_spea2(problem: Problem, seed: int, evaluations: int, indpb: float) -> Floats:
    from pymoo.algorithms.moo.spea2 import SPEA2

    return _pymoo(SPEA2, problem, seed, evaluations, indpb)


def _pymoo(kind: type, problem: Problem, seed: int, evaluations: int, indpb: float, **options) -> Floats:
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.optimize import minimize

    class Batched(PymooProblem):
        def _evaluate(self, genes, out, *args, **kwargs):
            if constrained:
                out["F"], out["G"] = problem.measure(genes)
            else:
                out["F"] = problem.evaluate(genes)

    middle = problem.evaluate((problem.lower + problem.upper)[None] / 2)
    constrained = problem.constraints is not None or isinstance(middle, Evaluation)
    task = Batched(
        len(problem.lower), problem.n_objectives, int(constrained), xl=problem.lower, xu=problem.upper
    )
    crossover, mutation = SBX(prob=CROSSOVER_RATE, eta=ETA), PM(prob=1.0, prob_var=indpb, eta=ETA)
    algorithm = kind(pop_size=POPULATION, crossover=crossover, mutation=mutation, **options)
    last = minimize(task, algorithm, ("n_eval", evaluations), seed=seed).pop
    return last.get("F")[last.get("feas")]


def pymoors_nsga2(problem: Problem, seed: int, evaluations: int, indpb: float) -> Floats:
    import pymoors

    # It has one pair of bounds for all genes, so it works in the unit cube. It has no polynomial mutation,
    # so a Gaussian stands in, wider than ours because that gives it better fronts on the battery. It
    # evaluates the parents again in every generation, which is not counted against its budget.
    span, sigma = problem.upper - problem.lower, 0.2
    nsga2 = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=ETA),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=indpb, sigma=sigma),
        fitness_fn=lambda genes: problem.evaluate(problem.lower + span * genes),
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=len(span),
        population_size=POPULATION,
        num_offsprings=POPULATION,
        num_iterations=_generations(evaluations),
        mutation_rate=1.0,
        crossover_rate=CROSSOVER_RATE,
        verbose=False,
        seed=seed,
    )
    nsga2.run()
    return np.array(nsga2.population.fitness)


def deap_nsga2(problem: Problem, seed: int, evaluations: int, indpb: float) -> Floats:
    """Stock `deap.tools` throughout. Individuals are copied as lists, which is faster than its `clone`."""
    from deap import base, tools

    class Fitness(base.Fitness):
        weights = (-1.0,) * problem.n_objectives

    class Individual(list):
        pass

    def evaluated(genomes):
        individuals = [Individual(genome) for genome in genomes]
        for individual, values in zip(individuals, problem.evaluate(np.array(genomes)).tolist(), strict=True):
            individual.fitness = Fitness(values)
        return individuals

    random.seed(seed)
    low, up = problem.lower.tolist(), problem.upper.tolist()
    first = [list(map(random.uniform, low, up)) for _ in range(POPULATION)]
    population = tools.selNSGA2(evaluated(first), POPULATION, nd="log")
    for _ in range(_generations(evaluations)):
        children = [list(parent) for parent in tools.selTournamentDCD(population, POPULATION)]
        for pair in zip(children[::2], children[1::2], strict=True):
            if random.random() < CROSSOVER_RATE:
                tools.cxSimulatedBinaryBounded(*pair, ETA, low, up)
        for child in children:
            tools.mutPolynomialBounded(child, ETA, low, up, indpb)
        population = tools.selNSGA2(population + evaluated(children), POPULATION, nd="log")
    return np.array([individual.fitness.values for individual in population])


def _generations(evaluations: int) -> int:
    """The first population uses up one generation's worth of the budget."""
    return evaluations // POPULATION - 1
