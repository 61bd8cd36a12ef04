import random

import moocore
import numpy as np
import pytest

from deap_ess import InputError, Problem, operators, optimize, problems, variants
from tests.evolution.support import small_problem, two_circles

VARIANTS = [variants.NSGA2, variants.NSGA3, variants.SPEA2, variants.INSGA2, variants.DEFAULT]
each_variant = pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: variant.name)


@each_variant
@pytest.mark.parametrize(("population", "budget"), [(2, 51), (7, 7), (7, 100), (20, 333)])
def test_the_budget_is_spent_exactly_as_counted_at_the_problem(variant, population, budget):
    calls = []
    problem = small_problem(lambda x: calls.append(1) or two_circles(x))
    result = optimize(problem, variant.replace(population=population), seed=0, evaluations=budget)
    assert result.evaluations == len(calls) == budget


def test_a_budget_in_generations():
    result = optimize(problems.zdt(1), variants.NSGA2, seed=0, generations=12)
    assert (result.generations, result.evaluations) == (12, 1300)


@each_variant
def test_the_seed_alone_decides_the_result(variant):
    first, again, other = (
        optimize(problems.zdt(1), variant, seed=seed, evaluations=2000) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.genes, again.genes)
    assert not np.array_equal(first.genes, other.genes)


def test_the_callers_global_generators_are_left_alone():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    optimize(problems.zdt(1), variants.NSGA2, seed=1, evaluations=200)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002


@each_variant
def test_the_result_is_a_feasible_front_of_its_own_genes(variant):
    problem = small_problem(constraints=lambda x: [x[0] + x[1] - 6, 1 - x[0]])
    result = optimize(problem, variant, seed=0, evaluations=2000)
    assert len(result.genes) > 50
    assert (result.genes.sum(axis=1) <= 6).all()
    assert (result.genes[:, 0] >= 1).all()
    assert moocore.is_nondominated(result.objectives).all()
    assert np.array_equal(result.objectives, [two_circles(genes) for genes in result.genes])


@each_variant
def test_every_variant_gets_near_the_true_fronts(variant):
    # The best of 25,000 random points is at 1.6 on ZDT1 and 0.2 on DTLZ2.
    for problem, within in ((problems.zdt(1), 0.03), (problems.dtlz2(), 0.08)):
        result = optimize(problem, variant, seed=0, evaluations=25_000)
        assert moocore.igd_plus(result.objectives, problem.true_front().objectives) < within


@each_variant
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_broken_objective_makes_its_individual_infeasible(variant, bad):
    result = optimize(
        small_problem(lambda x: (bad, 0) if x[0] < 2 else two_circles(x)), variant, seed=0, evaluations=800
    )
    assert len(result.genes)
    assert (result.genes[:, 0] >= 2).all()


@each_variant
@pytest.mark.parametrize(
    "problem",
    [
        small_problem(lambda x: (np.nan, np.nan)),
        small_problem(constraints=lambda x: [1 + x[0]]),
        small_problem(constraints=lambda x: [np.nan]),
    ],
)
def test_nothing_feasible_gives_an_empty_front(variant, problem):
    result = optimize(problem, variant, seed=0, evaluations=400)
    assert result.objectives.shape == result.genes.shape == (0, 2)


@each_variant
@pytest.mark.parametrize("scale", [0.0, 1e-310, 1e308])
def test_flat_tiny_and_huge_objectives_are_survived(variant, scale):
    problem = Problem("odd", [-1], [1], lambda x: (scale * x[0], -scale * x[0]))
    result = optimize(problem, variant, seed=0, evaluations=600)
    assert len(result.objectives) >= (1 if scale == 0 else 2)
    assert np.isfinite(result.genes).all()


def test_history_has_the_same_marks_for_every_variant_and_never_looks_ahead():
    plain, searching = (optimize(problems.zdt(1), each, seed=0, evaluations=5000) for each in VARIANTS[::3])
    marks = [point.evaluations for point in plain.history]
    assert marks == [point.evaluations for point in searching.history] == sorted(set(marks))
    assert (marks[0], marks[-1]) == (100, 5000)
    for point in plain.history[::4]:
        stopped = optimize(problems.zdt(1), variants.NSGA2, seed=0, evaluations=point.evaluations)
        assert np.array_equal(point.objectives, stopped.objectives)


def test_only_the_mutation_rates_share_of_offspring_is_mutated():
    calls = []
    variant = variants.NSGA2.replace(mutate=calls.append, mutation_rate=0.1)
    optimize(problems.zdt(1), variant, seed=0, generations=100)
    assert len(calls) == pytest.approx(1000, abs=120)  # four standard deviations


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"evaluations": 50}, "50 evaluations is below the population of 100"),
        ({"evaluations": 100.5}, "100.5"),
        ({"evaluations": 500, "generations": 5}, "give one"),
        ({"generations": 0}, "generations must be"),
        ({"seed": None}, "seed must be"),
        ({"seed": -1}, "not -1"),
    ],
)
def test_bad_budgets_and_seeds_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        optimize(small_problem(), variants.NSGA2, **({"seed": 0} | arguments))


def test_a_count_of_objectives_that_changes_is_refused():
    calls = []
    problem = small_problem(lambda x: calls.append(1) or [1.0] * (2 + (len(calls) > 100)))
    with pytest.raises(InputError, match="2 objectives at first and 3 later"):
        optimize(problem, variants.NSGA2, seed=0, evaluations=300)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population": 1}, "population must be .* not 1"),
        ({"crossover_rate": 90}, "not 90"),
        ({"mate": operators.select_crowding}, "select_crowding cannot be the mate"),
        ({"mutate": "gaussian"}, "not 'gaussian'"),
        ({"crossover": operators.mate_ndx}, "no 'crossover'"),
        ({"name": ""}, "name"),
    ],
)
def test_bad_variants_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        variants.NSGA2.replace(**changes)
