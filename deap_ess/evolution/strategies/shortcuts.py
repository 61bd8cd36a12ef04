"""Cheap local methods that solve some problems at once, to be tried before CMA-ES.

They need values that can be subtracted, so each gives up at the first point that is infeasible or fails.
"""

from contextlib import suppress

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.evolution.strategies.search import Search

_LINE_ROUNDS, _LINE_SHARE = 300, 0.5  # the most evaluations for each gene, and of the budget
_GRADIENTS = 50
_DIFFERENCE = 1e-8  # in shares of a gene's range


class _GiveUp(Exception):
    pass


def try_shortcuts(search: Search) -> None:
    """Line searches if the genes are separable, and then L-BFGS-B from the best point."""
    free = np.flatnonzero(search.upper > search.lower)
    if search.record[1] > 0 or not len(free):
        return
    with suppress(_GiveUp):
        if _is_separable(search, free):
            _search_lines(search, free)
        _follow_gradient(search, free)


def _values(search: Search, points: Floats) -> Floats:
    values, violation = search.evaluate(points)
    if violation.any():
        raise _GiveUp
    return values


def _varied(base: Floats, genes: Integers, values: Floats) -> Floats:
    """For each of `genes`, `base` with that one changed."""
    points = np.tile(base, (len(genes), 1))
    points[np.arange(len(genes)), genes] = values
    return points


def _is_separable(search: Search, free: Integers) -> bool:
    """Whether two points keep their sum when they swap genes. Some swap parts every pair of genes."""
    first, known, second = search.best.copy(), search.record[0], search.uniform(1)[0]
    swaps = np.zeros(((len(free) - 1).bit_length(), len(first)), bool)
    swaps[:, free] = np.arange(len(free)) >> np.arange(len(swaps))[:, None] & 1
    values = _values(
        search, np.vstack((np.where(swaps, second, first), np.where(swaps, first, second), second))
    )
    errors = values[:-1].reshape(2, -1).sum(axis=0) - known - values[-1]
    return bool((np.abs(errors) < 1e-10 * np.abs(values - known).max()).all())


def _search_lines(search: Search, free: Integers) -> None:
    """Brent-STEP (Baudiš and Pošík, 2015) along every gene at once. `x` and `y` have a row for each gene."""
    base, rows = search.best.copy(), np.arange(len(free))
    x, y = base[free, None], np.full((len(free), 1), search.record[0])
    rounds = min(_LINE_ROUNDS, int(_LINE_SHARE * search.run.evaluations_left / len(free)))
    for turn in range(rounds):
        new = (search.lower, search.upper)[turn][free] if turn < 2 else _next_on_lines(x, y, turn % 4 > 0)
        x, y = np.column_stack((x, new)), np.column_stack((y, _values(search, _varied(base, free, new))))
        order = x.argsort(axis=1)
        x, y = x[rows[:, None], order], y[rows[:, None], order]
        if turn % 8 == 2 or turn == rounds - 1:
            combined = base.copy()
            combined[free] = x[rows, y.argmin(axis=1)]
            if (combined != search.best).any():
                _values(search, combined[None])


def _next_on_lines(x: Floats, y: Floats, parabolas: bool) -> Floats:
    """The lowest vertex of a parabola if that promises a gain, else the middle of the easiest interval."""
    rows, width = np.arange(len(x)), np.diff(x)
    height = y - y.min(axis=1, keepdims=True)
    gain = 1e-12 * np.median(height, axis=1, keepdims=True) + 1e-15 * np.abs(y).min(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        roots, middle, slope = np.sqrt(height + 1e8 * gain + 1e-300), x[:, 1:] - width / 2, np.diff(y) / width
        easiest = middle[rows, ((roots[:, 1:] + roots[:, :-1]) / width).argmin(axis=1)]
        curvature = np.diff(slope) / np.diff(middle)
        vertex = middle[:, :-1] - slope[:, :-1] / curvature
        lowest = height[:, 1:-1] - curvature / 2 * (x[:, 1:-1] - vertex) ** 2
    lowest = np.where((slope[:, :-1] < 0) & (slope[:, 1:] > 0) & (lowest < -gain), lowest, 0.0)
    chosen: Floats = np.where(parabolas & lowest.any(axis=1), vertex[rows, lowest.argmin(axis=1)], easiest)
    return chosen


def _follow_gradient(search: Search, free: Integers) -> None:
    """Each generation is a point and its forward differences. Genes and values are scaled to about 1."""
    from scipy.optimize import Bounds, minimize

    base, low, high = search.best.copy(), search.lower[free], search.upper[free]
    span, unit, calls = high - low, 0.0, 0

    def value_and_gradient(shares: Floats) -> tuple[float, Floats]:
        nonlocal unit, calls
        if (calls := calls + 1) > _GRADIENTS or not np.isfinite(shares).all():
            raise _GiveUp
        base[free], steps = (
            (low + shares * span).clip(low, high),
            np.where(shares < 0.5, _DIFFERENCE, -_DIFFERENCE),
        )
        values = _values(search, np.vstack((base, _varied(base, free, base[free] + steps * span))))
        gradient = (values[1:] - values[0]) / steps
        unit = unit or 5 * float(np.linalg.norm(gradient)) or 1.0
        return values[0] / unit, gradient / unit

    options = {"ftol": 0, "gtol": 0, "maxcor": 30}
    minimize(value_and_gradient, (base[free] - low) / span, jac=True, bounds=Bounds(0, 1), options=options)
