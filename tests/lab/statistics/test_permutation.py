from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import stats

from deap_ess.lab.statistics import permutation
from deap_ess.lab.statistics.permutation import friedman_p, rank_sum_p


@pytest.mark.parametrize(("n_a", "n_b"), [(4, 4), (9, 9), (11, 30), (31, 12)])
def test_without_ties_it_is_scipys_exact_test(n_a, n_b):
    values = np.random.default_rng(n_a).normal(size=n_a + n_b) + (np.arange(n_a + n_b) < n_a)
    expected = stats.mannwhitneyu(values[:n_a], values[n_a:], method="exact").pvalue
    assert rank_sum_p(stats.rankdata(values), n_a) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(12))
def test_with_ties_it_counts_every_split(seed):
    rng = np.random.default_rng(seed)
    n_a, n_b = rng.integers(4, 8, 2)
    ranks = stats.rankdata(rng.integers(0, 2 + seed % 4, n_a + n_b))
    sums, observed = np.sum(list(combinations(ranks, n_a)), axis=1), ranks[:n_a].sum()
    expected = min(1, 2 * min(np.mean(sums <= observed), np.mean(sums >= observed)))
    assert rank_sum_p(ranks, n_a) == pytest.approx(expected)


def test_with_two_values_it_is_fishers_exact_test():
    ranks = stats.rankdata([1] * 25 + [0] * 5 + [1] * 12 + [0] * 18)
    assert rank_sum_p(ranks, 30) == pytest.approx(stats.fisher_exact([[25, 5], [12, 18]]).pvalue)


@pytest.mark.parametrize("seed", range(6))
def test_friedmans_p_value_counts_every_order(seed):
    ranks = stats.rankdata(np.random.default_rng(seed).integers(0, 4, (5, 3)), axis=1)
    tables = np.array(list(product(*map(permutations, ranks))))
    expected = np.mean(tables.sum(axis=1).var(axis=1) >= ranks.sum(axis=0).var() - 1e-9)
    assert friedman_p(ranks) == pytest.approx(expected)


def test_resampling_agrees_with_counting_and_is_repeatable(monkeypatch):
    ranks = stats.rankdata(np.random.default_rng(1).normal(size=(7, 4)) + np.arange(4) / 3, axis=1)
    exact = friedman_p(ranks)
    monkeypatch.setattr(permutation, "_MOST_CASES", 0)
    assert 0 < abs(friedman_p(ranks) - exact) < 4 * (exact / permutation.RESAMPLES) ** 0.5
    assert friedman_p(ranks) == friedman_p(ranks[::-1, ::-1])
