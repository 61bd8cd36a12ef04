"""The rule that chooses a variant, and the shortcuts that it gives CMA-ES."""

import ioh
import moocore
import numpy as np
import pytest

from deap_ess import Experiment, InputError, Problem, optimize, problems, variants
from tests.evolution.test_one_objective import best, bowl, watched

AUTO, SHORTCUTS = variants.AUTO, variants.CMAES.replace(shortcuts=True)


def two_spheres(x):
    return np.sum((x - 1) ** 2), np.sum((x + 1) ** 2)


def of_one(genes=10, upper=5, categorical=False, **options):
    problem = Problem("p", [0] * genes, [upper] * genes, sum, n_objectives=1, **options)
    problem.categorical = np.full(genes, categorical)
    return problem


@pytest.mark.parametrize(
    ("problem", "evaluations", "name"),
    [
        (problems.zdt(1), 100, "screened HV-DE of 14"),
        (problems.zdt(1), 2000, "screened HV-DE of 25"),
        (problems.zdt(1), 2001, "HV-DE of 20"),
        (problems.zdt(1), None, "HV-DE of 100"),
        (of_one(), 300, "screened GA of 14"),
        (of_one(), 301, "CMA-ES with shortcuts"),
        (of_one(), None, "DE of 100"),
        (of_one(301), 10_000, "DE of 50"),
        (of_one(integer=True), 10_000, "CMA-ES"),
        (of_one(upper=1, integer=True), 10_000, "GA of 50"),
        (of_one(integer=True, categorical=True), 10_000, "GA of 50"),
    ],
)
def test_the_rule_is_the_manuals(problem, evaluations, name):
    assert AUTO.choose(problem, evaluations).name == name


@pytest.mark.parametrize("evaluations", [2, 7, 40, 2500])
@pytest.mark.parametrize("function", [two_spheres, lambda x: two_spheres(x)[0]], ids=["two", "one"])
def test_finding_the_number_of_objectives_costs_nothing_and_changes_nothing(function, evaluations):
    calls = []
    problem = Problem("p", [-5] * 3, [5] * 3, lambda x: calls.append(x) or function(x))
    result = optimize(problem, seed=3, evaluations=evaluations)
    assert len(calls) == result.evaluations == evaluations
    chosen = AUTO.choose(Problem("p", [-5] * 3, [5] * 3, function), evaluations)
    again = optimize(problem, chosen, seed=3, evaluations=evaluations)
    assert (result.choice, again.choice) == (chosen.name, "")
    assert result.objectives.tolist() == again.objectives.tolist()


def test_failures_before_the_first_value():
    def seldom(x):
        return two_spheres(x) if x[0] > 0.5 else np.nan

    for seed in range(4):
        result = optimize(Problem("p", [-5] * 2, [5] * 2, seldom), seed=seed, evaluations=60)
        assert (result.evaluations, result.objectives.shape[1]) == (60, 2)
    assert not len(optimize(Problem("p", [0], [1], lambda x: np.nan), seed=1, evaluations=20).objectives)


def test_150_evaluations_are_enough_for_a_smooth_problem():
    """The true front is (40 t^2, 40 (1 - t)^2), which dominates five sixths of the square up to (40, 40)."""
    front = optimize(Problem("spheres", [-5] * 10, [5] * 10, two_spheres), seed=0, evaluations=150).objectives
    assert moocore.hypervolume(front / 40, ref=[1, 1]) / (5 / 6) > 0.9
    assert len(front) > 14


def test_the_best_hundred_points_are_returned():
    assert len(optimize(problems.zdt(1, 5), seed=0, evaluations=4000).objectives) == 100


def test_the_tables_record_the_choice(tmp_path):
    both = [problems.zdt(1, 4), problems.classic("sphere", 2)]
    experiment = Experiment("e", both, [AUTO, variants.GA], [0], evaluations=100)
    for _ in ("run", "read from the store"):
        runs = experiment.run(tmp_path, workers=1, report=False).runs
        assert runs.auto_choice.tolist() == ["screened HV-DE of 14", "", "CMA-ES with shortcuts", ""]


def test_a_bad_budget_is_named():
    with pytest.raises(InputError, match="evaluations must be a whole number of at least 2"):
        AUTO.choose(of_one(), 1)


@pytest.mark.parametrize(("number", "evaluations"), [(1, 100), (3, 2500), (4, 3000), (9, 500)])
def test_shortcuts_solve_the_separable_and_the_smooth_early(number, evaluations):
    """BBOB's sphere, its two separable Rastrigins, and its rotated Rosenbrock."""
    problem = problems.from_ioh(ioh.get_problem(number, 1, 5))
    plain = best(problem, variants.CMAES, evaluations)
    assert best(problem, SHORTCUTS, evaluations) < problem.optimum + 1e-6 < plain


def test_one_linked_pair_of_genes_is_noticed():
    """Line searches would go on to the bounds."""
    for other in range(1, 5):
        problem, seen = watched(lambda x, other=other: bowl(x) + 0.1 * x[:, 0] * x[:, other])
        best(problem, SHORTCUTS, 200)
        assert [len(each) for each in seen[:3]] == [1, 7, 6]


@pytest.mark.parametrize(
    "function",
    [lambda x: np.where(x[:, 0] < -4, np.nan, bowl(x)), lambda x: bowl(x).round(), lambda x: 0 * bowl(x)],
)
def test_shortcuts_give_way_to_cmaes(function):
    problem, _ = watched(function, [-5, -5, 0.3], [5, 5, 0.3])
    assert best(problem, SHORTCUTS, 2000) < 1e-9


@pytest.mark.parametrize("variant", [variants.DE, variants.CMAES, AUTO], ids=lambda v: v.name)
def test_a_start_and_a_callback(variant):
    result = optimize(
        watched()[0], variant, seed=0, initial=[[1] * 5, [0.3] * 5], callback=lambda now: now.generation == 4
    )
    assert (result.objectives.item(), result.generations, len(result.logbook)) == (0, 4, 5)
    assert result.population.objectives.min() == 0
