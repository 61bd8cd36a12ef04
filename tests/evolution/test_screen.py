"""The role `screen`, and the surrogate that fills it."""

import random
from functools import partial

import moocore
import numpy as np
import pytest
from deap import base, creator, tools
from scipy.interpolate import RBFInterpolator

from deap_ess import InputError, Problem, operators, optimize, problems, variants
from deap_ess.evolution.kernels import rbf
from deap_ess.evolution.operators import surrogate
from tests.evolution.support import on_sphere, population_at, run_within
from tests.evolution.test_one_objective import bowl, watched

PLAIN = variants.GA.replace(population=12, offspring=4)
SCREENED = PLAIN.replace(screen=operators.screen_surrogate)


def values(problem, variant, evaluations):
    return [optimize(problem, variant, seed=seed, evaluations=evaluations).objectives for seed in range(3)]


def picks(known, objectives, children, count, violation=None, categorical=(), **options):
    run = run_within([0], [1])
    run.categorical = np.array(categorical, bool)
    evaluated = population_at(objectives, violation, known)
    return operators.screen_surrogate.whole(
        run, evaluated, np.array(children, float), count, **options
    ).tolist()


def test_the_interpolation_agrees_with_scipy_and_with_leaving_a_point_out():
    rng = np.random.default_rng(0)
    known, new = rng.uniform(-1, 1, (60, 2)), rng.uniform(-0.8, 0.8, (20, 2))
    heights = np.sin(2 * known[:, :1]) * known[:, 1:]
    predicted, left_out = rbf.Interpolation(known, new).predict(heights)
    assert predicted == pytest.approx(RBFInterpolator(known, heights, kernel="cubic")(new), abs=2e-3)
    assert left_out[0] == pytest.approx(
        rbf.Interpolation(known[1:], known[:1]).predict(heights[1:])[0][0], abs=1e-4
    )


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_reach_measures_hypervolume(objectives):
    rng = np.random.default_rng(0)
    front, directions = on_sphere(rng, 8, objectives), on_sphere(rng, 50_000, objectives).T
    volumes = [
        (surrogate._reach(each, directions).max(axis=0) ** objectives).mean() for each in (front, front[:1])
    ]
    exact = [moocore.hypervolume(each, ref=[1.4] * objectives) for each in (front, front[:1])]
    assert volumes[0] / volumes[1] == pytest.approx(exact[0] / exact[1], rel=0.03)


def test_the_widest_gaps_of_a_front_are_filled_first():
    known = np.array([[0], [0.05], [0.1], [0.6], [0.65], [1]])
    children = [[0.02], [0.34], [0.35], [0.36], [0.62], [0.82]]
    first, second = picks(known, np.hstack((known, 1 - known)), children, 2)
    assert (first in (1, 2, 3), second) == (True, 5)


def test_repeats_come_last():
    known = np.array([[0.0], [1], [2], [3]])
    assert picks(known, known, [[0], [2.5], [2.5], [1.5]], 4)[:2] == [3, 1]
    assert sorted(picks(known, known, [[0]] * 3, 3)) == [0, 1, 2]


def test_a_choice_has_no_order():
    """An untried choice is as promising whatever its number, and so the real gene decides."""
    known = np.array([[choice, x] for choice in (0, 1, 2) for x in (0, 0.5, 1)])
    cost = 5 * known[:, :1] + known[:, 1:]
    assert picks(known, cost, [[3, 0.6], [4, 0.4]], 1, categorical=[True, False]) == [1]
    assert picks(known, cost, [[3, 0.6], [4, 0.4]], 1) == [0]


def test_only_so_many_points_are_fitted(monkeypatch):
    sizes, inverse = [], np.linalg.inv
    monkeypatch.setattr(np.linalg, "inv", lambda matrix: sizes.append(len(matrix)) or inverse(matrix))
    few = SCREENED.replace(screen=partial(operators.screen_surrogate, points=30))
    optimize(problems.zdt(1, 5), few, seed=0, evaluations=100)
    assert (sizes[0], max(sizes)) == (12, 30)


def test_a_screen_spends_the_budget_exactly_and_far_better():
    problem, seen = watched()
    screened = values(problem, SCREENED, 122)
    assert [len(each) for each in seen[:29]] == [12, *[4] * 27, 2]
    assert np.max(screened) < 0.1 * np.min(values(problem, PLAIN, 122))


@pytest.mark.parametrize("trouble", ["constraint", "failure"])
def test_it_learns_where_not_to_look(trouble):
    """The best of the half in which the first gene is at least 2 is (2 - 0.3)^2."""
    if trouble == "failure":
        problem, _ = watched(lambda x: np.where(x[:, 0] < 2, np.nan, bowl(x)))
    else:
        problem, _ = watched(constraints=lambda x: 2 - x[:, 0])
    assert np.median(values(problem, SCREENED, 200)) < 1.7**2 + 0.2


def test_most_evaluations_succeed_where_the_front_runs_along_failures():
    """Half of the box fails, and all of that half would dominate the front."""
    problem = Problem("edge", [0, 0], [1, 1], lambda x: tuple(x) if x.sum() >= 1 else None)
    for seed in range(3):
        assert optimize(problem, seed=seed, evaluations=100).failed_evaluations < 50


@pytest.mark.parametrize("function", [np.zeros_like, lambda x: x * np.nan, lambda x: 1e300 * (x > 0.5)])
@pytest.mark.parametrize("upper", [0, 1])
def test_nothing_to_learn_from(function, upper):
    problem = Problem("p", [0, 0], [upper, upper], function, vectorized=True)
    assert optimize(problem, SCREENED, seed=0, evaluations=40).evaluations == 40


def test_a_small_space_is_searched_without_repeats():
    problem, seen = watched(lower=[0] * 3, upper=[3] * 3, integer=True)
    optimize(problem, SCREENED, seed=0, evaluations=48)
    assert len(np.unique(np.concatenate(seen), axis=0)) == len(np.unique(seen[0], axis=0)) + 36


@pytest.mark.parametrize("variant", [variants.DEFAULT, variants.INSGA2, variants.NSGA3], ids=lambda v: v.name)
def test_it_is_a_factor_of_any_variant(variant):
    family = variants.factorial(
        variant.replace(population=12, offspring=4), screen=operators.screen_surrogate
    )
    assert family[1].name == f"{variant.name} + surrogate"
    off, on = (values(problems.zdt(1, 6), each, 160) for each in family)
    volume = partial(moocore.hypervolume, ref=[1.1, 3])
    assert np.mean([*map(volume, on)]) > np.mean([*map(volume, off)])


def test_a_toolbox_with_no_bounds():
    creator.create("LeastScreened", base.Fitness, weights=(-1.0,))
    creator.create("Screened", list, fitness=creator.LeastScreened)
    toolbox = base.Toolbox()
    toolbox.register("individual", tools.initRepeat, creator.Screened, partial(random.gauss, 0, 3), 4)
    toolbox.register("evaluate", lambda x: (sum(each**2 for each in x),))
    toolbox.register("mate", tools.cxBlend, alpha=0.5)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.3, indpb=0.3)
    toolbox.register("select", operators.select_crowding)
    toolbox.register("screen", operators.screen_surrogate)
    try:
        variant = variants.from_toolbox(toolbox, "v", population=12, offspring=4, mutation_rate=0.5)
        assert np.max(values(Problem.from_toolbox(toolbox, "p"), variant, 60)) < 0.01
    finally:
        del creator.LeastScreened, creator.Screened


def test_a_screen_of_ones_own():
    shown = []

    def oracle(children, k, evaluated, context):
        shown.append((len(children), len(evaluated), context.generation))
        assert evaluated.objectives[:, 0] == pytest.approx(bowl(evaluated.genes))
        return sorted(children, key=lambda child: bowl(np.array([child])))[:k]

    assert np.max(values(watched()[0], PLAIN.replace(screen=oracle), 120)) < 0.01
    assert shown[:2] == [(500, 12, 1), (500, 16, 2)]
    for wrong in (lambda children, k: children[:1] * k, lambda children, k: None):
        with pytest.raises(InputError, match="screen must return 4 of the children"):
            optimize(watched()[0], PLAIN.replace(screen=wrong), seed=0, evaluations=50)


def test_misuse_is_named():
    with pytest.raises(InputError, match="register it as screen"):
        PLAIN.replace(select=operators.screen_surrogate)
    with pytest.raises(InputError, match="points must be a whole number from 10"):
        PLAIN.replace(screen=partial(operators.screen_surrogate, points=3))
    with pytest.raises(InputError, match="as a variant's screen"):
        operators.screen_surrogate([[0.0]], 1)
