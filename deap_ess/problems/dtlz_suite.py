"""The DTLZ suite, with any number of objectives."""

import math
from functools import partial

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.compiled import inlined, kernel
from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.evolution.problem import Problem
from deap_ess.problems.analytic import CURVE_SAMPLES, Benchmark, evenly_spread, simplex_points, sized_name

_DISTANCE_GENES = {1: 5, 2: 10, 3: 10, 4: 10, 5: 10, 6: 10, 7: 20}
_FRONT_POINTS, _MANY_OBJECTIVE_POINTS = 1035, 3000


def dtlz(number: int, objectives: int = 3, genes: int | None = None) -> Problem:
    """A problem of Deb, Thiele, Laumanns and Zitzler (2005), with any number of objectives.

    Parameters
    ----------
    number : int
        From 1 to 7. The front of 1 is a plane, of 2 to 4 a sphere, of 5 and 6 a curve, and of 7
        disconnected; 1 and 3 are multimodal, and 4 and 6 biased.
    objectives : int, default 3
        At least 2.
    genes : int, optional
        At least `objectives`. By default `objectives - 1` and 10 more: 5 more for DTLZ1, 20 for DTLZ7.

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
    >>> dtlz(2, objectives=10)
    <Problem 'DTLZ2 (10 objectives)': 19 genes>
    """
    if isinstance(number, bool) or not isinstance(number, int | np.integer) or number not in _DISTANCE_GENES:
        raise InputError(f"There is no DTLZ problem {number!r}; choose one from 1 to 7.")
    number, objectives = int(number), whole_number("objectives", objectives, least=2)
    usual = objectives - 1 + _DISTANCE_GENES[number]
    count = usual if genes is None else whole_number("genes", genes, least=objectives)
    note = (
        f"With over three objectives, the front of DTLZ{number} reaches beyond its curve. Like published "
        "figures, ours are measured against the curve alone."
    )
    return Benchmark(
        sized_name(f"DTLZ{number}", objectives=(objectives, 3), genes=(count, usual)),
        [(0.0, 1.0)] * count,
        partial(_dtlz, number, objectives),
        partial(_front, number, objectives),
        n_objectives=objectives,
        optimal_genes=[math.nan] * (objectives - 1) + [0.0 if number > 5 else 0.5] * (count - objectives + 1),
        note=note if number in (5, 6) and objectives > 3 else "",
    )


def dtlz2() -> Problem:
    """DTLZ2 with three objectives and 12 genes: short for `dtlz(2)`.

    Returns
    -------
    Problem
        Compiled, with its true front.

    Examples
    --------
    >>> dtlz2()
    <Problem 'DTLZ2': 12 genes>
    """
    return dtlz(2)


@kernel
def _dtlz(number: int, count: int, genes: Floats) -> Floats:
    objectives = np.empty((len(genes), count))
    for row in range(len(genes)):
        g = _distance(number, genes, row, count - 1)
        rest = (2 + g) * count if number == 7 else (1 + g) * (0.5 if number == 1 else 1.0)
        for gene in range(count - 1):
            x = genes[row, gene]
            if number == 7:
                objectives[row, gene] = x
                rest -= x * (1 + np.sin(3 * np.pi * x))
                continue
            if number == 4:
                x = math.pow(x, 100.0)
            elif number > 4 and gene > 0:
                x = (1 + 2 * g * x) / (2 + 2 * g)
            objectives[row, count - 1 - gene] = rest * (1 - x if number == 1 else np.sin(x * np.pi / 2))
            rest *= x if number == 1 else np.cos(x * np.pi / 2)
        objectives[row, count - 1 if number == 7 else 0] = rest
    return objectives


@inlined
def _distance(number: int, genes: Floats, row: int, first: int) -> float:
    """The suite's g, less the 1 that DTLZ7 adds, so that it is 0 on every front."""
    total = 0.0
    for gene in range(first, genes.shape[1]):
        x = genes[row, gene]
        if number == 7:
            total += 9 * x / (genes.shape[1] - first)
        elif number == 6:
            total += math.pow(x, 0.1)
        elif number in (1, 3):
            total += 100 * (1 + (x - 0.5) ** 2 - np.cos(20 * np.pi * (x - 0.5)))
        else:
            total += (x - 0.5) ** 2
    return total


def _front(number: int, objectives: int) -> Floats:
    if number == 7:
        return _disconnected_front(objectives)
    if number > 4:
        genes = np.full((_FRONT_POINTS, objectives), 0.5)
        genes[:, 0] = np.linspace(0, 1, _FRONT_POINTS)
        return _dtlz(5, objectives, genes)
    points = simplex_points(objectives, _FRONT_POINTS if objectives <= 3 else _MANY_OBJECTIVE_POINTS)
    if number == 1:
        return points / 2
    if objectives <= 3:
        points = np.sin(points * np.pi / 2)  # or the sphere's corners would be crowded
    on_sphere: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return on_sphere


def _disconnected_front(objectives: int) -> Floats:
    """The last objective is a sum over the others, so each ranges over the front of two objectives."""
    from scipy.stats import qmc

    line = np.column_stack((np.linspace(0, 1, CURVE_SAMPLES), np.zeros(CURVE_SAMPLES)))
    curve = evenly_spread(_dtlz(7, 2, line))
    if objectives == 2:
        return curve
    samples = qmc.Halton(objectives - 1, seed=0).random(_MANY_OBJECTIVE_POINTS)
    places = (samples * len(curve)).astype(int)
    places[0], places[1] = 0, -1
    places = np.unique(places, axis=0)
    return _dtlz(7, objectives, np.column_stack((curve[places, 0], np.zeros(len(places)))))
