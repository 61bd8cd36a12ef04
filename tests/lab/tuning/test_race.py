"""The search itself, on losses that cost nothing."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from deap_ess import operators, variants
from deap_ess.lab.tuning.race import Search, rank_test
from deap_ess.lab.tuning.sampler import Sampler

SPACE = {
    "mate.eta": (2.0, 40.0),
    "population": range(10, 201, 2),
    "mate": [operators.mate_ndx, operators.mate_sbx],
    "mutation_rate": (0.2, 1.0),
}


def searched(space, loss, runs, problems=2, seed=0, **options):
    sampler, rng = Sampler(variants.NSGA2, space), np.random.default_rng(seed)

    @cache
    def run(configuration, _):
        return loss(sampler.values(configuration.changes), rng)

    def measure(configurations, instances):
        return np.array([[run(each, instance) for instance in instances] for each in configurations])

    search = Search(sampler, measure, problems, runs, seed, **options)
    return sampler.values(search.run().changes), search, run.cache_info().currsize


def bowl(values, rng):
    return (
        np.log(values["population"] / 30) ** 2
        + np.log(values.get("mate.eta", 40) / 5) ** 2
        + rng.normal(0, 0.1)
    )


def test_the_optimum_of_a_noisy_bowl_is_found_with_an_option_of_one_operator():
    for seed in range(3):
        best, search, _ = searched(SPACE, bowl, 300, seed=seed)
        assert 20 <= best["population"] <= 44
        assert 3 <= best["mate.eta"] <= 8
        for each in search.tried:
            assert "mate.eta" not in each.changes or "mate" not in each.changes
            assert each.changes.get("population", 100) in SPACE["population"]
            assert 0.2 <= each.changes.get("mutation_rate", 1) <= 1


@pytest.mark.parametrize(("runs", "problems"), [(20, 1), (21, 4), (37, 3), (100, 20), (150, 7)])
@pytest.mark.parametrize("loss", [bowl, lambda _, rng: rng.random(), lambda *_: np.inf])
def test_it_spends_nearly_all_of_its_runs_and_no_more(runs, problems, loss):
    _, search, spent = searched(SPACE, loss, runs, problems)
    assert spent == sum(len(each.instances) for each in search.tried)
    assert runs - 2 * len(search.elites[0].instances) - 2 <= spent <= runs
    assert {instance % problems for instance in search.elites[0].instances} == set(range(problems))


def test_the_base_keeps_its_place_if_all_tie():
    assert searched(SPACE, lambda *_: 0.0, 60)[1].elites[0].changes == {}


def test_a_small_space_is_tried_once_each_but_for_what_is_not_allowed():
    space = {"population": [10, 20, 50, 100]}
    best, search, spent = searched(
        space, lambda v, _: v["population"], 600, allowed=lambda c: c != {"population": 10}
    )
    assert (best, len(search.tried)) == ({"population": 20}, 3)
    assert spent < 30


def test_the_rank_test_is_a_two_way_analysis_of_the_ranks():
    """Conover's test is Fisher's least significant difference on ranks, here from the residuals."""
    losses = np.random.default_rng(0).normal(np.linspace(0, 2, 12)[:, None], 1, (12, 5)).round()
    ranks = stats.rankdata(losses, axis=0)
    means = ranks.mean(axis=1)
    variance = ((ranks - means[:, None]) ** 2).sum() / (11 * 4)
    expected = stats.t.sf((means - means.min()) / np.sqrt(2 * variance / 5), 11 * 4) < 0.1
    assert rank_test(losses)[1].tolist() == expected.tolist()
    assert 0 < expected.sum() < 11
