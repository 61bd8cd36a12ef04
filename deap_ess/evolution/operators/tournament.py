"""Parents by binary tournament. Entrants come from shuffles, so everyone competes equally often."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.chance import Stream, below, permutations, uniform
from deap_ess.evolution.kernels.sorting import at
from deap_ess.evolution.operator import operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run


@operator("select")
def select_tournament(run: Run, population: Population, count: int) -> Integers:
    """The better rank wins, then the less crowded, both as the survivor selection judged them."""
    return _tournaments(run.stream, *population.standing(), count)


@operator("select")
def select_feasible(run: Run, population: Population, count: int) -> Integers:
    """The smaller violation wins, and between feasible entrants chance (Jain and Deb, 2014)."""
    return _tournaments(run.stream, np.zeros(len(population), np.int64), -population.violation, count)


@operator("select")
def select_ends(run: Run, population: Population, count: int, *, share: float = 0.25) -> Integers:
    """A tournament, but up to `share` of the parents are the best in one objective: the ends of the front.

    The share grows with the part of the population that is non-dominated, or an early end would take over.
    """
    parents = _tournaments(run.stream, *population.standing(), count)
    _favour_ends(
        run.stream, parents, population.objectives, population.violation, share * population.settled()
    )
    return parents


@kernel
def _favour_ends(
    stream: Stream, parents: Integers, objectives: Floats, violation: Floats, share: float
) -> None:
    ends = np.zeros(objectives.shape[1], np.int64)
    for m in range(len(ends)):
        best = np.inf
        for row in range(len(violation)):
            if violation[row] <= 0 and objectives[row, m] < best:
                ends[m], best = row, objectives[row, m]
    for i in range(len(parents)):
        if uniform(stream) < share:
            parents[i] = ends[below(stream, len(ends))]


@kernel
def _tournaments(stream: Stream, rank: Integers, merit: Floats, count: int) -> Integers:
    entrants = permutations(stream, len(rank), 2 * count)
    winners = np.empty(count, np.int64)
    for i in range(count):
        a, b = at(entrants[2 * i]), at(entrants[2 * i + 1])
        second_wins = (rank[b] < rank[a]) | ((rank[b] == rank[a]) & (merit[b] > merit[a]))
        winners[i] = entrants[at(2 * i + second_wins)]
    return winners
