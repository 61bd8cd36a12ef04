"""Parents by binary tournament. Entrants come from shuffles, so everyone competes equally often."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.ranking import by_objective
from deap_ess.evolution.kernels.rng import Stream, below, permutations, uniform
from deap_ess.evolution.kernels.schedule import maturity
from deap_ess.evolution.kernels.sorting import at
from deap_ess.evolution.operator import operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run

_NEXT_IN = 0.4  # the chance of passing from an end to the next point in, and from that to the next


@operator("select_parents")
def select_tournament(run: Run, population: Population, count: int) -> Integers:
    """The better rank wins, then the less crowded, both as the survivor selection judged them.

    Returns
    -------
    list
        The parents, when called on individuals and a count.

    Raises
    ------
    InputError
        If an individual has no fitness.

    Examples
    --------
    Of two entrants, the one that dominates always wins:

    >>> from deap_ess import Problem, optimize, variants
    >>> problem = Problem("two", [0], [1], lambda x: (x[0], x[0]))
    >>> two = variants.NSGA2.replace(population=2)
    >>> both = optimize(problem, two, seed=1, initial=[[0], [1]], evaluations=2).population
    >>> select_tournament(both, 2)
    [[0.0], [0.0]]
    """
    return _tournaments(run.stream, *population.standing(), count)


@operator("select_parents")
def select_feasible(run: Run, population: Population, count: int) -> Integers:
    """The smaller violation wins, and between feasible entrants chance (Jain and Deb, 2014).

    Returns
    -------
    list
        The parents, when called on individuals and a count.

    Raises
    ------
    InputError
        If an individual has no fitness.

    Examples
    --------
    A feasible entrant wins, though the other has better objectives:

    >>> from deap_ess import Problem, optimize, variants
    >>> problem = Problem("two", [0], [1], lambda x: (x[0], x[0]), constraints=lambda x: [0.5 - x[0]])
    >>> two = variants.NSGA2.replace(population=2)
    >>> both = optimize(problem, two, seed=1, initial=[[0], [1]], evaluations=2).population
    >>> select_feasible(both, 2)
    [[1.0], [1.0]]
    """
    return _tournaments(run.stream, np.zeros(len(population), np.int64), -population.violation, count)


@operator("select_parents")
def select_ends(
    run: Run, population: Population, count: int, *, share: float = 0.25, ramp: float = 0.0
) -> Integers:
    """A tournament, but some of the parents are best, or nearly, in one objective.

    Those are the ends of the front. Their share grows with the part of the population that is non-dominated,
    or an early end would take over.

    Parameters
    ----------
    share : float, default 0.25
        The largest share of the parents that come from the ends.
    ramp : float, default 0
        The share grows from 0 over this part of the budget, or of 250 generations if that is sooner.

    Returns
    -------
    list
        The parents, when called on individuals and a count.

    Raises
    ------
    InputError
        If an option is out of range, or an individual has no fitness.

    Examples
    --------
    >>> from functools import partial
    >>> from deap_ess import optimize, problems, variants
    >>> variant = variants.NSGA2.replace(select_parents=partial(select_ends, share=0.5))
    >>> optimize(problems.zdt(1), variant, seed=1, generations=2).evaluations
    300
    """
    parents = _tournaments(run.stream, *population.standing(), count)
    if ramp:
        share *= min(maturity(run.generation, run.progress) / ramp, 1.0) ** 2
    _favour_ends(
        run.stream, parents, population.objectives, population.violation, share * population.settled()
    )
    return parents


@kernel
def _favour_ends(
    stream: Stream, parents: Integers, objectives: Floats, violation: Floats, share: float
) -> None:
    orders = np.empty(objectives.shape[::-1], np.int64)
    for m in range(len(orders)):
        for place, row in enumerate(by_objective(objectives, violation, m)):
            orders[m, place] = row
    for i in range(len(parents)):
        if uniform(stream) < share:
            order, place = orders[below(stream, len(orders))], 0
            while place + 1 < len(order) and violation[order[place + 1]] <= 0 and uniform(stream) < _NEXT_IN:
                place += 1
            parents[i] = order[place]


@kernel
def _tournaments(stream: Stream, rank: Integers, merit: Floats, count: int) -> Integers:
    entrants = permutations(stream, len(rank), 2 * count)
    winners = np.empty(count, np.int64)
    for i in range(count):
        a, b = at(entrants[2 * i]), at(entrants[2 * i + 1])
        second_wins = (rank[b] < rank[a]) | ((rank[b] == rank[a]) & (merit[b] > merit[a]))
        winners[i] = entrants[at(2 * i + second_wins)]
    return winners
