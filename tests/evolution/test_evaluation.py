"""Objectives, constraints, signs and whole genes."""

import functools
import random

import numba
import numpy as np
import pytest
from deap import algorithms, tools

from deap_ess import Evaluation, InputError, Problem, optimize, variants

NSGA2 = variants.NSGA2.replace(population=20)


def line(x):
    return x[0], 1 - x[0] + x[1]


def square(evaluate=line, constraints=None, **options):
    return Problem("square", [0, 0], [1, 1], evaluate, constraints, **options)


def simulated():
    last = {}

    def simulate(x):
        last["stress"] = x[0]
        return line(x)

    return square(simulate, lambda x: last["stress"] - 0.3)


def with_one_buffer():
    objectives, limits = np.zeros(2), np.zeros(1)

    def simulate(x):
        objectives[:], limits[:] = line(x), x[0] - 0.3
        return objectives

    return square(simulate, lambda x: limits)


CAPPED = {
    "a simulator's last state": simulated,
    "a simulator's buffers": with_one_buffer,
    "joint": lambda: square(lambda x: Evaluation(line(x), [x[0] - 0.3])),
    "joint, only when broken": lambda: square(lambda x: Evaluation(line(x), 1) if x[0] > 0.3 else line(x)),
    "joint and vectorised": lambda: square(lambda x: Evaluation(line(x.T), x[:, 0] - 0.3), vectorized=True),
    "joint and apart": lambda: square(lambda x: Evaluation(line(x), x[0] - 0.3), lambda x: x[0] - 0.9),
}


def cached(function):
    known = functools.cache(lambda genes, problem: function(genes, problem=problem))
    return lambda individual, problem: tuple(list(known(tuple(individual), problem)))  # noqa: C414


def assert_capped(genes):
    assert 0.25 < np.array(genes)[:, 0].max() <= 0.3


@pytest.mark.parametrize("kind", CAPPED)
@pytest.mark.parametrize("way", ["plain", "decorated", "mapped", "DEAP's loop"])
def test_constraints_belong_to_the_genome_just_evaluated(kind, way):
    problem = CAPPED[kind]()
    toolbox = NSGA2.toolbox(problem)
    if way == "DEAP's loop":
        random.seed(1)
        assert_capped(
            algorithms.eaMuPlusLambda(toolbox.population(20), toolbox, 20, 20, 0.6, 0.4, 20, verbose=False)[0]
        )
        return
    if way == "decorated":
        toolbox.decorate("evaluate", cached)
    if way == "mapped":
        toolbox.register("map", lambda function, items: [function(each) for each in items])
    result = optimize(problem, toolbox, seed=1, evaluations=600)
    assert_capped(result.genes)
    assert result.objectives.tolist() == [list(line(genes)) for genes in result.genes]


def test_a_limit_may_move_between_runs():
    limit = [0.9]
    problem = square(line, lambda x: x[0] - limit[0])
    toolbox = NSGA2.toolbox(problem)
    toolbox.decorate("evaluate", cached)
    optimize(problem, toolbox, seed=1, evaluations=100)
    limit[0] = 0.3
    assert_capped(optimize(problem, toolbox, seed=1, evaluations=600).genes)


@pytest.mark.parametrize(
    "problem",
    [
        square(line, lambda x: x[0] > 0.3),
        square(line, lambda x: [-1.0, bool(x[0] > 0.3)]),
        square(lambda x: Evaluation(line(x), [x[0] > 0.3])),
        square(lambda x: line(x.T), lambda x: x[:, 0] > 0.3, vectorized=True),
    ],
)
def test_a_truth_value_keeps_its_meaning_and_gets_one_warning(problem):
    with pytest.warns(UserWarning, match="True counts as 1") as said:
        assert_capped(optimize(problem, NSGA2, seed=1, evaluations=600).genes)
    assert len(said) == 1


@pytest.mark.parametrize(
    "problem",
    [
        square(line, lambda x: None),
        square(line, lambda x: [0.0, 1.0 if x[0] > 0.5 else None]),
        square(lambda x: Evaluation(line(x), None)),
        square(lambda x: line(x.T), lambda x: None, vectorized=True),
    ],
)
def test_a_constraint_that_returns_nothing_is_refused(problem):
    with pytest.raises(InputError, match="returned None"):
        optimize(problem, NSGA2, seed=1, evaluations=40)


def closest(x):
    return [min(x[0], 0.3), x[1]]


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("on_toolbox", [False, True])
@pytest.mark.parametrize("kind", ["delta", "closest"])
def test_deaps_penalties_push_the_right_way(kind, on_toolbox, maximize):
    sign = -1 if maximize else 1

    def evaluate(x):
        return sign * x[0], sign * (1 - x[0] + x[1])

    if kind == "delta":
        penalty = tools.DeltaPenalty(lambda x: x[0] <= 0.3, sign * 9.0, lambda x: x[0])
    else:
        penalty = tools.ClosestValidPenalty(lambda x: x[0] <= 0.3, closest, 5.0, lambda *_: 1.0)
    problem = square(evaluate if on_toolbox else penalty(evaluate), maximize=maximize)
    toolbox = NSGA2.toolbox(problem)
    if on_toolbox:
        toolbox.decorate("evaluate", penalty)
    assert_capped(optimize(problem, toolbox, seed=1, evaluations=600, initial=[[1, 1]]).genes)


def test_maximising_is_minimising_the_negative():
    plain = optimize(square(), NSGA2, seed=1, evaluations=400)
    turned = square(lambda x: (-x[0], line(x)[1]), maximize=[True, False])
    result = optimize(turned, NSGA2, seed=1, evaluations=400)
    for own, other in zip((result, *result.history), (plain, *plain.history), strict=True):
        assert np.array_equal(own.objectives, other.objectives[::-1] * [-1, 1])
    assert np.array_equal(result.genes, plain.genes[::-1])
    assert result.individuals[0].fitness.values == tuple(result.objectives[0])
    assert result.individuals[0].fitness.weights == (1, -1)


@pytest.mark.parametrize(
    "variant",
    [
        NSGA2,
        variants.INSGA2,
        variants.DEFAULT,
        NSGA2.replace(mate=functools.partial(tools.cxBlend, alpha=0.5)),
    ],
)
def test_whole_genes_are_whole_wherever_they_are_seen(variant):
    seen = []
    problem = Problem(
        "p",
        [-0.5, 0],
        [5.5, 1],
        lambda x: seen.append(x[0]) or (x[0] + x[1], 2 * x[0]),
        integer=[True, False],
        maximize=[False, True],
    )
    result = optimize(problem, variant, seed=1, evaluations=600)
    assert sorted(set(seen)) == result.genes[:, 0].tolist() == [0, 1, 2, 3, 4, 5]


def test_whole_numbers_are_sampled_evenly_and_small_steps_still_move_them():
    problem = Problem("p", [0] * 30, [2] * 30, lambda x: (x.sum(), x.sum()), integer=True)
    first = optimize(problem, variants.NSGA2, seed=1, evaluations=100).population.genes
    assert np.bincount(first.astype(int).ravel()) == pytest.approx([1000] * 3, abs=104)  # four sigma
    stuck = optimize(problem, NSGA2, seed=1, generations=60, initial=np.ones((20, 30)))
    assert stuck.objectives[0, 0] < 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"integer": [0, 1]}, "True, False or one of those for each gene"),
        ({"integer": [True]}, "2 genes but 1 integer flags"),
        ({"maximize": (-1.0, 1.0)}, "for each objective"),
        ({"maximize": [True] * 3}, "returned 2 objectives"),
        ({"maximize": [True] * 3, "labels": ["a", "b"]}, "3 objectives but 2 labels"),
        ({"reference_point": [1, 1, 1]}, "3 numbers in reference_point"),
        ({"reference_point": [1, np.inf]}, "a number for each objective"),
    ],
)
def test_flags_that_do_not_fit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        square(**options).check()


def test_an_integer_gene_needs_a_whole_number_between_its_bounds():
    with pytest.raises(InputError, match=r"none lies from 0.2 to 0.8"):
        Problem("p", [0.2], [0.8], line, integer=True)


def test_draws_in_compiled_functions_follow_the_seed_and_leave_the_callers_alone():
    @numba.njit
    def noise(seed):
        if seed:
            np.random.seed(seed)  # noqa: NPY002
            random.seed(seed)
        return np.random.random() + random.random()  # noqa: NPY002

    expected = noise(7), noise(0)
    noise(7)
    problem = square(lambda x: (noise(0), x[0]), noise_samples=0)
    first, again, other = (
        optimize(problem, NSGA2, seed=seed, evaluations=20).population for seed in (1, 1, 2)
    )
    assert np.array_equal(first.objectives, again.objectives)
    assert not set(first.objectives[:, 0]) & set(other.objectives[:, 0])
    assert noise(0) == expected[1]
