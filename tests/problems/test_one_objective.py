"""The classic functions, and the one-objective problems of ioh and pymoo."""

import pickle

import ioh
import numpy as np
import pytest
from pymoo.problems import get_problem

from deap_ess import Experiment, InputError, optimize, problems, variants
from deap_ess.problems import catalogue
from deap_ess.variants import named


@pytest.mark.parametrize("name", ["sphere", "rosenbrock", "rastrigin", "ackley"])
def test_a_classic_function_has_pymoos_values(name):
    problem = catalogue.named(f"{name}-7")
    genes = np.random.default_rng(0).uniform(problem.lower, problem.upper, (20, 7))
    moved = genes + 0.5 * (name == "sphere")  # pymoo centres its sphere there
    assert problem.measure(genes)[0] == pytest.approx(get_problem(name, n_var=7).evaluate(moved))
    assert problem.measure(np.full((1, 7), float(name == "rosenbrock")))[0] == problem.optimum == 0


def test_bbob_is_solved_to_its_optimum_and_ioh_sees_the_run():
    theirs = ioh.get_problem(10, instance=3, dimension=5)
    problem = problems.from_ioh(theirs)
    result = optimize(problem, variants.CMAES, seed=0, evaluations=3000)
    assert result.objectives.item() == theirs.state.current_best.y == pytest.approx(problem.optimum, abs=1e-8)
    assert theirs.state.evaluations == 3000
    assert pickle.loads(pickle.dumps(problem)).measure(result.genes)[0] == result.objectives


@pytest.mark.parametrize("variant", [variants.GA, variants.DE, variants.CMAES], ids=lambda v: v.name)
def test_onemax_has_bits_and_is_maximised(variant):
    problem = problems.from_ioh(ioh.get_problem(1, 1, 30, ioh.ProblemClass.PBO))
    assert optimize(problem, variant, seed=0, evaluations=5000).objectives.item() == problem.optimum == 30


def test_an_unknown_optimum_is_none():
    assert problems.from_ioh(ioh.get_problem(25, 1, 16, ioh.ProblemClass.PBO)).optimum is None


def test_what_a_worker_could_not_make_again_is_only_for_optimize(tmp_path):
    inverted = ioh.get_problem(1)
    inverted.invert()
    for theirs in (inverted, ioh.wrap_problem(sum, "wrapped sum"), ioh.problem.ManyAffine(1, 2)):
        problem = problems.from_ioh(theirs)
        assert optimize(problem, variants.DE, seed=0, evaluations=100).evaluations == theirs.state.evaluations
        with pytest.raises(InputError, match="cannot make it again"):
            Experiment("e", [problem], [variants.DE], [0], evaluations=100).run(
                tmp_path, workers=1, report=False
            )
    boxed = problems.from_ioh(ioh.get_problem(2, 1, 2, ioh.ProblemClass.SBOX))
    assert pickle.loads(pickle.dumps(boxed)).measure([[1, 2]])[0] == boxed.measure([[1, 2]])[0]
    with pytest.raises(InputError, match="needs a problem of ioh's"):
        problems.from_ioh("sphere")


def test_a_constrained_problem_of_pymoos_has_its_published_optimum():
    problem = problems.from_pymoo(get_problem("g6"))
    assert (problem.name, problem.optimum) == ("G6", pytest.approx(-6961.81388))
    result = optimize(problem, variants.CMAES, seed=0, evaluations=5000)
    assert result.objectives.item() == pytest.approx(problem.optimum)
    assert problems.from_pymoo(get_problem("g6"), front=-7000).optimum == -7000


def test_names_on_the_command_line():
    assert catalogue.named("BBOB-f8-20").name == "f8 Rosenbrock (20 genes)"
    assert catalogue.named("bbob24").name == "f24 LunacekBiRastrigin (10 genes)"
    assert variants.CMAES is named("cma-es") is named("CMAES")
    for name in ("bbob25", "bbob0", "bbob1-1", "sphere-1"):
        with pytest.raises(InputError):
            catalogue.named(name)
