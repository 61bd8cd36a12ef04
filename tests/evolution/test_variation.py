"""Crossover, mutation and local search against their equations, or against DEAP's."""

import random

import numpy as np
import pytest
from deap import tools
from scipy import stats

from deap_ess import operators
from deap_ess.evolution.budget import Budget
from deap_ess.evolution.kernels.rng import new_stream
from deap_ess.evolution.operators.chaotic import chaotic_steps
from tests.evolution.support import population_at, run_within

SAMPLES = 20_000


def children(operator, first, second, low, high, rate=1.0, **options):
    population = population_at([[0, 1], [1, 0]], genes=[[first], [second]])
    run = run_within([low], [high], crossover_rate=rate)
    return operator.whole(run, population, np.tile([0, 1], SAMPLES), **options).reshape(-1, 2).T


def test_ndx_spread_is_half_normal_with_a_fair_sign():
    first, second = children(operators.mate_ndx, 1, 3, -100, 100)
    np.testing.assert_allclose(first + second, 4)
    assert stats.kstest(abs(first - second) / 2, stats.halfnorm(scale=1.481).cdf).pvalue > 0.001
    assert stats.binomtest(int((first > second).sum()), SAMPLES).pvalue > 0.001


def test_pairs_mate_at_the_crossover_rate():
    first, _ = children(operators.mate_ndx, 1, 3, -100, 100, rate=0.9)
    assert stats.binomtest(int((first != 1).sum()), SAMPLES, 0.9).pvalue > 0.001


@pytest.mark.parametrize(("eta", "parents"), [(20, (0.4, 0.6)), (2, (0.02, 0.7)), (0.5, (1.0, 0.3))])
def test_sbx_children_are_distributed_as_deaps(eta, parents):
    random.seed(0)
    theirs = [tools.cxSimulatedBinaryBounded([parents[0]], [parents[1]], eta, 0, 1) for _ in range(SAMPLES)]
    ours = children(operators.mate_sbx, *parents, 0, 1, eta=float(eta))
    for own, expected in zip(ours, np.array(theirs)[:, :, 0].T, strict=True):
        assert stats.ks_2samp(own, expected, method="asymp").pvalue > 0.001


@pytest.mark.parametrize(("eta", "gene"), [(20, 5), (2, 2.1), (0, 9.5)])
def test_mutants_are_distributed_as_deaps(eta, gene):
    random.seed(0)
    (theirs,) = tools.mutPolynomialBounded([gene] * SAMPLES, eta, 2, 10, indpb=1)
    ours = np.full((SAMPLES, 1), float(gene))
    operators.mutate_polynomial.whole(run_within([2], [10]), ours, eta=float(eta), indpb=1.0)
    assert stats.ks_2samp(ours[:, 0], theirs, method="asymp").pvalue > 0.001


@pytest.mark.parametrize("indpb", [0.0, 1e-12, 0.01, 0.1, 0.9, 1.0, None])
def test_each_gene_mutates_at_the_rate(indpb):
    rate = 1 / 5 if indpb is None else indpb
    genes, options = np.full((SAMPLES, 5), 0.5), operators.mutate_polynomial.checked({"indpb": indpb})
    operators.mutate_polynomial.whole(run_within([0] * 5, [1] * 5), genes, **options)
    for changed in (genes != 0.5).sum(axis=0):
        assert stats.binomtest(int(changed), SAMPLES, rate).pvalue > 0.0002


def steps(chaos, count, generation):
    bounds = np.full(len(chaos), -10.0), np.full(len(chaos), 10.0)
    origin = np.zeros((1, len(chaos)))
    return chaotic_steps(new_stream(0), np.array(chaos), origin, np.zeros(count, int), *bounds, generation)


def test_chaotic_steps_follow_equation_18():
    logistic = np.array([[0.2, 0.9], [0.64, 0.36], [0.9216, 0.9216]])
    np.testing.assert_allclose(steps([0.2, 0.9], 3, generation=4), 20 * (2 * logistic - 1) / 4)


def test_a_sequence_on_a_fixed_point_restarts():
    for column in steps([0.0, 0.25, 0.5, 0.75, 1.0], 30, generation=4).T:
        assert len(set(column[3:])) == 27


FRONT = [[0, 10], [5, 5], [10, 0]]


def searched(answer, violation=0.0, budget=100, **options):
    """Search from FRONT, where every neighbour turns out to have the objectives `answer`."""

    def measure(genes):
        return np.tile(np.array(answer, float), (len(genes), 1)), np.full(len(genes), violation)

    run = run_within([0], [1], measure=measure, budget=Budget(budget), generation=1)
    population = population_at(FRONT)
    operators.search_chaotic.whole(run, population, **({"elite": 1.0} | options))
    return population.objectives.tolist(), run.evaluations


def test_a_neighbour_replaces_whom_it_dominates_and_then_the_search_stops():
    assert searched([0, 0]) == ([[0, 0]] * 3, 3)


def test_a_fitter_neighbour_replaces_all_but_the_ends():
    assert searched([1, 6]) == ([[0, 10], [1, 6], [10, 0]], 3 + 2 + 2)


@pytest.mark.parametrize(("answer", "violation"), [([4, 7], 0.0), ([0, 0], 1.0), ([np.nan, 0], 0.0)])
def test_a_less_fit_or_infeasible_neighbour_replaces_nobody(answer, violation):
    assert searched(answer, violation) == (FRONT, 9)


def test_the_search_keeps_to_its_elite_its_tries_and_the_budget():
    assert searched([9, 9], elite=0.1, tries=5)[1] == 5
    assert searched([9, 9], budget=4)[1] == 4


def test_jumps_fade_and_have_log_uniform_lengths():
    genes = np.zeros((SAMPLES, 4))
    operators.mutate_fading.whole(run_within([0] * 4, [10] * 4, progress=0.75), genes, genes_each=2.0)
    upward = genes[genes > 0]  # the other half are clipped back to the bound
    assert stats.binomtest(len(upward), genes.size, 2 / 4 * 0.25 / 2).pvalue > 0.001
    assert stats.kstest(upward, stats.loguniform(0.3, 10).cdf).pvalue > 0.001


def test_differential_steps_are_scaled_differences_and_momentum_follows_the_front():
    def front_at(offset):
        return population_at([[0, 1], [1, 0]], genes=[[offset], [offset + 1]])

    run, parents = run_within([-99], [99]), np.zeros(SAMPLES, int)
    moves = operators.mate_differential.whole(run, front_at(0), parents, scale=2.0)[:, 0]
    borrowed = np.isin(moves, [0, 1])
    assert stats.binomtest(int(borrowed.sum()), SAMPLES, 0.06).pvalue > 0.001
    assert stats.kstest(abs(moves[~borrowed]), stats.uniform(1, 2).cdf).pvalue > 0.001
    onward = operators.mate_differential.whole(run, front_at(10), parents, momentum=1.0)[:, 0]
    assert stats.kstest(onward, stats.uniform(10, 15).cdf).pvalue > 0.001


@pytest.mark.parametrize("sticky", [0.0, 0.7, 1.0])
def test_sticky_moves_leave_a_gene_on_its_bound(sticky):
    population = population_at([[0, 1], [1, 0]], genes=[[0], [1]])
    parents = np.zeros(SAMPLES, int)
    moves = operators.mate_differential.whole(run_within([0], [9]), population, parents, sticky=sticky)
    # Of the moves that are free to, half lead inwards.
    assert stats.binomtest(int((moves > 0).sum()), SAMPLES, (1 - sticky) / 2).pvalue > 0.001
