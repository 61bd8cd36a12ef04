"""Survivors that cover the most of the objective space."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.ranking import sort_fronts
from deap_ess.evolution.kernels.scaling import scaled_columns
from deap_ess.evolution.kernels.subset_2d import best_subset
from deap_ess.evolution.kernels.subset_3d import thin_by_hypervolume
from deap_ess.evolution.kernels.subset_many import thin_by_energy
from deap_ess.evolution.operator import operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run


@operator("select", evenness=(0, 1e6))
def select_hypervolume(run: Run, population: Population, count: int, *, evenness: float = 0.1) -> Integers:
    """Whole fronts while they fit, then the subset of the next that covers the most.

    With two objectives it is the best subset, found exactly, with both ends kept. With three, the point that
    adds the least hypervolume is dropped, one at a time. With more, where hypervolume costs too much, the
    point is dropped that the others come nearest to dominating. With one objective, the best survive.

    Parameters
    ----------
    evenness : float, default 0.1
        With two objectives, the weight of the squared gaps that are taken off the scaled hypervolume.

    Returns
    -------
    list
        The chosen individuals, when called on individuals and a count.

    Raises
    ------
    InputError
        If an option is out of range, or an individual has no fitness.

    Examples
    --------
    Of four points on a line, the one that adds least to the spread is dropped:

    >>> from deap_ess import Problem, optimize, variants
    >>> line = Problem("line", [0], [10], lambda x: (x[0], 10 - x[0]))
    >>> three = variants.NSGA2.replace(select=select_hypervolume, population=3)
    >>> optimize(line, three, seed=1, initial=[[0], [1], [5], [10]], evaluations=4).genes.tolist()
    [[0.0], [5.0], [10.0]]
    """
    population.judged = True
    objectives, count = population.objectives, min(count, len(population))
    order, edges = sort_fronts(objectives, population.violation, population.rank)
    population.crowding.fill(0.0)
    if objectives.shape[1] == 2:
        return _choose_of_two(objectives, population.violation, order, edges, count, evenness)
    if objectives.shape[1] == 1 or population.violation[order[count - 1]] > 0:
        return order[:count]
    last = population.rank[order[count - 1]]
    start, end = edges[last : last + 2].tolist()
    if end > count:
        columns = np.ascontiguousarray(scaled_columns(objectives, order[:end], end)[:, start:])
        if objectives.shape[1] == 3:
            kept = thin_by_hypervolume(columns, count - start)
        else:
            kept = thin_by_energy(columns * _stretch(run, objectives[order[:end]]), count - start)
        order[start:count] = order[start:end][kept]
    if objectives.shape[1] > 3:
        run.memory["survivors' ranges"] = np.ptp(objectives[order[:count]], axis=0)
    return order[:count]


def _stretch(run: Run, objectives: Floats) -> Floats:
    """From the candidates' ranges to the last survivors', so that one stray child squeezes no objective."""
    ranges, before = np.ptp(objectives, axis=0), run.memory.get("survivors' ranges")
    if before is None or len(before) != len(ranges):
        return np.ones((len(ranges), 1))
    factors: Floats = np.divide(ranges, before, out=np.ones(len(ranges)), where=before > 0).clip(1, 1e6)
    return factors[:, None]


@kernel
def _choose_of_two(
    objectives: Floats, violation: Floats, order: Integers, edges: Integers, count: int, evenness: float
) -> Integers:
    last = 0
    while edges[last + 1] < count:
        last += 1
    start, end = edges[last], edges[last + 1]
    if count - start >= 2 and end > count and violation[order[start]] <= 0:
        columns = scaled_columns(objectives, order[start:end], end - start)
        for place, chosen in enumerate(best_subset(columns[0], columns[1], count - start, evenness)):
            order[start + place] = order[start + chosen]
    return order[:count]
