"""The textbook functions of one objective. Each has its least value, 0, at one point."""

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.evolution.problem import Problem
from deap_ess.problems.analytic import sized_name


def _sphere(x: Floats) -> Floats:
    return np.asarray((x * x).sum(axis=1))


def _rosenbrock(x: Floats) -> Floats:
    return 100 * _sphere(x[:, 1:] - x[:, :-1] ** 2) + _sphere(1 - x[:, :-1])


def _rastrigin(x: Floats) -> Floats:
    return _sphere(x) + 20 * _sphere(np.sin(np.pi * x))


def _ackley(x: Floats) -> Floats:
    radius, waves = np.sqrt(_sphere(x) / x.shape[1]), _sphere(np.sin(np.pi * x)) / x.shape[1]
    return np.asarray(-20 * np.expm1(-0.2 * radius) - np.e * np.expm1(-2 * waves))


# Each with the bound of every gene, on both sides.
CLASSICS = {
    "sphere": (_sphere, 5.12),
    "rosenbrock": (_rosenbrock, 2.048),
    "rastrigin": (_rastrigin, 5.12),
    "ackley": (_ackley, 32.768),
}


def classic(name: str, genes: int = 10) -> Problem:
    """A textbook function of one objective, whose optimum is 0.

    All but Rosenbrock's have it in the middle of the box, which flatters operators that average. For a
    comparison, prefer BBOB's shifted and rotated forms, through `from_ioh`.

    Parameters
    ----------
    name : {"sphere", "rosenbrock", "rastrigin", "ackley"}
        The function.
    genes : int, default 10
        Its dimension, at least 2.

    Returns
    -------
    Problem
        With the function's usual bounds.

    Raises
    ------
    InputError
        If there is no such function, or there are too few genes.

    Examples
    --------
    >>> classic("rastrigin", 30)
    <Problem 'Rastrigin (30 genes)': 30 genes>
    """
    if str(name).lower() not in CLASSICS:
        raise InputError(f"There is no classic function {name!r}; choose from {', '.join(CLASSICS)}.")
    (function, bound), genes = CLASSICS[name.lower()], whole_number("genes", genes, least=2)
    name, upper = sized_name(name.capitalize(), genes=(genes, 10)), np.full(genes, bound)
    return Problem(name, -upper, upper, function, vectorized=True, n_objectives=1, optimum=0.0)
