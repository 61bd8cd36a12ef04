"""Standard test problems whose Pareto fronts are known."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.compiled import inlined, kernel
from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem, TrueFront

_ZDT_GENES = {1: 30, 2: 30, 3: 30, 4: 10, 6: 10}
_FRONT_POINTS = 1000
_CURVE_SAMPLES = 200_001


class _Benchmark(Problem):
    def __init__(
        self,
        name: str,
        bounds: list[tuple[float, float]],
        evaluate: Callable[[Floats], Floats],
        front: Callable[[], Floats],
        constraints: Callable[[Floats], Floats] | None = None,
        n_objectives: int = 2,
    ) -> None:
        lower, upper = zip(*bounds, strict=True)
        super().__init__(
            name, lower, upper, evaluate, constraints, vectorized=True, n_objectives=n_objectives
        )
        self._front = front

    def true_front(self) -> TrueFront:
        points = self._front()
        return TrueFront(points, np.ones(len(points), dtype=bool))


def zdt(number: int) -> Problem:
    """ZDT1, 2, 3, 4 or 6 of Zitzler, Deb and Thiele (2000).

    >>> zdt(4)
    <Problem 'ZDT4': 10 genes>
    """
    if isinstance(number, bool) or not isinstance(number, int | np.integer) or number not in _ZDT_GENES:
        raise InputError(f"There is no ZDT problem {number!r} with real genes; choose 1, 2, 3, 4 or 6.")
    rest = (-5.0, 5.0) if number == 4 else (0.0, 1.0)
    bounds = [(0.0, 1.0)] + [rest] * (_ZDT_GENES[number] - 1)
    return _Benchmark(f"ZDT{number}", bounds, partial(_zdt, int(number)), partial(_zdt_front, int(number)))


def dtlz2() -> Problem:
    """DTLZ2 of Deb, Thiele, Laumanns and Zitzler (2002), with three objectives and 12 genes."""
    return _Benchmark("DTLZ2", [(0.0, 1.0)] * 12, _dtlz2, _dtlz2_front, n_objectives=3)


def constr() -> Problem:
    """CONSTR of Deb et al. (2002): a constraint cuts off part of the unconstrained front."""
    return _Benchmark("CONSTR", [(0.1, 1.0), (0.0, 5.0)], _constr, _constr_front, _constr_limits)


def tnk() -> Problem:
    """TNK of Tanaka et al. (1995): the front is three pieces of a wavy constraint's edge."""
    return _Benchmark("TNK", [(0.0, np.pi)] * 2, np.copy, _tnk_front, _tnk_limits)


@kernel
def _zdt(number: int, genes: Floats) -> Floats:
    objectives = np.empty((len(genes), 2))
    for row in range(len(genes)):
        f1, g = genes[row, 0], _zdt_distance(number, genes, row)
        if number == 6:
            f1 = 1 - np.exp(-4 * f1) * np.sin(6 * np.pi * f1) ** 6
        h = 1 - ((f1 / g) ** 2 if number in (2, 6) else np.sqrt(f1 / g))
        if number == 3:
            h -= f1 / g * np.sin(10 * np.pi * f1)
        objectives[row, 0], objectives[row, 1] = f1, g * h
    return objectives


@inlined
def _zdt_distance(number: int, genes: Floats, row: int) -> float:
    """The suite's g, which is 1 on the front."""
    count, total = genes.shape[1] - 1, 0.0
    for gene in range(1, count + 1):
        x = genes[row, gene]
        total += x * x + 10 - 10 * np.cos(4 * np.pi * x) if number == 4 else x
    if number == 4:
        return 1 + total
    return 1 + 9 * (math.pow(total / count, 0.25) if number == 6 else total / count)


def _zdt_front(number: int) -> Floats:
    genes = np.zeros((_CURVE_SAMPLES, 2))
    # Squared, so that samples stay close where the square root makes the front steep.
    genes[:, 0] = np.linspace(0, 1, _CURVE_SAMPLES) ** 2
    return _evenly_spread(_zdt(number, genes))


@kernel
def _dtlz2(genes: Floats) -> Floats:
    objectives = np.empty((len(genes), 3))
    for row in range(len(genes)):
        radius = 1.0
        for gene in range(2, genes.shape[1]):
            radius += (genes[row, gene] - 0.5) ** 2
        latitude, longitude = genes[row, 0] * np.pi / 2, genes[row, 1] * np.pi / 2
        objectives[row, 0] = radius * np.cos(latitude) * np.cos(longitude)
        objectives[row, 1] = radius * np.cos(latitude) * np.sin(longitude)
        objectives[row, 2] = radius * np.sin(latitude)
    return objectives


def _dtlz2_front(divisions: int = 44) -> Floats:
    """A triangular lattice on the unit sphere's octant. The sine keeps it from crowding at the corners."""
    lattice = [(i, j, divisions - i - j) for i in range(divisions + 1) for j in range(divisions + 1 - i)]
    points = np.sin(np.array(lattice) / divisions * np.pi / 2)
    on_sphere: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return on_sphere


@kernel
def _constr(genes: Floats) -> Floats:
    return np.column_stack((genes[:, 0], (1 + genes[:, 1]) / genes[:, 0]))


@kernel
def _constr_limits(genes: Floats) -> Floats:
    x, y = genes[:, 0], genes[:, 1]
    return np.column_stack((6 - y - 9 * x, 1 + y - 9 * x))


def _constr_front() -> Floats:
    # The two constraints meet at 7/18. From there the best second gene is the least that the first allows.
    x = np.linspace(7 / 18, 1, _CURVE_SAMPLES)
    return _evenly_spread(_constr(np.column_stack((x, np.maximum(6 - 9 * x, 0)))))


@kernel
def _tnk_limits(genes: Floats) -> Floats:
    x, y = genes[:, 0], genes[:, 1]
    wave = 1 + 0.1 * np.cos(16 * np.arctan2(x, y)) - x**2 - y**2
    return np.column_stack((wave, (x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.5))


def _tnk_front() -> Floats:
    angle = np.linspace(0, np.pi / 2, _CURVE_SAMPLES)
    radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
    edge = np.column_stack((radius * np.sin(angle), radius * np.cos(angle)))
    return _evenly_spread(edge[_tnk_limits(edge)[:, 1] <= 0])


def _evenly_spread(samples: Floats) -> Floats:
    """Non-dominated points of a densely sampled curve, equally far apart once it is scaled to its range."""
    ordered = samples[np.lexsort((samples[:, 1], samples[:, 0]))]
    best_before = np.minimum.accumulate(np.concatenate(([np.inf], ordered[:-1, 1])))
    curve = ordered[ordered[:, 1] < best_before]
    strides = np.linalg.norm(np.diff(curve, axis=0) / np.ptp(curve, axis=0), axis=1)
    # A jump between two pieces of the front is no part of its length.
    length = np.concatenate(([0], np.cumsum(np.where(strides > 1 / _FRONT_POINTS, 0, strides))))
    spread: Floats = curve[np.searchsorted(length, np.linspace(0, length[-1], _FRONT_POINTS))]
    return spread
