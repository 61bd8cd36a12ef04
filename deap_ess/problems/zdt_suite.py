"""The ZDT suite."""

import math
from functools import partial

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.compiled import inlined, kernel
from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.evolution.problem import Problem
from deap_ess.problems.analytic import CURVE_SAMPLES, Benchmark, evenly_spread, sized_name

_USUAL_GENES = {1: 30, 2: 30, 3: 30, 4: 10, 6: 10}


def zdt(number: int, genes: int | None = None) -> Problem:
    """A problem of Zitzler, Deb and Thiele (2000), with two objectives.

    Parameters
    ----------
    number : {1, 2, 3, 4, 6}
        The front of 1 is convex, of 2 concave and of 3 disconnected; 4 is multimodal and 6 biased.
    genes : int, optional
        At least 2. By default 30, or 10 for ZDT4 and ZDT6.

    Returns
    -------
    Problem
        Compiled, with its true front.

    Raises
    ------
    InputError
        If there is no such problem or size.

    Examples
    --------
    >>> zdt(4)
    <Problem 'ZDT4': 10 genes>
    >>> zdt(1, genes=300).name
    'ZDT1 (300 genes)'
    """
    if isinstance(number, bool) or not isinstance(number, int | np.integer) or number not in _USUAL_GENES:
        raise InputError(f"There is no ZDT problem {number!r} with real genes; choose 1, 2, 3, 4 or 6.")
    number, usual = int(number), _USUAL_GENES[int(number)]
    count = usual if genes is None else whole_number("genes", genes, least=2)
    return Benchmark(
        sized_name(f"ZDT{number}", genes=(count, usual)),
        [(0.0, 1.0)] + [(-5.0, 5.0) if number == 4 else (0.0, 1.0)] * (count - 1),
        partial(_zdt, number),
        partial(_front, number),
        optimal_genes=[math.nan] + [0.0] * (count - 1),
    )


@kernel
def _zdt(number: int, genes: Floats) -> Floats:
    objectives = np.empty((len(genes), 2))
    for row in range(len(genes)):
        f1, g = genes[row, 0], _distance(number, genes, row)
        if number == 6:
            f1 = 1 - np.exp(-4 * f1) * np.sin(6 * np.pi * f1) ** 6
        h = 1 - ((f1 / g) ** 2 if number in (2, 6) else np.sqrt(f1 / g))
        if number == 3:
            h -= f1 / g * np.sin(10 * np.pi * f1)
        objectives[row, 0], objectives[row, 1] = f1, g * h
    return objectives


@inlined
def _distance(number: int, genes: Floats, row: int) -> float:
    """The suite's g, which is 1 on the front."""
    count, total = genes.shape[1] - 1, 0.0
    for gene in range(1, count + 1):
        x = genes[row, gene]
        total += x * x + 10 - 10 * np.cos(4 * np.pi * x) if number == 4 else x
    if number == 4:
        return 1 + total
    return 1 + 9 * (math.pow(total / count, 0.25) if number == 6 else total / count)


def _front(number: int) -> Floats:
    genes = np.zeros((CURVE_SAMPLES, 2))
    # Squared, so that samples stay close where the square root makes the front steep.
    genes[:, 0] = np.linspace(0, 1, CURVE_SAMPLES) ** 2
    return evenly_spread(_zdt(number, genes))
