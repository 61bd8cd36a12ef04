"""DEAP's operators in our loop, and ours in DEAP's."""

import array
import functools
import random
from functools import partial

import moocore
import numpy as np
import pytest
from deap import algorithms, base, tools

from deap_ess import InputError, operators, optimize, problems, variants
from tests.evolution.support import individuals_at, small_problem, two_circles

PROBLEM = small_problem(constraints=lambda x: [1 - x[0], x[1] - 2])
# Its Pareto set runs from (1, 0) up to (1, 1), along the diagonal to (2, 2), and on to (5, 2).
BEST = np.array([two_circles((max(t, 1), min(t, 2))) for t in np.linspace(0, 5, 200)])


def assert_solved(genes):
    assert (genes[:, 0] >= 1).all()
    assert (genes[:, 1] <= 2).all()
    assert moocore.igd_plus(np.array([two_circles(genome) for genome in genes]), BEST) < 1


@pytest.mark.parametrize(
    ("role", "function"),
    [
        ("select", tools.selNSGA2),
        ("select", tools.selSPEA2),
        ("select", partial(tools.selNSGA3, ref_points=tools.uniform_reference_points(2, 19))),
        ("select_parents", tools.selTournamentDCD),
        ("select_parents", tools.selRandom),
        ("select_parents", partial(tools.selTournament, tournsize=2)),
        ("mate", partial(tools.cxBlend, alpha=0.5)),
        ("mate", tools.cxTwoPoint),
        ("mate", partial(tools.cxSimulatedBinaryBounded, eta=20, low=[0, 0], up=[5, 3])),
        ("mutate", partial(tools.mutGaussian, mu=0, sigma=2, indpb=0.2)),
        ("mutate", lambda genes: ([np.nan, genes[1] * 1j],)),
        ("mutate", operators.search_chaotic),
        ("local_search", partial(tools.mutGaussian, mu=0, sigma=0.1, indpb=1)),
        ("local_search", operators.mutate_polynomial),
        ("evaluate", two_circles),
    ],
)
def test_any_function_by_deaps_convention_fills_a_role(role, function):
    toolbox = variants.NSGA2.replace(population=20).toolbox(PROBLEM)
    assert type(toolbox) is base.Toolbox
    toolbox.register(role, function)
    first, again = (optimize(PROBLEM, toolbox, seed=1, evaluations=810) for _ in range(2))
    assert_solved(first.genes)
    assert np.array_equal(first.genes, again.genes)


def test_a_registered_evaluate_replaces_the_problems():
    toolbox = variants.NSGA2.toolbox(PROBLEM)
    toolbox.register("evaluate", lambda x: (x[0], -x[0]))
    result = optimize(PROBLEM, toolbox, seed=0, evaluations=300)
    assert np.array_equal(result.objectives[:, 0], result.genes[:, 0])


@pytest.mark.parametrize("role", ["evaluate", "select", "select_parents", "mate", "mutate", "local_search"])
def test_a_decorated_role_runs_its_decorator(role):
    calls = []

    def counting(function):
        @functools.wraps(function)
        def wrapper(*arguments, **keywords):
            calls.append(role)
            return function(*arguments, **keywords)

        return wrapper

    toolbox = variants.INSGA2.replace(population=20).toolbox(PROBLEM)
    toolbox.decorate(role, counting)
    assert_solved(optimize(PROBLEM, toolbox, seed=0, evaluations=810).genes)
    assert calls


def test_a_users_wrapper_round_our_operator_finds_the_bounds():
    variant = variants.NSGA2.replace(population=20, mate=lambda a, b: operators.mate_sbx(a, b, eta=5))
    assert_solved(optimize(PROBLEM, variant, seed=0, evaluations=810).genes)


def test_a_users_local_search_evaluates_on_the_budget():
    def climb(individual, evaluate):
        tries = [[gene + random.gauss(0, 0.1) for gene in individual] for _ in range(7)]
        return (min(tries, key=lambda genes: sum(evaluate(genes))),)

    calls = []
    problem = small_problem(lambda x: calls.append(1) or two_circles(x))
    result = optimize(problem, variants.NSGA2.replace(local_search=climb), seed=0, evaluations=600)
    assert len(calls) == result.evaluations == 600
    assert result.generations == 3  # each takes 100 + 10 * (7 + 1)


@pytest.mark.parametrize(
    "variant",
    [variants.NSGA2, variants.NSGA3, variants.SPEA2, variants.INSGA2, variants.DEFAULT],
    ids=lambda variant: variant.name,
)
def test_our_toolbox_runs_in_deaps_own_algorithm(variant):
    random.seed(0)
    toolbox = variant.toolbox(PROBLEM)
    final, _ = algorithms.eaMuPlusLambda(
        toolbox.population(n=20), toolbox, 20, 40, 0.6, 0.4, 25, verbose=False
    )
    assert_solved(np.array(final))


@pytest.mark.parametrize("make", [list, np.array, partial(array.array, "d")])
def test_our_operators_change_any_kind_of_individual_in_place(make):
    random.seed(0)
    first, second = make([0.4] * 3), make([0.6] * 3)
    operators.mate_ndx(first, second, low=-9, up=9)
    assert list(first) != [0.4] * 3
    np.testing.assert_allclose(np.add(first, second), 1)


def test_our_selection_honours_deaps_weights():
    class Maximised(base.Fitness):
        weights = (1.0, 1.0)

    individuals = individuals_at([[0, 0], [0, 0]])
    individuals[0].fitness, individuals[1].fitness = Maximised((1, 1)), Maximised((2, 2))
    assert operators.select_crowding(individuals, 1) == [[1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"select": lambda individuals, k: individuals[:3]}, "select returned 3"),
        ({"select": lambda individuals, k: list(range(k))}, "individuals that it was given"),
        ({"mate": lambda a, b: a}, "mate must return a tuple of 2"),
        ({"mutate": lambda genes: (genes[:1],)}, "must keep 2"),
    ],
)
def test_an_operator_that_breaks_the_convention_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        optimize(PROBLEM, variants.NSGA2.replace(**changes), seed=0, evaluations=300)


def test_misuse_is_explained():
    with pytest.raises(InputError, match="low= and up="):
        operators.mate_sbx([0.0], [1.0])
    with pytest.raises(InputError, match="no 'select'"):
        optimize(PROBLEM, base.Toolbox(), seed=0)
    with pytest.raises(InputError, match="made for 'small'"):
        optimize(problems.zdt(1), variants.NSGA2.toolbox(PROBLEM), seed=0)
