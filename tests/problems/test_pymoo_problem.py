"""pymoo's problems keep their values, constraints and fronts."""

import pickle
import urllib.error

import numpy as np
import pytest
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem
from pymoo.util.remote import Remote

from deap_ess import InputError, optimize, problems, variants


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    def refuse(*_, **__):
        raise urllib.error.URLError("no network")

    monkeypatch.setattr(Remote, "load", refuse)


class OnALine(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(**{"n_var": 2, "n_obj": 2, "n_eq_constr": 1, "xl": 0, "xu": 1} | options)

    def _evaluate(self, x, out):
        out["F"], out["H"] = list(x), [x[0] + x[1] - 1]


@pytest.mark.parametrize(
    "theirs",
    [get_problem("wfg4", n_var=24, n_obj=2), get_problem("mw3"), get_problem("dascmop1", 1), OnALine()],
)
def test_objectives_and_violations_are_pymoos(theirs):
    from pymoo.core.evaluator import Evaluator
    from pymoo.core.population import Population

    genes = np.random.default_rng(0).uniform(theirs.xl, theirs.xu, (50, theirs.n_var))
    objectives, violation = problems.from_pymoo(theirs).measure(genes)
    expected = Evaluator().eval(theirs, Population.new(X=genes.copy()))
    np.testing.assert_allclose(objectives, expected.get("F"))
    np.testing.assert_allclose(violation, expected.get("CV")[:, 0])


def test_a_sampled_front_is_on_its_ellipse_and_the_same_every_time():
    problem = problems.from_pymoo(get_problem("wfg4", n_var=6, n_obj=2))
    before = pickle.dumps(problem)
    front = problem.true_front().objectives
    assert len(front) > 300
    assert ((front / [2, 4]) ** 2).sum(axis=1) == pytest.approx(1)
    assert pickle.dumps(problem) == before
    np.testing.assert_array_equal(problem.true_front().objectives, front)


def test_a_front_of_many_objectives_needs_no_directions_from_the_user():
    front = problems.from_pymoo(get_problem("dtlz1", n_obj=5)).true_front().objectives
    assert front.sum(axis=1) == pytest.approx(0.5)


def test_a_front_that_cannot_be_downloaded_is_pooled_with_a_warning():
    with pytest.warns(UserWarning, match="no network.*pooled"):
        assert problems.from_pymoo(get_problem("mw7")).true_front() is None


def test_a_front_may_be_given():
    given = problems.from_pymoo(get_problem("mw7"), front=[[0, 1], [1, 0], [2, 2]]).true_front()
    assert given.objectives.tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("theirs", "message"),
    [
        ("mw3", "needs a pymoo problem"),
        (OnALine(n_var=-1, xl=None, xu=None, vars={"a": Real(bounds=(0, None))}), "with both bounds"),
    ],
)
def test_what_cannot_be_borrowed_is_refused(theirs, message):
    with pytest.raises(InputError, match=message):
        problems.from_pymoo(theirs)


def test_integer_variables_stay_whole_and_each_genome_is_simulated_once():
    seen = []
    theirs = OnALine(xu=9, vtype=int, callback=lambda genes, _: seen.extend(genes))
    result = optimize(problems.from_pymoo(theirs), variants.NSGA2, seed=1, evaluations=500)
    assert result.genes.tolist() == [[0, 1], [1, 0]]
    assert (len(seen), seen[0].dtype) == (500, int)


def test_mixed_variables_become_named_genes():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *_, **__):
            out["F"] = (x["z"] - 1) ** 2 - x["y"] + (x["c"] != "add") + (x["b"] is not True)
            out["G"] = x["y"] - 3

    variables = {
        "b": Binary(),
        "c": Choice(options=["none", "add", "multiply"]),
        "y": Integer(bounds=(-2, 5)),
        "z": Real(bounds=(0, 5)),
    }
    problem = problems.from_pymoo(Mixed(vars=variables, n_ieq_constr=1))
    assert problem.categorical.tolist() == [True, True, False, False]
    for variant in (variants.GA, variants.from_pymoo(MixedVariableGA(pop_size=20))):
        (best,) = optimize(problem, variant, seed=0, evaluations=600).individuals
        assert best == {"b": True, "c": "add", "y": 3, "z": pytest.approx(1, abs=0.1)}
