"""Mutations that keep genes within their bounds."""

import math

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import clip, larger, log, power, powers, smaller
from deap_ess.evolution.kernels.rng import Stream, bits_at, coin, draw, reserve, unit
from deap_ess.evolution.kernels.sorting import at
from deap_ess.evolution.operator import operator
from deap_ess.evolution.run import Run


@operator("mutate", eta=(0, math.inf))
def mutate_polynomial(run: Run, genes: Floats, *, eta: float = 20.0, indpb: float | None = 0.1) -> None:
    """Deb's bounded polynomial mutation.

    Parameters
    ----------
    eta : float, default 20
        The distribution index. The larger it is, the shorter the steps.
    indpb : float or None, default 0.1
        The probability that a gene mutates. `None` is one over the number of genes.

    Returns
    -------
    tuple
        The individual, when called on one.

    Raises
    ------
    InputError
        If an option is out of range, or the genes are not numbers with bounds.

    Examples
    --------
    >>> from functools import partial
    >>> from deap_ess import optimize, problems, variants
    >>> variant = variants.NSGA2.replace(mutate=partial(mutate_polynomial, indpb=None))
    >>> optimize(problems.zdt(1), variant, seed=1, generations=2).evaluations
    300
    """
    _polynomial(run.stream, genes, run.lower, run.upper, eta, 1 / len(run.lower) if indpb is None else indpb)


@operator("mutate", genes_each=(0, math.inf))
def mutate_fading(run: Run, genes: Floats, *, genes_each: float = 1.2, shortest: float = 0.03) -> None:
    """Jumps that grow rarer as the budget runs out, to none at its end.

    A jump is clipped, so it often lands on a bound exactly, which polynomial mutation only approaches.

    Parameters
    ----------
    genes_each : float, default 1.2
        The genes of an individual that jump, on average, at the start of the run.
    shortest : float, default 0.03
        The shortest jump, as a share of the gene's range. Lengths are log-uniform from there to 1.

    Returns
    -------
    tuple
        The individual, when called on one.

    Raises
    ------
    InputError
        If an option is out of range, or the genes are not numbers with bounds.

    Examples
    --------
    Once the budget is spent, nothing jumps:

    >>> mutate_fading([0.5, 0.5], low=0, up=1, progress=1.0)
    ([0.5, 0.5],)
    """
    _jump(run.stream, genes, run.lower, run.upper, shortest, genes_each / len(run.lower) * (1 - run.progress))


@kernel
def _jump(stream: Stream, genes: Floats, lower: Floats, upper: Floats, shortest: float, rate: float) -> None:
    for spot in _successes(stream, genes.size, rate):
        row, j = divmod(spot, genes.shape[1])
        bits = draw(stream)
        length = (upper[j] - lower[j]) * power(shortest, unit(bits))
        genes[row, j] = clip(genes[row, j] + (length if coin(bits) else -length), lower[j], upper[j])


@kernel
def _polynomial(stream: Stream, genes: Floats, lower: Floats, upper: Floats, eta: float, rate: float) -> None:
    flat, width = genes.ravel(), genes.shape[1]
    spots = _successes(stream, len(flat), rate)
    count = len(spots)
    values, low, high = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        column = at(spots[i]) % at(width)
        values[i], low[i], high[i] = flat[at(spots[i])], lower[column], upper[column]
    _perturb(stream, values, low, high, eta)
    for i in range(count):
        flat[at(spots[i])] = values[i]


@kernel
def _perturb(stream: Stream, values: Floats, low: Floats, high: Floats, eta: float) -> None:
    """`polynomial_step` for many genes, a stage at a time."""
    block, variates, shares = reserve(stream, len(values)), np.empty(len(values)), np.empty(len(values))
    for i in range(len(values)):
        variates[i] = unit(bits_at(block, i))
    for i in range(len(values)):
        shares[i] = _behind(values[i], low[i], high[i], variates[i])
    powers(shares, eta + 1)
    for i in range(len(values)):
        shares[i] = _with_tail(shares[i], variates[i])
    powers(shares, 1 / (eta + 1))
    for i in range(len(values)):
        values[i] = _stepped(values[i], low[i], high[i], variates[i], shares[i])


@inlined
def polynomial_step(gene: float, low: float, high: float, variate: float, eta: int) -> float:
    """The quantile `variate` of Deb's bounded polynomial distribution round `gene`."""
    share = _with_tail(_behind(gene, low, high, variate) ** (eta + 1), variate)
    return _stepped(gene, low, high, variate, power(share, 1 / (eta + 1)))


@inlined
def _behind(gene: float, low: float, high: float, variate: float) -> float:
    """The share of the range that lies the other way than the step."""
    return (high - gene if variate < 0.5 else gene - low) / larger(high - low, 1e-300)


@inlined
def _with_tail(share: float, variate: float) -> float:
    tail = 2 * smaller(variate, 1 - variate)
    return tail + (1 - tail) * share


@inlined
def _stepped(gene: float, low: float, high: float, variate: float, share: float) -> float:
    step = (high - low) * (1 - share)
    return clip(gene - step if variate < 0.5 else gene + step, low, high)


@kernel
def _successes(stream: Stream, trials: int, rate: float) -> Integers:
    """Which trials succeed. The gaps between them are geometric, so only successes cost a draw."""
    if rate >= 1 or rate <= 0:
        return np.arange(trials if rate >= 1 else 0)
    spots, gaps = np.empty(trials, np.int64), np.empty(64)
    scale = 1 / (log(1 - rate) if rate > 1e-9 else -rate)
    count, spot = 0, -1
    while True:
        block = reserve(stream, len(gaps))
        for i in range(len(gaps)):
            gaps[i] = smaller(scale * log(1 - unit(bits_at(block, i))), trials)
        for gap in gaps:
            spot += 1 + int(gap)
            if spot >= trials:
                return spots[:count]
            spots[at(count)] = spot
            count += 1
