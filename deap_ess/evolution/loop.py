"""The one generational loop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from deap import base

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import check_budget, whole_number
from deap_ess.evolution.evaluator import measure_of
from deap_ess.evolution.genome import Genome
from deap_ess.evolution.history import History
from deap_ess.evolution.kernels.rng import new_stream
from deap_ess.evolution.observers import Observers
from deap_ess.evolution.outcome import result_of
from deap_ess.evolution.population import DoubleBuffer, Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Generation, Result
from deap_ess.evolution.roles import ROLES, Roles, bind_roles
from deap_ess.evolution.run import CURRENT_RUN, Measure, Run
from deap_ess.evolution.sampling import Overrides, first_genes
from deap_ess.evolution.seeding import seeded
from deap_ess.evolution.variant import Algorithm, Variant, from_toolbox


def optimize(
    problem: Problem,
    variant: Algorithm | base.Toolbox,
    *,
    seed: int,
    evaluations: int | None = None,
    generations: int | None = None,
    progress: Callable[[int], object] | None = None,
    initial: Any = None,
    callback: Callable[[Generation], object] | None = None,
    stats: Any = None,
    halloffame: Any = None,
) -> Result:
    """Run a variant, or a toolbox, once.

    Parameters
    ----------
    problem : Problem
        What is optimised.
    variant : Variant or deap.base.Toolbox
        The algorithm. A toolbox's `population`, `evaluate` and `map` replace the problem's.
    seed : int
        Seeds every random draw of the run: ours, and those of `random` and `numpy.random`, in `@njit`
        functions too. An operator that keeps state of its own, such as `tools.selNSGA3WithMemory`, carries it
        into the next call, so make a new one for each.
    evaluations : int, optional
        The budget in evaluations: 100,000 unless you give one, or `generations`.
    generations : int, optional
        The budget in generations after the first population.
    progress : callable, optional
        Called after each generation with the evaluations so far.
    initial : array_like or list of individuals, optional
        Rows of genes, or individuals, to start from; the rest of the population is sampled. They are all
        evaluated. An earlier result's `population` continues that run.
    callback : callable, optional
        Called after each generation with that `Generation`. If it returns True the run stops.
    stats : deap.tools.Statistics, optional
        Compiled on every population, the first included, into the result's `logbook`.
    halloffame : deap.tools.HallOfFame or deap.tools.ParetoFront, optional
        Updated with every generation's feasible offspring.

    Returns
    -------
    Result
        The final front, its history and the last population.

    Raises
    ------
    InputError
        If the budget or the seed is unusable, the variant does not fit the problem, or one of your functions
        returns what its role cannot use.

    Examples
    --------
    >>> from deap_ess import problems, variants
    >>> result = optimize(problems.zdt(1), variants.NSGA2, seed=1, callback=lambda now: now.generation == 3)
    >>> result.evaluations
    400
    """
    if not isinstance(problem, Problem):
        raise InputError(f"optimize needs a Problem first, such as problems.paper_day(), not {problem!r}.")
    overrides = Overrides()
    if isinstance(variant, base.Toolbox):
        variant, overrides = from_toolbox(variant, "toolbox"), Overrides.of(variant, problem)
    if not isinstance(variant, Algorithm):
        raise InputError(f"optimize needs a variant, such as variants.NSGA2, or a toolbox, not {variant!r}.")
    variant.check(problem)
    budget = check_budget(variant.population, evaluations, generations)
    seed, observers = whole_number("seed", seed, least=0), Observers(progress, callback, stats, halloffame)
    run = Run(problem.lower, problem.upper, new_stream(seed), budget=budget, integer=problem.integer)
    with _under_way(run, seed):
        if isinstance(variant, Variant):
            genome, roles, genes = _prepare(problem, variant, overrides, initial, run)
            return _evolve(genome, roles, run, genes, variant.population, observers)
        if initial is not None or observers.logbook is not None:
            raise InputError(
                f"{variant.name} has a loop of its own, which takes no initial, callback, stats or "
                "halloffame."
            )
        run.measure = measure_of(Genome(problem))
        result = variant.solve(problem, run, seed)
    if progress:
        progress(result.evaluations)
    return result


def _evolve(genome: Genome, roles: Roles, run: Run, genes: Floats, size: int, observers: Observers) -> Result:
    first = Population.of(genes, *run.evaluate(genes))
    buffer, history, observed = DoubleBuffer(first, size), History(run.budget, size), observers.is_on
    run.population = population = buffer.keep(*roles.select(run, first, size))
    observers.stops(genome, run, population, [first])
    while run.next_generation():
        genes = roles.mate(run, *roles.select_parents(run, population, size + size % 2))
        genes = genes[: min(size, run.evaluations_left)]
        roles.mutate(run, genes)
        merged = buffer.merge(genes, *run.evaluate(genes))
        run.last_selection = roles.select(run, merged, size)
        earlier = population
        run.population = population = buffer.keep(*run.last_selection)
        if roles.local_search:
            roles.local_search(run, population)
        history.passing(run.evaluations, earlier)
        if observed:
            newcomers = [merged.take(slice(size, None)), *[population] * bool(roles.local_search)]
            if observers.stops(genome, run, population, newcomers):
                break
    return result_of(genome.problem, run, population, history, genome, observers.logbook)


def _prepare(
    problem: Problem, variant: Variant, overrides: Overrides, initial: Any, run: Run
) -> tuple[Genome, Roles, Floats]:
    genome, genes = first_genes(problem, overrides, variant.sample, initial, run, variant.population)
    if len(genes) > run.evaluations_left:
        raise InputError(
            f"initial has {len(genes)} individuals, more than the budget of {run.evaluations_left} "
            "evaluations; give fewer, or a larger budget."
        )
    roles = bind_roles({role: getattr(variant, role) for role in ROLES}, genome, variant.mutation_rate)
    measure = measure_of(genome, overrides.evaluate, overrides.map)
    run.measure = partial(_repair_and_measure, roles.repair, measure, run) if roles.repair else measure
    run.crossover_rate, run.snapshot = float(variant.crossover_rate), partial(_snapshot, genome, run)
    return genome, roles, genes


def _repair_and_measure(
    repair: Callable[[Run, Floats], None], measure: Measure, run: Run, genes: Floats
) -> tuple[Floats, Floats]:
    repair(run, genes)
    return measure(genes)


def _snapshot(genome: Genome, run: Run, candidates: Population | None) -> Generation | None:
    if (population := candidates or run.population) is None:
        return None
    own = population.take(slice(None))
    return replace(genome.generation(own, run), objectives=own.objectives)


@contextmanager
def _under_way(run: Run, seed: int) -> Iterator[None]:
    token = CURRENT_RUN.set(run)
    try:
        with seeded(seed):
            yield
    finally:
        CURRENT_RUN.reset(token)
        run.measure = run.snapshot = None  # they refer back to the run, which would keep its memory alive
