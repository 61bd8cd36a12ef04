"""What every operator must do, whatever it is given."""

import pickle
import random
from functools import partial

import numpy as np
import pytest

from deap_ess import InputError, variants
from deap_ess.evolution.budget import Budget
from deap_ess.evolution.deap.individuals import Individual
from tests.evolution.support import (
    EVERY_OPERATOR,
    beats,
    individuals_at,
    of_kind,
    on_sphere,
    population_at,
    run_within,
    survivors,
)

LOWER, UPPER = np.array([-1, 2, 0, -1e9, 5]), np.array([1, 2, 1e-9, 1e9, 6])
GENES = {
    "random": lambda rng, size: LOWER + rng.random((size, 5)) * (UPPER - LOWER),
    "identical": lambda rng, size: np.tile(LOWER + rng.random(5) * (UPPER - LOWER), (size, 1)),
    "on the bounds": lambda rng, size: np.where(rng.random((size, 5)) < 0.5, LOWER, UPPER),
}
PARENT_SELECTIONS = {"select_tournament", "select_feasible", "select_ends"}
SURVIVOR_SELECTIONS = [each for each in of_kind("select") if each.__name__ not in PARENT_SELECTIONS]


def measure(genes):
    return np.ascontiguousarray(np.column_stack([genes[:, 0], genes[:, 4] - genes[:, 0]])), np.zeros(
        len(genes)
    )


def applied(operator, genes, seed):
    """The genes after the operator has done its part of a generation."""
    run = run_within(LOWER, UPPER, seed, measure=measure, budget=Budget(1000), generation=1)
    population = population_at(measure(genes)[0], genes=genes)
    if operator.kind == "select":
        return genes[operator.whole(run, population, len(genes) - 1)]
    if operator.kind == "mate":
        children = operator.whole(run, population, np.arange(len(genes) + len(genes) % 2) % len(genes))
        assert (population.genes == genes).all()
        return children[: len(genes)]
    operator.whole(run, population.genes if operator.kind == "mutate" else population)
    return population.genes


@pytest.mark.parametrize("operator", EVERY_OPERATOR, ids=repr)
@pytest.mark.parametrize("layout", GENES)
@pytest.mark.parametrize("size", [2, 3, 7, 101])
def test_contract(operator, layout, size):
    for seed in range(5):
        genes = GENES[layout](np.random.default_rng(seed), size)
        result = applied(operator, genes, seed)
        assert result.shape == (size - (operator.kind == "select"), 5)
        assert ((result >= LOWER) & (result <= UPPER)).all()
        assert (result == applied(operator, genes, seed)).all()


@pytest.mark.parametrize("operator", of_kind("mate"), ids=repr)
def test_identical_parents_have_identical_children(operator):
    genes = GENES["identical"](np.random.default_rng(0), 10)
    assert (applied(operator, genes, 0) == genes).all()


@pytest.mark.parametrize("operator", of_kind("mate"), ids=repr)
def test_no_pair_mates_at_a_rate_of_zero(operator):
    genes = GENES["random"](np.random.default_rng(0), 10)
    population = population_at(measure(genes)[0], genes=genes)
    assert (
        operator.whole(run_within(LOWER, UPPER, crossover_rate=0.0), population, np.arange(10)) == genes
    ).all()


@pytest.mark.parametrize("operator", SURVIVOR_SELECTIONS, ids=repr)
@pytest.mark.parametrize("objectives", [2, 3])
def test_survivors_are_distinct_and_respect_constrained_dominance(operator, objectives):
    rng = np.random.default_rng(objectives)
    for count in [*range(1, 41, 3), 40]:
        points, violation = rng.integers(6, size=(40, objectives)), rng.choice([0, 0, 1, 2, np.inf], 40)
        rows = survivors(operator, np.where(np.isinf(violation)[:, None], np.nan, points), count, violation)
        assert len(set(rows)) == len(rows) == count
        if operator.__name__ != "select_proportional":  # which keeps dominated points on purpose
            left = set(range(40)) - set(rows)
            assert not any(
                beats(points[a], violation[a], points[b], violation[b]) for a in left for b in rows
            )


@pytest.mark.parametrize("operator", of_kind("select"), ids=repr)
def test_the_feasible_beat_the_infeasible_however_good_they_look(operator):
    for seed in range(10):
        assert survivors(operator, [[0, 0], [9, 9]], 1, violation=[1, 0], seed=seed) == [1]
        assert survivors(operator, [[0, 0], [9, 9]], 1, violation=[2, 1], seed=seed) == [1]


@pytest.mark.parametrize("operator", SURVIVOR_SELECTIONS, ids=repr)
@pytest.mark.parametrize("objectives", [2, 3])
def test_survivors_do_not_depend_on_an_objectives_origin_or_unit(operator, objectives):
    rng = np.random.default_rng(objectives)
    for noise in (0, 0.1, 2):
        points = on_sphere(rng, 60, objectives) * (1 + noise * rng.random((60, 1)))
        moved = points * [1000, 0.01, 7][:objectives] + [1400, -3, 0][:objectives]
        assert set(survivors(operator, moved, 28)) == set(survivors(operator, points, 28))


@pytest.mark.parametrize("operator", EVERY_OPERATOR, ids=repr)
def test_deaps_convention(operator):
    def call():
        random.seed(1)
        if operator.kind == "select":
            return operator(individuals_at(on_sphere(np.random.default_rng(0), 9, 2)), 5)
        given = [Individual([0.2] * 60), Individual([0.6] * 60)][: 1 + (operator.kind == "mate")]
        returned = operator(*given, low=0, up=np.ones(60), progress=0.0)
        assert [id(each) for each in returned] == [id(each) for each in given]
        assert given[0] != [0.2] * 60
        return returned

    assert call() == call()
    assert pickle.loads(pickle.dumps(operator)) is operator


@pytest.mark.parametrize("operator", EVERY_OPERATOR, ids=repr)
def test_bad_options_are_refused_when_the_variant_is_declared(operator):
    with pytest.raises(InputError, match="no option 'etta'"):
        variants.NSGA2.replace(**{operator.kind: partial(operator, etta=1)})
    for option in operator.defaults:
        for value in (-1, "1", float("nan")):
            with pytest.raises(InputError, match=f"{option} must be .*, not {value!r}"):
                variants.NSGA2.replace(**{operator.kind: partial(operator, **{option: value})})
