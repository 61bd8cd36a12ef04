"""Parents by binary tournament. Entrants come from shuffles, so everyone competes equally often."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.chance import Stream, permutations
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


@kernel
def _tournaments(stream: Stream, rank: Integers, merit: Floats, count: int) -> Integers:
    entrants = permutations(stream, len(rank), 2 * count)
    winners = np.empty(count, np.int64)
    for i in range(count):
        a, b = at(entrants[2 * i]), at(entrants[2 * i + 1])
        second_wins = (rank[b] < rank[a]) | ((rank[b] == rank[a]) & (merit[b] > merit[a]))
        winners[i] = entrants[at(2 * i + second_wins)]
    return winners
