"""Named genes: what `evaluate` gets, what results hold, and that no operator orders a choice."""

import random
from collections import Counter
from functools import partial

import numpy as np
import pytest
from deap import tools
from scipy import stats

from deap_ess import InputError, Problem, operators, optimize, variants

WOODS = ["pine", "oak", "ash", "elm", "fir"]
SPACE = {"height": (0.1, 0.6), "bolts": range(2, 13), "wood": WOODS}


def cost(beam):
    assert (type(beam["height"]), type(beam["bolts"]), type(beam["wood"])) == (float, int, str)
    return (beam["height"] - 0.4) ** 2 + abs(beam["bolts"] - 7) + (beam["wood"] != "ash")


BEAM = Problem.from_space("beam", SPACE, cost)


@pytest.mark.parametrize(
    "variant", [variants.AUTO, variants.GA, variants.DE, variants.DEFAULT, variants.INSGA2]
)
def test_the_best_of_three_kinds_of_gene_is_found(variant):
    (best,) = optimize(BEAM, variant, seed=0, evaluations=2000).individuals
    assert best == {"height": pytest.approx(0.4, abs=0.02), "bolts": 7, "wood": "ash"}
    assert best.fitness.values == (cost(best),)


def test_every_value_of_a_space_is_tried_and_no_other():
    space = {"down": range(10, 0, -3), "one": range(4, 5), "any": [None, (1, 2), 1, True, "1", len]}
    seen = set()

    def note(genome):
        seen.update((name, repr(value)) for name, value in genome.items())
        return 0.0

    optimize(Problem.from_space("all", space, note), variants.GA, seed=0, evaluations=300)
    assert seen == {(name, repr(value)) for name, values in space.items() for value in values}


def test_constraints_get_a_dict_and_vectorised_functions_a_column_for_each_name():
    def costs(beams):
        return np.abs(beams["bolts"] - 7) + (beams["wood"] != "ash")

    for vectorized, function in ((False, cost), (True, costs)):
        problem = Problem.from_space("b", SPACE, function, lambda x: 9 - x["bolts"], vectorized=vectorized)
        (best,) = optimize(problem, variants.GA, seed=0, evaluations=1000).individuals
        assert (best["bolts"], best["wood"]) == (9, "ash")


def test_a_run_starts_from_dicts_and_shows_dicts():
    start, fame = {"wood": "ash", "height": 0.4, "bolts": 7}, tools.HallOfFame(1)
    first = optimize(BEAM, variants.GA, seed=0, evaluations=100, initial=[start], halloffame=fame, log=True)
    assert first.individuals == [start] == list(fame)
    assert first.log[0] == start
    assert optimize(BEAM, variants.GA, seed=1, evaluations=100, initial=first).individuals == [start]
    with pytest.raises(InputError, match="wood='teak' is outside"):
        optimize(BEAM, variants.GA, seed=0, evaluations=100, initial=[start | {"wood": "teak"}])


@pytest.mark.parametrize(
    "mutate",
    [
        partial(operators.mutate_polynomial, indpb=0.5),
        partial(operators.mutate_fading, progress=0.0),
        partial(operators.mutate_novel, progress=0.0, genes_each=1),
        operators.search_chaotic,
    ],
)
def test_a_mutation_takes_any_choice_to_any_other_as_often(mutate):
    random.seed(0)
    moves = Counter(
        (old, mutate([0.3, 5.0, float(old)], problem=BEAM)[0][2]) for old in range(5) for _ in range(300)
    )
    counts = [moves[old, new] for old in range(5) for new in range(5) if new != old]
    assert sum(counts) > 300
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("mate", ["mate_sbx", "mate_ndx", "mate_differential", "mate_adaptive"])
def test_a_crossover_mixes_the_parents_choices_and_invents_none(mate):
    seen = set()

    def note(genome):
        seen.add((genome["a"], genome["b"]))
        return random.random(), random.random()

    problem = Problem.from_space("two", {"a": WOODS, "b": WOODS, "x": (0, 1)}, note, noise_samples=0)
    variant = variants.NSGA2.replace(mate=getattr(operators, mate), mutation_rate=0, population=20)
    start = [{"a": wood, "b": wood, "x": x / 10} for wood in ("pine", "fir") for x in range(10)]
    optimize(problem, variant, seed=0, evaluations=400, initial=start)
    assert seen == {(a, b) for a in ("pine", "fir") for b in ("pine", "fir")}


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({}, "space must be a dict"),
        ({"x": range(5, 2)}, "'x' has no values"),
        ({"x": []}, "'x' has no values"),
        ({"x": (2, 1)}, "empty or endless"),
        ({"x": (0, np.inf)}, "empty or endless"),
        ({"x": ("oak", "ash")}, "a list of choices"),
        ({"x": {1, 2}}, "a list of choices"),
        ({"x": ["oak", "oak"]}, "twice"),
        ({1: (0, 1)}, "must be some text"),
    ],
)
def test_a_bad_space_is_refused(space, message):
    with pytest.raises(InputError, match=message):
        Problem.from_space("bad", space, cost)
