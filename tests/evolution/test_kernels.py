import numpy as np
import pytest
from deap.tools import emo
from scipy import stats

from deap_ess.evolution.kernels import fastmath
from deap_ess.evolution.kernels.rng import new_stream, permutations, uniforms
from deap_ess.evolution.kernels.sorting import argsort
from tests.evolution.support import beats, individuals_at, on_sphere, population_at


@pytest.mark.parametrize(
    ("ours", "exact", "points"),
    [
        (fastmath.log, np.log, np.geomspace(1e-300, 1e300, 2001)),
        (fastmath.log, np.log, np.linspace(0.5, 2, 2001)),
        (fastmath.exp, np.exp, np.linspace(-299, 299, 2001)),
        (fastmath.cos, np.cos, np.linspace(0, 1.5, 201)),
    ],
)
def test_elementary_functions_match_the_library(ours, exact, points):
    np.testing.assert_allclose([ours(x) for x in points], exact(points), rtol=2e-11)


@pytest.mark.parametrize("exponent", [1, 2, 16, 21, 63, 64, 2.5, 1 / 21, 1e6])
def test_powers_match_the_library_by_squaring_or_by_logarithms(exponent):
    bases = np.r_[0, np.geomspace(1e-12, 1, 500)]
    fastmath.powers(found := bases.copy(), float(exponent))
    np.testing.assert_allclose(found, bases**exponent, rtol=1e-9, atol=1e-14)


def test_draws_are_uniform_and_unrelated_within_and_between_seeds():
    first, second = uniforms(new_stream(0), 50_000), uniforms(new_stream(1), 50_000)
    assert stats.kstest(first, "uniform").pvalue > 0.001
    assert stats.pearsonr(first[1:], first[:-1]).pvalue > 0.001
    assert stats.pearsonr(first, second).pvalue > 0.001


def test_every_shuffle_is_as_likely():
    shuffles, counts = np.unique(
        permutations(new_stream(0), 4, 48_000).reshape(-1, 4), axis=0, return_counts=True
    )
    assert len(shuffles) == 24
    assert (np.sort(shuffles) == np.arange(4)).all()
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("count", [0, 1, 2, 33, 500])
def test_sort_is_numpys_stable_sort(count):
    rng = np.random.default_rng(count)
    for keys in (
        rng.normal(size=count),
        rng.integers(3, size=count).astype(float),
        rng.lognormal(0, 30, count),
        rng.choice([np.inf, 1e308, -1e308, 0.5], count),
        rng.choice([0, 5e-324], count),
    ):
        assert argsort(keys).tolist() == np.argsort(keys, kind="stable").tolist()


@pytest.mark.parametrize("objectives", [2, 3, 5])
@pytest.mark.parametrize("levels", [4, 10**9], ids=["ties", "distinct"])
def test_ranks_are_deaps(objectives, levels):
    rng = np.random.default_rng(objectives)
    for count in (1, 2, 7, 60, 150):
        population = population_at(rng.integers(levels, size=(count, objectives)))
        population.judge()
        for rank, front in enumerate(emo.sortNondominated(individuals_at(population.objectives), count)):
            assert {population.rank[individual[0]] for individual in front} == {rank}


@pytest.mark.parametrize("objectives", [2, 3])
def test_crowding_is_deaps(objectives):
    rng = np.random.default_rng(objectives)
    for points in (on_sphere(rng, 40, objectives) * 1000, rng.random((120, objectives))):
        population, individuals = population_at(points), individuals_at(points)
        population.judge()
        for front in emo.sortNondominated(individuals, len(points)):
            emo.assignCrowdingDist(front)
        # DEAP takes the mean over the objectives, and eq. 12 the sum.
        expected = [objectives * individual.fitness.crowding_dist for individual in individuals]
        np.testing.assert_allclose(population.crowding, expected)


@pytest.mark.parametrize("objectives", [2, 3])
def test_rank_is_one_more_than_the_worst_constrained_dominator(objectives):
    rng = np.random.default_rng(0)
    points, violation = rng.integers(5, size=(80, objectives)), rng.choice([0, 0, 0, 0.5, 2, np.inf], 80)
    population = population_at(points, violation)
    population.judge()
    for row in range(80):
        ahead = [i for i in range(80) if beats(points[i], violation[i], points[row], violation[row])]
        assert population.rank[row] == 1 + max(population.rank[ahead], default=-1)
