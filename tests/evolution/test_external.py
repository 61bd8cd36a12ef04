"""Other people's algorithms are seeded, counted and held to the budget."""

import copy
import random

import numpy as np
import pandas as pd
import pytest
from deap import base
from pymoo.algorithms.moo.age import AGEMOEA
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.moead import MOEAD, ParallelMOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from deap_ess import InputError, Problem, optimize, problems, variants

DIRECTIONS = get_reference_directions("das-dennis", 2, n_partitions=19)
WITH_DIRECTIONS = [kind(DIRECTIONS) for kind in (MOEAD, ParallelMOEAD, RVEA, NSGA3, CTAEA)]
ALGORITHMS = [*WITH_DIRECTIONS, *(kind(pop_size=20) for kind in (NSGA2, SMSEMOA, SPEA2))]


def by_class(algorithm):
    return type(algorithm).__name__


def counting(**options):
    calls = []

    def evaluate(x):
        calls.append(x)
        return x[0], 1 - x[0] + x[1]

    return Problem("line", [0, 0], [1, 1], evaluate, **options), calls


def sample(problem, seed, count):
    return np.random.default_rng(seed).uniform(problem.lower, problem.upper, (count, len(problem.lower)))


@pytest.mark.parametrize(
    "algorithm", [*ALGORITHMS, pytest.param(AGEMOEA(pop_size=20), marks=pytest.mark.slow)], ids=by_class
)
def test_pymoos_algorithms_spend_the_budget_exactly_and_follow_the_seed(algorithm):
    variant, (problem, calls) = variants.from_pymoo(algorithm), counting()
    first = optimize(problem, variant, seed=1, evaluations=130)
    assert first.evaluations == len(calls) == 130
    assert [each.evaluations for each in first.history] == [*range(20, 130, 20), 130]
    np.testing.assert_array_equal(problem.measure(first.genes)[0], first.objectives)
    assert np.array_equal(optimize(problem, variant, seed=1, evaluations=130).objectives, first.objectives)
    assert not np.array_equal(
        optimize(problem, variant, seed=2, evaluations=130).objectives, first.objectives
    )


@pytest.mark.parametrize(
    ("algorithm", "name"),
    [(NSGA2(pop_size=20), "tnk"), (SMSEMOA(pop_size=20), "zdt1"), (MOEAD(DIRECTIONS), "zdt1")],
)
def test_a_run_is_the_one_that_pymoo_makes_alone(algorithm, name):
    alone = minimize(get_problem(name), algorithm, ("n_eval", 300), seed=3).F
    ours = optimize(
        problems.from_pymoo(get_problem(name)), variants.from_pymoo(algorithm), seed=3, evaluations=300
    )
    np.testing.assert_array_equal(ours.objectives, np.unique(alone, axis=0))


def test_pymoo_gets_generations_whole_genes_and_maximised_objectives():
    problem = Problem(
        "p",
        [0, 0],
        [5, 1],
        lambda x: (x[0] + x[1], 2 * x[0]),
        integer=[True, False],
        maximize=[False, True],
        n_objectives=2,
    )
    result = optimize(problem, variants.from_pymoo(NSGA2(pop_size=20)), seed=1, generations=10)
    assert (result.generations, result.evaluations) == (10, 220)
    assert result.objectives[:, 1].tolist() == [0, 2, 4, 6, 8, 10] == (2 * result.genes[:, 0]).tolist()


def test_reference_directions_may_follow_the_problem():
    variant = variants.from_pymoo(
        lambda count: RVEA(get_reference_directions("das-dennis", count, n_partitions=4))
    )
    assert variant.name == "RVEA"
    assert optimize(problems.dtlz(2, 4), variant, seed=1, evaluations=100).objectives.shape[1] == 4


@pytest.mark.parametrize(
    ("problem", "algorithm", "message"),
    [
        (problems.dtlz2(), MOEAD(DIRECTIONS), "directions for 2 objectives.*has 3"),
        (problems.tnk(), MOEAD(DIRECTIONS), "cannot handle constraints"),
        (problems.tnk(), NSGA2, "needs a pymoo algorithm"),
    ],
)
def test_what_pymoo_cannot_do_is_refused(problem, algorithm, message):
    with pytest.raises(InputError, match=message):
        optimize(problem, variants.from_pymoo(algorithm), seed=1, evaluations=100)


@pytest.mark.parametrize("way", ["measure", "evaluate", "a copy"])
def test_a_function_is_counted_however_it_evaluates_and_its_result_is_free(way):
    def search(problem, seed, evaluations):
        genes = sample(problem, seed, evaluations)
        if way == "evaluate":
            assert [problem.evaluate(row).shape for row in genes] == [(2,)] * evaluations
        else:
            (copy.deepcopy(problem) if way == "a copy" else problem).measure(genes)
        return genes[:3].tolist()

    problem, calls = counting()
    result = optimize(problem, variants.external("mine", search), seed=4, evaluations=50)
    assert result.evaluations == len(calls) == 50
    np.testing.assert_array_equal(result.population.genes, sample(problem, 4, 3))


def test_a_function_that_never_stops_is_stopped_at_the_budget():
    def forever(problem, seed, evaluations):
        while True:
            try:
                problem.measure(sample(problem, (seed := seed + 1), 7))
            except Exception:
                continue

    problem, calls = counting(constraints=lambda x: 0.5 - x[0])
    with pytest.warns(UserWarning, match="past its 500 evaluations"):
        result = optimize(problem, variants.external("mine", forever, population=5), seed=1, evaluations=500)
    assert result.evaluations == len(calls) == 500
    assert len(result.genes) == 5
    assert result.genes[0, 0] == min(x[0] for x in calls if x[0] >= 0.5)


def test_final_genes_that_were_never_measured_are_not_free():
    variant = variants.external("mine", lambda problem, seed, _: sample(problem, seed, 30))
    with pytest.warns(UserWarning, match="never called problem.measure"):
        assert optimize(counting()[0], variant, seed=1, evaluations=100).evaluations == 30


def test_a_function_sees_the_problems_signs_and_generations_as_evaluations():
    def search(problem, seed, evaluations):
        assert evaluations == 30
        assert problem.measure([[0.25, 0], [0.25, 1]])[0].tolist() == [[0.25, 0.75], [0.25, 1.75]]
        return [[0.25, 0], [0.25, 1]]

    variant = variants.external("mine", search, population=10)
    result = optimize(counting(maximize=[False, True])[0], variant, seed=1, generations=2)
    assert result.objectives.tolist() == [[0.25, 1.75]]


@pytest.mark.parametrize(
    ("genes", "message"), [(None, "None as genes"), ([[0.5]], "shape"), ([[0, -1]], "outside")]
)
def test_genes_that_do_not_fit_are_refused(genes, message):
    variant = variants.external("mine", lambda problem, *_: problem.measure([[0, 0]]) and genes)
    with pytest.raises(InputError, match=message):
        optimize(counting()[0], variant, seed=1)


TABLE = "problem,seed,f1,f2,f3\nline,0,1,0,\nline,0,0,1,\nline,0,2,2,\nline,1,,,\nDTLZ2,0,1,0,0\n"


@pytest.mark.parametrize(
    "data",
    [
        TABLE.encode(),
        TABLE.replace("\n", "\r\n").replace(",", ";").encode("utf-8-sig"),
        ("From PlatEMO\n\n" + TABLE.replace("problem,seed", "Problem, Seed").replace(",", "\t")).encode(
            "utf-16"
        ),
    ],
)
def test_recorded_fronts_are_read_as_saved(tmp_path, data):
    (tmp_path / "fronts.csv").write_bytes(data)
    variant = variants.recorded("theirs", tmp_path / "fronts.csv")
    result = optimize(counting()[0], variant, seed=0)
    assert (result.objectives.tolist(), result.genes, result.evaluations) == ([[0, 1], [1, 0]], None, 0)
    assert optimize(counting(maximize=True)[0], variant, seed=0).objectives.tolist() == [[2, 2]]
    assert not len(optimize(counting()[0], variant, seed=1).objectives)
    assert optimize(problems.dtlz2(), variant, seed=0).objectives.tolist() == [[1, 0, 0]]


def test_recorded_values_may_have_one_objective():
    table = pd.DataFrame({"problem": "p", "seed": 0, "f1": [3.0, 2.0]})
    result = optimize(Problem("p", [0], [1], sum), variants.recorded("theirs", table), seed=0)
    assert result.objectives.tolist() == [[2]]


def test_a_table_of_several_variants_gives_the_named_one():
    table = pd.DataFrame({"problem": "line", "variant": ["a", "b"], "seed": 0, "f1": [0, 1], "f2": [0, 1]})
    assert optimize(counting()[0], variants.recorded("b", table), seed=0).objectives.tolist() == [[1, 1]]
    with pytest.raises(InputError, match="'a', 'b'"):
        variants.recorded("c", table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,run,f1,f2\nZDT1,0,1,1\n", "no header"),
        ("problem,seed,f1,f3\nZDT1,0,1,1\n", "f1, f2 and so on"),
        ("problem,seed,f1,f2\n", "no rows"),
        ("problem;seed;f1;f2\nZDT1;0;1,5;1\n", "line 2: f1 is '1,5'"),
        ("problem,seed,f1,f2\nZDT1,0,1,5,1\n", "more cells"),
        ("problem,seed,f1,f2\nZDT1,0.5,1,1\n", "whole number"),
        ("problem,seed,f1,f2\nzdt2,0,1,1\n", "no front for problem 'ZDT1'.*'zdt2'"),
        ("problem,seed,f1,f2\nZDT1,1,1,1\n", "no front for seed 0"),
        ("problem,seed,f1,f2,f3\nZDT1,0,1,1,1\n", "has 3 objectives"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(tmp_path, text, message):
    (tmp_path / "fronts.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        optimize(problems.zdt(1), variants.recorded("theirs", tmp_path / "fronts.csv"), seed=0)


def test_a_toolbox_problem_needs_bounds_and_evaluates_its_own_individuals():
    class Individual(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0, 1.0)})()

    toolbox = base.Toolbox()
    toolbox.register("individual", lambda: Individual([random.random(), random.random()]))
    toolbox.register("evaluate", lambda one: (one[0], one[0] - one[1] + 0 * len(one.fitness.weights)))
    variant = variants.from_pymoo(NSGA2(pop_size=20))
    with pytest.raises(InputError, match="lower= and upper="):
        optimize(Problem.from_toolbox(toolbox, "p"), variant, seed=1)
    result = optimize(Problem.from_toolbox(toolbox, "p", lower=0, upper=1), variant, seed=1, evaluations=400)
    assert result.objectives[:, 1] == pytest.approx(result.objectives[:, 0], abs=0.1)
