"""Survivors by rank and crowding distance: NSGA-II's, and the paper's proportional form."""

import math

import numpy as np

from deap_ess.arrays import Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.operator import operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run


@operator("select")
def select_crowding(run: Run, population: Population, count: int) -> Integers:
    """Whole fronts while they fit, then the least crowded of the next (Deb et al., 2002).

    Returns
    -------
    list
        The survivors, when called on individuals and a count.

    Raises
    ------
    InputError
        If an individual has no fitness.

    Examples
    --------
    Of four points on a line, the one that adds least to the spread is dropped:

    >>> from deap_ess import Problem, optimize, variants
    >>> line = Problem("line", [0], [10], lambda x: (x[0], 10 - x[0]))
    >>> three = variants.NSGA2.replace(select=select_crowding, population=3)
    >>> optimize(line, three, seed=1, initial=[[0], [1], [5], [10]], evaluations=4).genes.tolist()
    [[0.0], [5.0], [10.0]]
    """
    return population.judge()[:count]


@operator("select")
def select_proportional(run: Run, population: Population, count: int, *, printed: bool = False) -> Integers:
    """Only a quota of each front, which grows from about half to all of it over the run (eq. 15).

    Parameters
    ----------
    printed : bool, default False
        Take the quota as the paper prints it, which reaches 1 after a quarter of the run.

    Returns
    -------
    list
        The survivors, when called on individuals and a count.

    Raises
    ------
    InputError
        If an option is out of range, or an individual has no fitness.

    Examples
    --------
    Of four points on a line, the one that adds least to the spread is dropped:

    >>> from deap_ess import Problem, optimize, variants
    >>> line = Problem("line", [0], [10], lambda x: (x[0], 10 - x[0]))
    >>> three = variants.NSGA2.replace(select=select_proportional, population=3)
    >>> optimize(line, three, seed=1, initial=[[0], [1], [5], [10]], evaluations=4).genes.tolist()
    [[0.0], [5.0], [10.0]]
    """
    order = population.judge()
    return _by_quota(order, population.rank, min(count, len(order)), run.progress, printed)


@inlined
def _quota(rank: int, progress: float, printed: bool) -> float:
    start, end = 0.5 - 0.01 * rank, 1 - 0.01 * rank
    growth = progress / (end - start) if printed else progress * (end - start)
    return min(max(start + growth, 0.0), 1.0)


@kernel
def _by_quota(order: Integers, rank: Integers, count: int, progress: float, printed: bool) -> Integers:
    chosen, passed_over = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    kept = start = 0
    while start < len(order) and kept < count:
        end = start + 1
        while end < len(order) and rank[order[end]] == rank[order[start]]:
            end += 1
        # The tolerance keeps a product such as 100 * 0.55 from rounding up to 56.
        allowed = math.ceil((end - start) * _quota(rank[order[start]], progress, printed) - 1e-9)
        for place in range(start, end):
            if place - start < allowed:
                chosen[kept] = order[place]
                kept += 1
            else:
                passed_over[place - kept] = order[place]
        start = end
    for place in range(kept, count):
        chosen[place] = passed_over[place - kept]
    return chosen[:count]
