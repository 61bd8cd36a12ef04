"""What the standard test problems share: a front known from their equations, and a shift of their optimum."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.compiled import kernel
from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.evolution.problem import Problem, TrueFront

CURVE_SAMPLES = 200_001
_FRONT_POINTS = 1000

Function = Callable[[Floats], Floats]


class Benchmark(Problem):
    """`optimal_genes` has each distance gene's value on the front, and NaN for those that move along it."""

    def __init__(
        self,
        name: str,
        bounds: list[tuple[float, float]],
        evaluate: Function,
        front: Callable[[], Floats],
        constraints: Function | None = None,
        *,
        n_objectives: int = 2,
        optimal_genes: list[float] | None = None,
        note: str = "",
    ) -> None:
        lower, upper = zip(*bounds, strict=True)
        super().__init__(
            name, lower, upper, evaluate, constraints, vectorized=True, n_objectives=n_objectives, note=note
        )
        self.bounds, self.function, self.front = bounds, evaluate, front
        self.optimal_genes = optimal_genes

    def true_front(self) -> TrueFront:
        points = self.front()
        return TrueFront(points, np.ones(len(points), dtype=bool))


def sized_name(family: str, **sizes: tuple[int, int]) -> str:
    """A problem's name with each size, given as (chosen, usual), that is not the usual one."""
    unusual = ", ".join(f"{chosen} {what}" for what, (chosen, usual) in sizes.items() if chosen != usual)
    return f"{family} ({unusual})" if unusual else family


def shifted(problem: Problem, seed: int = 0) -> Problem:
    """A ZDT or DTLZ problem with the same front, and its optimum moved off the bounds and the middle.

    Both suites put every distance gene's optimum on a bound or in the middle, which rewards operators that
    clip or average. Here each gets its own, 10 to 40 % of its range from one of its bounds. Either side of
    it is stretched onto the original range, so no local optimum is added or lost. The genes that move along
    the front stay as they are, since all their values are optimal.

    Parameters
    ----------
    problem : Problem
        What `zdt` or `dtlz` returned.
    seed : int, default 0
        Chooses the shift, which is the same in every run.

    Returns
    -------
    Problem
        Named "shifted ...", with the same bounds and the same true front.

    Raises
    ------
    InputError
        If the problem's optimal genes are not known.

    Examples
    --------
    >>> from deap_ess import problems
    >>> problems.shifted(problems.zdt(1))
    <Problem 'shifted ZDT1': 30 genes>
    """
    if not isinstance(problem, Benchmark) or problem.optimal_genes is None:
        raise InputError(
            f"The optimal genes of {problem!r} are not known, so they cannot be shifted; give "
            "problems.zdt(...) or problems.dtlz(...)."
        )
    rng = np.random.default_rng(whole_number("seed", seed, least=0))
    lower, upper = np.array(problem.bounds).T
    old = np.array(problem.optimal_genes)
    share = 0.5 + rng.uniform(0.1, 0.4, len(old)) * rng.choice([-1, 1], len(old))
    new = lower + share * (upper - lower)
    # An optimum on a bound has one side only, onto which both sides of the new one are folded.
    below, above = np.where(old > lower, lower, upper), np.where(old < upper, upper, lower)
    shift = np.array([new, old, (below - old) / (lower - new), (above - old) / (upper - new)])
    shift[:, np.isnan(old)] = [[0.0], [0.0], [1.0], [1.0]]
    return Benchmark(
        f"shifted {problem.name}" + (f" (shift {seed})" if seed else ""),
        problem.bounds,
        partial(_evaluate_shifted, problem.function, shift),
        problem.front,
        n_objectives=problem.n_objectives or 2,
        optimal_genes=np.where(np.isnan(old), np.nan, new).tolist(),
        note=problem.note,
    )


def _evaluate_shifted(evaluate: Function, shift: Floats, genes: Floats) -> Floats:
    return evaluate(_unshifted(shift, genes))


@kernel
def _unshifted(shift: Floats, genes: Floats) -> Floats:
    """The rows of `shift` are the new optimum, the old one, and the slopes below and above."""
    original = np.empty(genes.shape)
    for row in range(len(genes)):
        for gene in range(genes.shape[1]):
            offset = genes[row, gene] - shift[0, gene]
            original[row, gene] = shift[1, gene] + offset * (shift[2, gene] if offset < 0 else shift[3, gene])
    return original


def evenly_spread(samples: Floats) -> Floats:
    """Non-dominated points of a densely sampled curve, equally far apart once it is scaled to its range."""
    ordered = samples[np.lexsort((samples[:, 1], samples[:, 0]))]
    best_before = np.minimum.accumulate(np.concatenate(([np.inf], ordered[:-1, 1])))
    curve = ordered[ordered[:, 1] < best_before]
    strides = np.linalg.norm(np.diff(curve, axis=0) / np.ptp(curve, axis=0), axis=1)
    # A jump between two pieces of the front is no part of its length.
    length = np.concatenate(([0], np.cumsum(np.where(strides > 1 / _FRONT_POINTS, 0, strides))))
    spread: Floats = curve[np.searchsorted(length, np.linspace(0, length[-1], _FRONT_POINTS))]
    return spread


def simplex_points(objectives: int, most: int) -> Floats:
    """Das and Dennis's finest lattice of at most `most` points, and an inner layer if all are on edges."""
    divisions = 1
    while math.comb(divisions + objectives, objectives - 1) <= most:
        divisions += 1
    outer = _lattice(objectives, divisions)
    if divisions >= objectives:
        return outer
    return np.concatenate((outer, (_lattice(objectives, max(divisions - 1, 1)) + 1 / objectives) / 2))


def _lattice(objectives: int, divisions: int) -> Floats:
    cuts = np.array(list(itertools.combinations_with_replacement(range(divisions + 1), objectives - 1)))
    return np.diff(cuts, prepend=0, append=divisions) / np.float64(divisions)
