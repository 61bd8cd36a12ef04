"""Simulated binary crossover, and the paper's normal distribution crossover."""

import math

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import clip, larger, powers, smaller
from deap_ess.evolution.kernels.rng import Stream, bits_at, coin, normal, reserve, uniform, unit
from deap_ess.evolution.kernels.sorting import at
from deap_ess.evolution.operator import operator
from deap_ess.evolution.population import Population, take_rows
from deap_ess.evolution.run import Run


@operator("mate", eta=(0, math.inf))
def mate_sbx(run: Run, population: Population, parents: Integers, *, eta: float = 20.0) -> Floats:
    """Deb's bounded simulated binary crossover. Half the genes cross, and the children swap half of those.

    Parameters
    ----------
    eta : float, default 20
        The distribution index. The larger it is, the nearer children lie to their parents.

    Returns
    -------
    tuple
        The two children, when called on two individuals.

    Raises
    ------
    InputError
        If an option is out of range, or the genes are not numbers with bounds.

    Examples
    --------
    >>> from functools import partial
    >>> from deap_ess import optimize, problems, variants
    >>> variant = variants.NSGA2.replace(mate=partial(mate_sbx, eta=5))
    >>> optimize(problems.zdt(1), variant, seed=1, generations=2).evaluations
    300
    """
    return sbx(run.stream, population.genes, parents, run.lower, run.upper, run.crossover_rate, eta)


@operator("mate", scale=(0, 1e6))
def mate_ndx(run: Run, population: Population, parents: Integers, *, scale: float = 1.481) -> Floats:
    """The paper's normal distribution crossover (eq. 16 and 17).

    Parameters
    ----------
    scale : float, default 1.481
        In every gene, children lie `scale * |N(0, 1)|` times as far apart as their parents.

    Returns
    -------
    tuple
        The two children, when called on two individuals.

    Raises
    ------
    InputError
        If an option is out of range, or the genes are not numbers with bounds.

    Examples
    --------
    The children lie either side of their parents' mean:

    >>> first, second = mate_ndx([1.0], [3.0], low=-100, up=100)
    >>> round((first[0] + second[0]) / 2, 9)
    2.0
    """
    return _ndx(run.stream, population.genes, parents, run.lower, run.upper, run.crossover_rate, scale)


@kernel
def sbx(
    stream: Stream, genes: Floats, parents: Integers, lower: Floats, upper: Floats, rate: float, eta: float
) -> Floats:
    """Gather, compute, scatter: only a loop over plain arrays compiles to vector instructions."""
    children = take_rows(genes, parents)
    flat, width = children.ravel(), children.shape[1]
    spots, columns = _crossing(stream, len(parents) // 2, width, rate)
    count = len(spots)
    first, second, low, high = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        first[i], second[i] = flat[at(spots[i])], flat[at(spots[i] + width)]
        low[i], high[i] = lower[at(columns[i])], upper[at(columns[i])]
    _spread(stream, first, second, low, high, eta)
    for i in range(count):
        flat[at(spots[i])], flat[at(spots[i] + width)] = first[i], second[i]
    return children


@inlined
def _crossing(stream: Stream, pairs: int, width: int, rate: float) -> tuple[Integers, Integers]:
    """The flat place in the first child, and the column, of each gene that crosses: a random bit each."""
    spots, columns = np.empty(pairs * width + 1, np.int64), np.empty(pairs * width + 1, np.int64)
    count = 0
    for pair in range(pairs):
        if uniform(stream) < rate:
            for start in range(0, width, 64):
                bits = bits_at(reserve(stream, 1), 0)
                for column in range(start, min(start + 64, width)):
                    spots[at(count)], columns[at(count)] = 2 * pair * width + column, column
                    count += coin(bits)
                    bits >>= np.uint64(1)
    return spots[:count], columns[:count]


@kernel
def _spread(stream: Stream, first: Floats, second: Floats, low: Floats, high: Floats, eta: float) -> None:
    count = len(first)
    block = reserve(stream, count)
    factors, variates = np.empty(2 * count), np.empty(2 * count)
    for i in range(count):
        small, large = smaller(first[i], second[i]), larger(first[i], second[i])
        half = larger(large - small, 1e-150) / 2
        factors[i], factors[count + i] = half / (half + (small - low[i])), half / (half + (high[i] - large))
        variates[i] = variates[count + i] = unit(bits_at(block, i))
    # The distribution is cut off at the bound on each side, and scaled up to make good the loss.
    powers(factors, eta + 1)
    for i in range(2 * count):
        quantile = variates[i] * (2 - factors[i])
        factors[i] = quantile if quantile <= 1 else 1 / (2 - quantile)
    powers(factors, 1 / (eta + 1))
    for i in range(count):
        middle, half = (first[i] + second[i]) / 2, abs(first[i] - second[i]) / 2
        small = clip(middle - factors[i] * half, low[i], high[i])
        large = clip(middle + factors[count + i] * half, low[i], high[i])
        swap = coin(bits_at(block, i))
        first[i], second[i] = large if swap else small, small if swap else large


@kernel
def _ndx(
    stream: Stream, genes: Floats, parents: Integers, lower: Floats, upper: Floats, rate: float, scale: float
) -> Floats:
    children = take_rows(genes, parents)
    pairs, width = len(parents) // 2, children.shape[1]
    block = reserve(stream, pairs * width)
    spreads = np.empty(pairs * width)
    for i in range(pairs * width):
        spreads[i] = scale * normal(bits_at(block, i))  # a fair sign times |N(0, 1)| is N(0, 1)
    for pair in range(pairs):
        if uniform(stream) < rate:
            first, second, spread = children[2 * pair], children[2 * pair + 1], spreads[pair * width :]
            for j in range(width):
                middle, offset = (first[j] + second[j]) / 2, spread[j] * (first[j] - second[j]) / 2
                first[j] = clip(middle + offset, lower[j], upper[j])
                second[j] = clip(middle - offset, lower[j], upper[j])
    return children
