"""GA, DE and CMA-ES, and every operator with one objective."""

import pickle
import random

import numpy as np
import pytest
from deap import base, creator, tools

from deap_ess import InputError, Problem, optimize, problems, variants
from deap_ess.evolution.strategies import cmaes
from tests.evolution.support import EVERY_OPERATOR, survivors

EACH = pytest.mark.parametrize("variant", [variants.GA, variants.DE, variants.CMAES], ids=lambda v: v.name)
STRATEGIES = pytest.mark.parametrize("variant", [variants.DE, variants.CMAES], ids=lambda v: v.name)


def bowl(genes):
    return ((genes - 0.3) ** 2).sum(axis=1)


def watched(function=bowl, lower=(-5,) * 5, upper=(5,) * 5, **options):
    """A problem, and the batches that it has evaluated."""
    seen = []

    def evaluate(genes):
        seen.append(genes.copy())
        return function(genes)

    return Problem("watched", lower, upper, evaluate, vectorized=True, **options), seen


def best(problem, variant, evaluations, seed=0):
    return optimize(problem, variant, seed=seed, evaluations=evaluations).objectives.item()


@EACH
def test_the_budget_is_spent_exactly_and_the_best_of_all_is_returned(variant):
    problem, seen = watched()
    result = optimize(problem, variant, seed=0, evaluations=777)
    genes = np.concatenate(seen)
    assert len(genes) == result.evaluations == 777
    assert np.abs(genes).max() <= 5
    assert result.objectives.tolist() == [[bowl(genes).min()]] == [bowl(result.genes).tolist()]
    assert best(problem, pickle.loads(pickle.dumps(variant)), 777) == result.objectives.item()
    assert best(problem, variant, 777, seed=1) != result.objectives.item()


@EACH
def test_a_budget_in_generations(variant):
    problem, seen = watched()
    assert optimize(problem, variant, seed=0, generations=7).generations == 7 == len(seen) - 1


@EACH
def test_a_maximum_in_a_corner_with_a_fixed_gene(variant):
    problem, _ = watched(lambda x: x[:, 0] - x[:, 1] + x[:, 2], [0, -2, 7], [1, 3, 7], maximize=True)
    assert best(problem, variant, 5000) == pytest.approx(1 + 2 + 7, abs=1e-3)


@EACH
def test_whole_genes_beside_real_ones(variant):
    target, integer = np.array([1, 0, 1, 40, -7, 0.25]), [True] * 5 + [False]
    bounds = [0, 0, 0, -50, -7, -1], [1, 1, 1, 50, 9, 1]
    problem, seen = watched(lambda x: ((x - target) ** 2).sum(axis=1), *bounds, integer=integer)
    assert best(problem, variant, 6000) < 1e-4
    genes = np.concatenate(seen)
    assert (genes[:, :5] % 1 == 0).all()
    assert ((genes >= bounds[0]) & (genes <= bounds[1])).all()


@EACH
def test_an_optimum_on_a_constraint(variant):
    """On the unit ball, a sum of three genes is least at -sqrt(3)."""
    inside = lambda x: (x**2).sum(axis=1) - 1  # noqa: E731
    problem, _ = watched(lambda x: x.sum(axis=1), [-5] * 3, [5] * 3, constraints=inside)
    assert 0 <= best(problem, variant, 10_000) + 3**0.5 + 1e-12 < (0.05 if variant is variants.GA else 1e-6)


@EACH
@pytest.mark.parametrize("failure", [np.nan, -np.inf])
def test_failures_in_most_of_the_box(variant, failure):
    problem, _ = watched(lambda x: np.where((x[:, :2] < 0).any(axis=1), failure, bowl(x)))
    assert 0 <= best(problem, variant, 10_000) < 1e-3


@EACH
@pytest.mark.parametrize("upper", [0, 1])
def test_nothing_to_learn_from(variant, upper):
    flat, _ = watched(lambda x: np.ones(len(x)), [0], [upper])
    assert best(flat, variant, 3000) == 1
    result = optimize(watched(lambda x: x[:, 0] * np.nan, [0], [upper])[0], variant, seed=0, evaluations=3000)
    assert (len(result.objectives), result.evaluations) == (0, 3000)


@STRATEGIES
@pytest.mark.parametrize("unit", [2.0**-70, 2.0**70])
def test_units_change_nothing(variant, unit):
    scaled, _ = watched(lambda x: bowl(x / unit) * unit, [-5 * unit] * 5, [5 * unit] * 5)
    assert best(scaled, variant, 1000) / unit == pytest.approx(best(watched()[0], variant, 1000))


@STRATEGIES
def test_several_objectives_are_refused(variant):
    with pytest.raises(InputError, match=r"takes one objective.* has 2; use variants\.DEFAULT"):
        variant.check(problems.zdt(1))
    undeclared, seen = watched(lambda x: x[:, :2])
    with pytest.raises(InputError, match="takes one objective"):
        optimize(undeclared, variant, seed=0, evaluations=5000)
    assert len(seen) == 1


@STRATEGIES
def test_a_toolboxs_problem_needs_bounds(variant):
    creator.create("LeastOne", base.Fitness, weights=(-1.0,))
    creator.create("Reals", list, fitness=creator.LeastOne)
    toolbox = base.Toolbox()
    toolbox.register("individual", tools.initRepeat, creator.Reals, random.random, 2)
    toolbox.register("evaluate", lambda x: (abs(x[0] - 2) + abs(x[1]),))
    try:
        with pytest.raises(InputError, match="bounds"):
            best(Problem.from_toolbox(toolbox, "p"), variant, 100)
        assert best(Problem.from_toolbox(toolbox, "p", lower=-3, upper=3), variant, 3000) < 1e-4
    finally:
        del creator.LeastOne, creator.Reals


@pytest.mark.parametrize(
    ("variant", "setting"),
    [
        (variants.DE, {"population": 3}),
        (variants.DE, {"elite": "1"}),
        (variants.DE, {"sample": 3}),
        (variants.DE, {"mate": None}),
        (variants.CMAES, {"sigma": 2}),
        (variants.CMAES, {"offspring": 6.5}),
        (variants.CMAES, {"active": "no"}),
    ],
)
def test_a_bad_setting_is_named(variant, setting):
    with pytest.raises(InputError, match=f"{variant.name}.*{next(iter(setting))}"):
        variant.replace(**setting)


@STRATEGIES
def test_sample_says_where_to_start(variant):
    problem, seen = watched()
    near = variant.replace(sample=lambda n: np.full((n, 5), 3.0))
    best(problem, near.replace(sigma=1e-4) if variant is variants.CMAES else near, 100)
    assert seen[0] == pytest.approx(3, abs=0.01)


def test_the_population_of_de_shrinks_in_step_with_the_budget():
    problem, seen = watched()
    best(problem, variants.DE.replace(population=60, final_population=10), 2000)
    sizes = np.array([len(each) for each in seen[:-1]])
    assert sizes == pytest.approx(60 - 50 * sizes.cumsum() / 2000, abs=3.5)


def test_each_restart_doubles_the_offspring():
    problem, seen = watched(lambda x: 1 + bowl(x))
    best(problem, variants.CMAES, 12_000)
    assert list(dict.fromkeys(map(len, seen)))[:4] == [1, 8, 16, 32]


def test_the_constants_are_those_of_pycma():
    cma = pytest.importorskip("cma")
    theirs = cma.CMAEvolutionStrategy([0] * 10, 1, {"verbose": -9}).sp
    weights, (mu_eff, _, _, c_1, c_mu, c_c) = cmaes._constants(10, 10, True)
    assert weights == pytest.approx(list(theirs.weights), rel=1e-3)
    assert [mu_eff, c_1, c_mu, c_c] == pytest.approx([theirs.weights.mueff, theirs.c1, theirs.cmu, theirs.cc])


def test_a_rotated_discus_is_learnt_sooner_by_the_active_update():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0] * [1e3, *[1] * 9]
    problem, _ = watched(lambda x: (((x - 1) @ rotation) ** 2).sum(axis=1), [-5] * 10, [5] * 10)
    for seed in range(3):
        passive = best(problem, variants.CMAES.replace(active=False), 4000, seed)
        assert best(problem, variants.CMAES, 4000, seed) < 1e-8 < passive


@pytest.mark.parametrize("operator", EVERY_OPERATOR, ids=repr)
def test_every_operator_takes_one_objective(operator):
    """Random search gets no nearer than about 1 with this budget."""
    variant = variants.GA.replace(population=20, **{operator.role: operator})
    assert best(watched()[0], variant, 2000) < 0.05


@pytest.mark.parametrize("operator", [each for each in EVERY_OPERATOR if each.role == "select"], ids=repr)
def test_with_one_objective_the_best_survive(operator):
    rng = np.random.default_rng(0)
    for count in range(1, 30, 4):
        values, violation = rng.integers(6, size=30), rng.choice([0, 0, 1, 2], 30)
        scores = np.where(violation > 0, 10 * violation, values)
        rows = survivors(operator, values[:, None], count, violation)
        assert len(set(rows)) == count
        assert scores[rows].min() == scores.min()
        if operator.__name__ != "select_proportional":  # which passes over some equals on purpose
            assert sorted(scores[rows]) == sorted(scores)[:count]
