"""The one generational loop."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from deap import base

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import check_budget, whole_number
from deap_ess.evolution.history import History
from deap_ess.evolution.kernels.chance import new_stream, uniforms
from deap_ess.evolution.outcome import result_of
from deap_ess.evolution.population import Pool, Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Result
from deap_ess.evolution.roles import Roles, bind_roles
from deap_ess.evolution.run import CURRENT_RUN, Measure, Run
from deap_ess.evolution.variant import Algorithm, Variant, check_settings


def optimize(
    problem: Problem,
    variant: Algorithm | base.Toolbox,
    *,
    seed: int,
    evaluations: int | None = None,
    generations: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> Result:
    """Run a variant, or a toolbox, once. The budget is 100,000 evaluations unless you give another.

    `progress` is called with the evaluations so far after every generation.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"optimize needs a Problem first, such as problems.paper_day(), not {problem!r}.")
    if not isinstance(variant, Algorithm | base.Toolbox):
        raise InputError(f"optimize needs a variant, such as variants.NSGA2, or a toolbox, not {variant!r}.")
    seed = whole_number("seed", seed, least=0)
    if isinstance(variant, Algorithm) and not isinstance(variant, Variant):
        variant.check(problem)
        budget = check_budget(variant.population, evaluations, generations)
        run = Run(
            problem.lower, problem.upper, new_stream(seed), _minimizing(problem, problem.measure), budget
        )
        with _under_way(run, seed):
            return variant.solve(problem, run, seed)
    toolbox = variant.toolbox(problem) if isinstance(variant, Variant) else variant
    crossover_rate = getattr(toolbox, "crossover_rate", Variant.crossover_rate)
    mutation_rate = getattr(toolbox, "mutation_rate", Variant.mutation_rate)
    size = check_settings(
        getattr(toolbox, "population_size", Variant.population), crossover_rate, mutation_rate
    )
    budget = check_budget(size, evaluations, generations)
    roles = bind_roles(toolbox, problem, mutation_rate)
    measure = _minimizing(problem, roles.evaluate)
    run = Run(problem.lower, problem.upper, new_stream(seed), measure, budget, float(crossover_rate))
    run.integer = problem.integer
    with _under_way(run, seed):
        return _evolve(problem, roles, run, size, progress)


def _minimizing(problem: Problem, measure: Measure) -> Measure:
    def minimized(genes: Floats) -> tuple[Floats, Floats]:
        genes[:, problem.integer] = genes[:, problem.integer].round()
        objectives, violation = measure(genes)
        return problem.minimized(objectives), violation

    return minimized if problem.maximize or problem.integer.any() else measure


def _evolve(
    problem: Problem, roles: Roles, run: Run, size: int, progress: Callable[[int], object] | None
) -> Result:
    first = _random_population(run, size)
    pool, history = Pool(first), History(run.budget, size)
    population = pool.keep(first, roles.select(run, first, size))
    while run.next_generation():
        run.population = population
        parents = roles.select_parents(run, population, size + size % 2)
        genes = roles.mate(run, population, parents)[: min(size, run.evaluations_left)]
        roles.mutate(run, genes)
        merged = pool.merge(genes, *run.evaluate(genes))
        run.last_selection = merged, roles.select(run, merged, size)
        earlier, population = population, pool.keep(*run.last_selection)
        roles.local_search(run, population)
        history.passing(run.evaluations, earlier)
        if progress:
            progress(run.evaluations)
    return result_of(problem, run, population, history)


def _random_population(run: Run, size: int) -> Population:
    shares = uniforms(run.stream, size * len(run.lower)).reshape(size, -1)
    genes = np.minimum(run.lower + shares * (run.upper - run.lower), run.upper)
    return Population.of(genes, *run.evaluate(genes))


@contextmanager
def _under_way(run: Run, seed: int) -> Iterator[None]:
    """Stock operators draw from the two global generators. Seed both, and give the caller theirs back."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(random.getrandbits(32))  # noqa: NPY002
    token = CURRENT_RUN.set(run)
    try:
        yield
    finally:
        CURRENT_RUN.reset(token)
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
