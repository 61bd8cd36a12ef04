"""The paper's local chaotic search."""

import math
from functools import partial

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.choices import switched
from deap_ess.evolution.kernels.fastmath import clip
from deap_ess.evolution.kernels.rng import Stream, uniform, uniforms
from deap_ess.evolution.operator import operator
from deap_ess.evolution.operators.elite import search_elite
from deap_ess.evolution.population import Population, take_rows
from deap_ess.evolution.run import Run

_STUCK = 1e-9


def _neighbours(run: Run, genes: Floats, rows: Integers) -> Floats:
    if "chaos" not in run.memory:
        run.memory["chaos"] = uniforms(run.stream, len(run.lower))
    moved = chaotic_steps(run.stream, run.memory["chaos"], genes, rows, run.lower, run.upper, run.generation)
    if 1 in run.categorical.tobytes():  # several times faster than any()
        moved[:, run.categorical] = switched(run, genes[rows], 0.5 / max(run.generation, 1))
    return moved


def _step(run: Run, genes: Floats) -> None:
    genes[:] = _neighbours(run, genes, np.arange(len(genes)))


@operator("local_search", _step, tries=(0, math.inf))
def search_chaotic(run: Run, population: Population, *, elite: float = 0.1, tries: int = 3) -> None:
    """The paper's local chaotic search (eq. 18), whose reach in generation k is 1 / k of each range.

    Parameters
    ----------
    elite : float, default 0.1
        The share of the population, best first, that is searched from.
    tries : int, default 3
        The most neighbours that each tries in a generation. Each costs an evaluation.

    Returns
    -------
    tuple
        The individual after one step, when called on one.

    Raises
    ------
    InputError
        If an option is out of range, or the genes are not numbers with bounds.

    Examples
    --------
    The best ten of a hundred try one neighbour each, which the budget pays for:

    >>> from functools import partial
    >>> from deap_ess import optimize, problems, variants
    >>> variant = variants.NSGA2.replace(local_search=partial(search_chaotic, tries=1))
    >>> optimize(problems.zdt(1), variant, seed=1, generations=1).evaluations
    210
    """
    search_elite(run, population, partial(_neighbours, run, population.genes), elite, tries)


@kernel
def chaotic_steps(
    stream: Stream,
    chaos: Floats,
    genes: Floats,
    rows: Integers,
    lower: Floats,
    upper: Floats,
    generation: int,
) -> Floats:
    """One step from each row. `chaos` holds each gene's logistic sequence, and moves on once a row."""
    moved = take_rows(genes, rows)
    shrink = 1 / generation
    for genome in moved:
        stuck = 0
        for j in range(len(chaos)):
            step = (upper[j] - lower[j]) * (2 * chaos[j] - 1) * shrink
            genome[j] = clip(genome[j] + step, lower[j], upper[j])
            chaos[j] = 4 * chaos[j] * (1 - chaos[j])
            stuck += (chaos[j] < _STUCK) | (abs(chaos[j] - 0.75) < _STUCK)
        for j in range(len(chaos) if stuck else 0):
            if chaos[j] < _STUCK or abs(chaos[j] - 0.75) < _STUCK:  # the map's two fixed points
                chaos[j] = uniform(stream)
    return moved
