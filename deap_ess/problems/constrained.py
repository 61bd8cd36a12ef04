"""Two small constrained test problems."""

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.compiled import kernel
from deap_ess.evolution.problem import Problem
from deap_ess.problems.analytic import CURVE_SAMPLES, Benchmark, evenly_spread


def constr() -> Problem:
    """CONSTR of Deb et al. (2002): a constraint cuts off part of the unconstrained front.

    Returns
    -------
    Problem
        Compiled, with its true front.

    Examples
    --------
    >>> constr()
    <Problem 'CONSTR': 2 genes>
    """
    return Benchmark("CONSTR", [(0.1, 1.0), (0.0, 5.0)], _constr, _constr_front, _constr_limits)


def tnk() -> Problem:
    """TNK of Tanaka et al. (1995): the front is three pieces of a wavy constraint's edge.

    Returns
    -------
    Problem
        Compiled, with its true front.

    Examples
    --------
    >>> tnk()
    <Problem 'TNK': 2 genes>
    """
    return Benchmark("TNK", [(0.0, np.pi)] * 2, np.copy, _tnk_front, _tnk_limits)


@kernel
def _constr(genes: Floats) -> Floats:
    return np.column_stack((genes[:, 0], (1 + genes[:, 1]) / genes[:, 0]))


@kernel
def _constr_limits(genes: Floats) -> Floats:
    x, y = genes[:, 0], genes[:, 1]
    return np.column_stack((6 - y - 9 * x, 1 + y - 9 * x))


def _constr_front() -> Floats:
    # The two constraints meet at 7/18. From there the best second gene is the least that the first allows.
    x = np.linspace(7 / 18, 1, CURVE_SAMPLES)
    return evenly_spread(_constr(np.column_stack((x, np.maximum(6 - 9 * x, 0)))))


@kernel
def _tnk_limits(genes: Floats) -> Floats:
    x, y = genes[:, 0], genes[:, 1]
    wave = 1 + 0.1 * np.cos(16 * np.arctan2(x, y)) - x**2 - y**2
    return np.column_stack((wave, (x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.5))


def _tnk_front() -> Floats:
    angle = np.linspace(0, np.pi / 2, CURVE_SAMPLES)
    radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
    edge = np.column_stack((radius * np.sin(angle), radius * np.cos(angle)))
    return evenly_spread(edge[_tnk_limits(edge)[:, 1] <= 0])
