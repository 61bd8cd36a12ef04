"""The one generational loop."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from deap import base

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.evolution.auto import AUTO, Auto
from deap_ess.evolution.budget import UNLIMITED, check_budget, whole_number
from deap_ess.evolution.deap.own_loop import run_own_loop
from deap_ess.evolution.deap.toolbox import from_toolbox
from deap_ess.evolution.evaluator import Evaluator, Recount
from deap_ess.evolution.functions import warn
from deap_ess.evolution.genome import Genome
from deap_ess.evolution.journal import Journal, open_journal
from deap_ess.evolution.kernels.rng import new_stream, uniforms
from deap_ess.evolution.model import Model
from deap_ess.evolution.observers import Observers
from deap_ess.evolution.outcome import result_of
from deap_ess.evolution.population import DoubleBuffer, Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.reach.generators import Generators, announce
from deap_ess.evolution.result import Generation, Result
from deap_ess.evolution.roles import ROLES, Roles, bind_roles
from deap_ess.evolution.run import CURRENT_RUN, Measure, Run
from deap_ess.evolution.sampling import Overrides, first_genes
from deap_ess.evolution.screening import Screening
from deap_ess.evolution.seeding import seeded
from deap_ess.evolution.strategies.strategy import Strategy
from deap_ess.evolution.variant import Algorithm, Variant
from deap_ess.evolution.workers.jobs import Workers

_MOST_IDLE_GENERATIONS = 20_000


def optimize(
    problem: Problem,
    variant: Algorithm | base.Toolbox = AUTO,
    *,
    seed: int,
    evaluations: int | None = None,
    generations: int | None = None,
    progress: Callable[[int], object] | None = None,
    initial: Any = None,
    callback: Callable[[Generation], object] | None = None,
    stats: Any = None,
    halloffame: Any = None,
    seconds: float | None = None,
    workers: int | Workers = 1,
    journal: str | os.PathLike[str] | Journal | None = None,
    log: bool = False,
) -> Result:
    """Run a variant, or a toolbox, once.

    Parameters
    ----------
    problem : Problem
        What is optimised.
    variant : Variant or deap.base.Toolbox, default `variants.AUTO`
        The algorithm. A toolbox's `population`, `evaluate` and `map` replace the problem's.
    seed : int
        Seeds every random draw of the run: ours, and those of `random` and `numpy.random`, in `@njit`
        functions too. A generator of your own that your functions reach is seeded, and then restored.
        An operator that keeps state of its own, such as `tools.selNSGA3WithMemory`, carries it
        into the next call, so make a new one for each.
    evaluations : int, optional
        The budget in evaluations: 100,000 unless you give this, `generations` or `seconds`.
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
    seconds : float, optional
        A budget in time, without compiling. No evaluation begins after it. With another budget, the first
        that is spent ends the run.
    workers : int
        How many evaluations to do at once, in forks of this process. The result is the same on any number.
    journal : str or Path, optional
        A file that gets every evaluation as it ends. The same call goes on from it, after evaluating one of
        its individuals again to see that the problem is the same.
    log : bool
        Whether the result has a `log` of every evaluation, as it has with a journal.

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
    variant.check_budget(budget := check_budget(variant.least_evaluations, evaluations, generations, seconds))
    seed, observers = whole_number("seed", seed, least=0), Observers(progress, callback, stats, halloffame)
    if not can_be_observed(variant) and (initial is not None or observers.logbook is not None):
        raise InputError(
            f"{variant.name} has a loop of its own, which takes no initial, callback, stats or halloffame."
        )
    model, workers = _model_and_workers(problem, overrides, workers)
    journal = journal if isinstance(journal, Journal) else open_journal(journal, seed, problem.depends_on)
    announce(generators := Generators([problem, variant, overrides, callback]))
    while True:
        chosen = variant.fitted(problem, budget)
        evaluator = Evaluator(model, budget, seed, journal, workers, log, chosen.objectives)
        run = Run(problem.lower, problem.upper, new_stream(seed), evaluator, integer=problem.integer)
        run.categorical = problem.categorical
        try:
            with _under_way(run, seed, generators):
                result = _solve(
                    problem, chosen, overrides, initial, run, seed, replace(observers, logbook=None)
                )
            return result if chosen is variant else replace(result, choice=chosen.name)
        except Recount:
            journal.learn(evaluator.recorder.trial_lines())
        except (Exception, KeyboardInterrupt) as error:
            if evaluator.recorder.is_surely_costly and not journal.sink:
                error.add_note("With journal='run.journal', the same call would go on from here.")
            raise


def can_be_observed(variant: Algorithm) -> bool:
    """Whether its loop is one of ours, whose generations a callback can be shown."""
    return isinstance(variant, Variant | Strategy | Auto) and not getattr(variant, "loop", None)


def _solve(
    problem: Problem,
    variant: Algorithm,
    overrides: Overrides,
    initial: Any,
    run: Run,
    seed: int,
    observers: Observers,
) -> Result:
    if isinstance(variant, Variant) and variant.loop:
        return run_own_loop(problem, variant, run, seed, observers.progress)
    if isinstance(variant, Variant):
        return _evolve(problem, variant, overrides, initial, run, observers)
    run.measure = Genome(problem).measure(run.evaluator)
    if isinstance(variant, Strategy):
        return variant.search(problem, run, initial, observers)
    result = variant.solve(problem, run, seed)
    if observers.progress:
        observers.progress(result.evaluations)
    return result


def _model_and_workers(
    problem: Problem, overrides: Overrides, workers: int | Workers
) -> tuple[Model, int | Workers]:
    """Our workers take the place of a toolbox's `map`."""
    mapper = overrides.map or (problem.species.map if problem.species else None)
    if hasattr(workers, "wanted"):
        return Model(problem, overrides.evaluate, mapper), workers
    count = whole_number("workers", workers, least=1)
    model = Model(problem, overrides.evaluate, mapper if count == 1 else None)
    if count > 1 and model.batched:
        warn(
            f"Problem {problem.name!r} is vectorised, so one process evaluates each generation whole. To use "
            f"{count} workers, give it an evaluate that takes one individual."
        )
    return model, 1 if model.batched else count


def _evolve(
    problem: Problem, variant: Variant, overrides: Overrides, initial: Any, run: Run, observers: Observers
) -> Result:
    genome, roles, genes = _prepare(problem, variant, overrides, initial, run)
    size, brood = variant.population, variant.offspring or variant.population
    breed = _breed if variant.mutation_rate == 1 else _Sparing(variant.crossover_rate, variant.mutation_rate)
    made = brood
    if variant.screen:
        breed = Screening(variant.screen, genome, run, variant.mutation_rate)
        made = breed.offered(brood)
    first = Population.of(genes, *run.evaluate(genes))
    if variant._script.generational and first.objectives.shape[1] == 1 and brood <= size:
        roles = replace(roles, select=_youngest, select_parents=roles.select)
    buffer, observed, evaluator = DoubleBuffer(first, size, brood), observers.is_on, run.evaluator
    run.population = population = buffer.keep(*roles.select(run, first, size))
    observers.stops(genome, run, population, [first])
    while run.next_generation():
        parents = roles.select_parents(run, population, made + made % 2)
        merged = buffer.merge(*breed(roles, run, *parents, brood))
        run.last_selection = roles.select(run, merged, size)
        earlier = population
        run.population = population = buffer.keep(*run.last_selection)
        if roles.local_search:
            roles.local_search(run, population)
        if evaluator.count > evaluator.history.mark:
            evaluator.passing(earlier)
        if observed:
            newcomers = [merged.take(slice(size, None)), *[population] * bool(roles.local_search)]
            if observers.stops(genome, run, population, newcomers):
                break
    return result_of(problem, run, population, genome, observers.logbook)


def _youngest(run: Run, population: Population, count: int) -> tuple[Population, Integers]:
    """The children take their parents' place."""
    return population, np.arange(len(population) - count, len(population))


Children = tuple[Floats, Floats, Floats]  # genes, objectives and violations


def _breed(roles: Roles, run: Run, source: Population, parents: Integers, brood: int) -> Children:
    genes, fitting = roles.mate(run, source, parents), min(brood, run.evaluator.left)
    if len(genes) > fitting:
        genes = genes[:fitting]
    roles.mutate(run, genes)
    return genes, *run.evaluate(genes)


@dataclass
class _Sparing:
    """Breeds where `mutate` gets only some children. One that no operator touched keeps its fitness."""

    crossover_rate: float
    mutation_rate: float
    spent: int = 0
    idle: int = 0

    def __call__(self, roles: Roles, run: Run, source: Population, parents: Integers, brood: int) -> Children:
        touched = np.ones(brood, bool)
        if self.crossover_rate < 1:
            run.crossover_rate = 1.0
            run.mating = uniforms(run.stream, len(parents) // 2) < self.crossover_rate
            touched = run.mating.repeat(2)[:brood]
        genes, run.mating = roles.mate(run, source, parents)[:brood], None
        if len(rows := np.flatnonzero(uniforms(run.stream, brood) < self.mutation_rate)):
            some = genes[rows]
            roles.mutate(run, some)
            genes[rows], touched[rows] = some, True
        fitting = int(np.searchsorted(touched.cumsum(), run.evaluations_left, side="right"))
        genes, own, rows = genes[:fitting], parents[:fitting], np.flatnonzero(touched[:fitting])
        objectives, violation = source.objectives[own], source.violation[own]
        if len(rows):
            some = genes[rows]
            objectives[rows], violation[rows] = run.evaluate(some)
            genes[rows] = some
        self.spent, self.idle = run.evaluations, self.idle + 1 if run.evaluations == self.spent else 0
        if self.idle > _MOST_IDLE_GENERATIONS and run.budget.generations == UNLIMITED:
            raise InputError(
                f"{self.idle:,} generations in a row had no new child; raise crossover_rate or mutation_rate."
            )
        return genes, objectives, violation


def _prepare(
    problem: Problem, variant: Variant, overrides: Overrides, initial: Any, run: Run
) -> tuple[Genome, Roles, Floats]:
    evaluator, size = run.evaluator, variant.population
    genome, genes = first_genes(problem, overrides, variant.sample, initial, run, size)
    if len(genes) > run.evaluations_left:
        raise InputError(
            f"initial has {len(genes)} individuals, more than the budget of {run.evaluations_left} "
            "evaluations; give fewer, or a larger budget."
        )
    roles = bind_roles({role: getattr(variant, role) for role in ROLES}, genome)
    evaluator.follow(size, variant.offspring, size if variant.archive is True else variant.archive)
    evaluator.use_archive, run.measure = bool(variant.archive), genome.measure(evaluator)
    if roles.repair:
        run.measure = partial(_repair_and_measure, roles.repair, run.measure or evaluator, run)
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
def _under_way(run: Run, seed: int, generators: Generators) -> Iterator[None]:
    token = CURRENT_RUN.set(run)
    try:
        with seeded(seed, generators):
            yield
    finally:
        CURRENT_RUN.reset(token)
        run.evaluator.close()
        run.measure = run.snapshot = None  # they refer back to the run, which would keep its memory alive
