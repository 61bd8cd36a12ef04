"""P-values of the rank tests from their permutation distributions, which ties do not upset.

SciPy's exact Mann-Whitney test allows no ties, and its Friedman test is only the chi-squared approximation.
"""

from functools import lru_cache
from itertools import permutations
from math import factorial

import numpy as np
from numpy.typing import NDArray

from deap_ess.arrays import Floats

RESAMPLES = 19_999
# Friedman's distribution is counted if that takes at most so many cases.
_MOST_CASES = 200_000


def rank_sum_p(ranks: Floats, n_a: int) -> float:
    """The exact two-sided p-value of Mann and Whitney's test, whose first sample has the first `n_a` ranks.

    It is twice the smaller tail of the rank sum over every way to split these very ranks in two.

    >>> round(1 / rank_sum_p(np.arange(1.0, 19.0), 9))  # 2 of the 48,620 splits are so far apart
    24310
    """
    doubled = _doubled(ranks)
    smaller = min(doubled[:n_a], doubled[n_a:], key=len)
    chances, observed = _rank_sums(tuple(sorted(doubled.tolist())), len(smaller)), smaller.sum()
    return min(1.0, 2 * float(min(chances[: observed + 1].sum(), chances[observed:].sum())))


def friedman_p(ranks: Floats) -> float:
    """The chance of rank sums as unequal as these, if each row's order were random. A row is a problem.

    It is exact for small tables, and otherwise comes from seeded resamples, so is at least 0.00005.

    >>> round(1 / friedman_p(np.array([[1.0, 2.0, 3.0]] * 3)))  # both other rows match the first
    36
    """
    # Sorted, so that the order in which problems and variants were declared cannot matter.
    rows = np.array(sorted(np.sort(_doubled(ranks)).tolist()))
    observed = (_doubled(ranks).sum(axis=0) ** 2).sum()
    if (counted := _column_sums(rows)) is not None:
        sums, chances = counted
        return min(1.0, float(chances[(sums**2).sum(axis=1) >= observed].sum()))
    rng = np.random.default_rng(0)
    sums = np.zeros((RESAMPLES, rows.shape[1]), dtype=np.int64)
    for row in rows:
        sums += rng.permuted(np.tile(row, (RESAMPLES, 1)), axis=1)
    return (1 + int(((sums**2).sum(axis=1) >= observed).sum())) / (1 + RESAMPLES)


def _doubled(ranks: Floats) -> NDArray[np.int64]:
    """Tied runs share a mean rank, which may end in a half."""
    return np.rint(2 * ranks).astype(np.int64)


@lru_cache(maxsize=32)
def _rank_sums(ranks: tuple[int, ...], size: int) -> Floats:
    """The chance of each sum of `size` of the ascending `ranks`, by the shift algorithm."""
    ways = np.zeros((size + 1, sum(ranks[-size:]) + 1))
    ways[0, 0] = 1
    for seen, rank in enumerate(ranks):
        # Only subsets that can still grow to `size` matter, and none of them sums to more than this.
        fewest, most = max(0, size - len(ranks) + seen), min(seen, size - 1)
        end = sum(ranks[seen - most : seen]) + 1
        ways[fewest + 1 : most + 2, rank : rank + end] += ways[fewest : most + 1, :end]
    chances: Floats = ways[size] / ways[size].sum()
    return chances


def _column_sums(rows: NDArray[np.int64]) -> tuple[NDArray[np.int64], Floats] | None:
    """Every set of column sums that shuffling each row can give, with its chance; None if too many."""
    count, cases = rows.shape[1], 0
    sums, chances = rows[:1], np.ones(1)
    for row in rows[1:]:
        cases += len(sums) * factorial(count)
        if cases > _MOST_CASES:
            return None
        orders = np.array(list(permutations(row.tolist())))
        reached = np.sort((sums[:, None] + orders).reshape(-1, count))
        # As `np.unique(axis=0)`, which is several times slower.
        order = np.lexsort(reached.T)
        firsts = np.flatnonzero(np.diff(reached[order], axis=0, prepend=-1).any(axis=1))
        sums = reached[order[firsts]]
        chances = np.add.reduceat(np.repeat(chances / len(orders), len(orders))[order], firsts)
    return sums, chances
