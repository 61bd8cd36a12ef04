"""The standard problems against their equations, and against pymoo where it is installed."""

import math
import pickle

import moocore
import numpy as np
import pytest
from scipy.spatial import KDTree

from deap_ess.errors import InputError
from deap_ess.problems.benchmarks import constr, dtlz2, tnk, zdt

PROBLEMS = {problem.name: problem for problem in [*map(zdt, (1, 2, 3, 4, 6)), dtlz2(), constr(), tnk()]}
every_problem = pytest.mark.parametrize("name", PROBLEMS)


def random_genes(problem, count):
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, (count, len(problem.lower)))


def in_pymoo(name):
    get_problem = pytest.importorskip("pymoo.problems").get_problem
    return get_problem(name.lower(), **({"n_var": 12} if name == "DTLZ2" else {}))


@pytest.mark.parametrize(
    ("name", "genome", "objectives", "violation"),
    [
        ("ZDT1", [0.4] + [1] * 29, (0.4, 10 * (1 - 0.2)), 0),
        ("ZDT2", [0.5] + [1] * 29, (0.5, 10 * (1 - 0.05**2)), 0),
        ("ZDT3", [0.25] + [1 / 3] * 29, (0.25, 4 * (1 - 0.25 - 0.0625)), 0),
        ("ZDT4", [0.5, 0.25] + [0] * 8, (0.5, 21.0625 - math.sqrt(0.5 * 21.0625)), 0),
        ("ZDT6", [0.25] + [1 / 16] * 9, (1 - 1 / math.e, 5.5 - (1 - 1 / math.e) ** 2 / 5.5), 0),
        ("DTLZ2", [1 / 3, 2 / 3] + [1] * 10, (3.5 * math.sqrt(3) / 4, 3.5 * 0.75, 3.5 / 2), 0),
        ("CONSTR", [0.5, 2], (0.5, 6), 0),
        ("CONSTR", [0.2, 1], (0.2, 10), 3.2 + 0.2),
        ("TNK", [0.5, 0.5], (0.5, 0.5), 0.6),
        ("TNK", [0, 0], (0, 0), 1.1),
        ("TNK", [2, 0], (2, 0), 2),
    ],
)
def test_values_worked_from_the_equations(name, genome, objectives, violation):
    found, violations = PROBLEMS[name].measure(np.array([genome], dtype=float))
    assert found[0] == pytest.approx(objectives)
    assert violations[0] == pytest.approx(violation)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "CONSTR"])
def test_bounds_objectives_and_feasibility_are_pymoos(name):
    ours, theirs = PROBLEMS[name], in_pymoo(name)
    genes = random_genes(ours, 500)
    objectives, violation = ours.measure(genes)
    expected, limits = theirs.evaluate(genes, return_values_of=["F", "G"])
    assert ours.lower == pytest.approx(theirs.xl)
    assert ours.upper == pytest.approx(theirs.xu)
    np.testing.assert_allclose(objectives, expected, atol=1e-12)
    np.testing.assert_array_equal(violation == 0, (limits <= 0).all(axis=1))


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name.startswith("ZDT")])
def test_zdt_fronts_are_pymoos(name):
    ours, theirs = PROBLEMS[name].true_front().objectives, in_pymoo(name).pareto_front(5_000)
    assert moocore.igd_plus(ours, theirs) < 1e-3
    assert moocore.igd_plus(theirs, ours) < 1e-3


@pytest.mark.parametrize(
    ("name", "residual"),
    [
        ("ZDT1", lambda a, b: 1 - np.sqrt(a) - b),
        ("ZDT2", lambda a, b: 1 - a**2 - b),
        ("ZDT3", lambda a, b: 1 - np.sqrt(a) - a * np.sin(10 * np.pi * a) - b),
        ("ZDT4", lambda a, b: 1 - np.sqrt(a) - b),
        ("ZDT6", lambda a, b: 1 - a**2 - b),
        ("DTLZ2", lambda a, b, c: a**2 + b**2 + c**2 - 1),
        ("CONSTR", lambda a, b: np.where(a < 2 / 3, 7 / a - 9, 1 / a) - b),
        ("TNK", lambda a, b: a**2 + b**2 - 1 - 0.1 * np.cos(16 * np.arctan(a / b))),
    ],
)
def test_true_fronts_lie_on_their_curves(name, residual):
    assert np.abs(residual(*PROBLEMS[name].true_front().objectives.T)).max() < 1e-9


@every_problem
def test_true_fronts_are_dense_even_and_non_dominated(name):
    front = PROBLEMS[name].true_front()
    scaled = front.objectives / np.ptp(front.objectives, axis=0)
    nearest = KDTree(scaled).query(scaled, 2)[0][:, 1]
    assert len(scaled) >= 1000
    assert front.exact.all()
    assert moocore.is_nondominated(scaled).all()
    assert nearest.max() < 1.5 * nearest.min()


@pytest.mark.parametrize("name", ["CONSTR", "TNK"])
def test_a_brute_force_search_finds_the_constrained_fronts(name):
    problem = PROBLEMS[name]
    objectives, violation = problem.measure(random_genes(problem, 500_000))
    truth = problem.true_front().objectives
    found, truth = (points / np.ptp(truth, axis=0) for points in (objectives[violation == 0], truth))
    found = moocore.filter_dominated(found)
    assert moocore.igd_plus(found, truth) < 0.01, "part of the true front cannot be reached"
    assert moocore.epsilon_additive(truth, found) < 0.002, "a feasible point beats the true front"


@every_problem
def test_problems_can_be_sent_to_workers(name):
    problem = PROBLEMS[name]
    genes = random_genes(problem, 3)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(problem)).measure(genes)[0], problem.measure(genes)[0]
    )


@pytest.mark.parametrize("number", [0, 5, 7, "1", 1.5, None, True])
def test_other_zdt_numbers_are_refused(number):
    with pytest.raises(InputError, match=f"{number!r}.*1, 2, 3, 4 or 6"):
        zdt(number)
