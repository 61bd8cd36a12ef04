"""The standard problems against their equations, and against pymoo."""

import math
import pickle

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.spatial import KDTree

from deap_ess.errors import InputError
from deap_ess.problems import constr, dtlz, dtlz2, shifted, tnk, zdt

PROBLEMS = {problem.name: problem for problem in [*map(zdt, (1, 2, 3, 4, 6)), dtlz2(), constr(), tnk()]}
every_problem = pytest.mark.parametrize("name", PROBLEMS)


def random_genes(problem, count):
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, (count, len(problem.lower)))


def in_pymoo(name):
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


@pytest.mark.parametrize("objectives", [2, 3, 5, 10])
@pytest.mark.parametrize("number", range(1, 8))
def test_dtlz_of_any_size_is_pymoos(number, objectives):
    ours = dtlz(number, objectives)
    assert len(ours.lower) == objectives - 1 + {1: 5, 7: 20}.get(number, 10)
    genes = np.concatenate((random_genes(ours, 100), random_genes(ours, 100) ** 0.01))
    theirs = get_problem(f"dtlz{number}", n_var=len(ours.lower), n_obj=objectives)
    np.testing.assert_allclose(ours.measure(genes)[0], theirs.evaluate(genes), rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("genes", [2, 300])
@pytest.mark.parametrize("number", [1, 2, 3, 4, 6])
def test_zdt_of_any_size_is_pymoos(number, genes):
    ours, theirs = zdt(number, genes=genes), get_problem(f"zdt{number}", n_var=genes)
    genes = random_genes(ours, 50)
    np.testing.assert_allclose(ours.measure(genes)[0], theirs.evaluate(genes), rtol=1e-10)


@pytest.mark.parametrize("objectives", [2, 3, 5, 10])
@pytest.mark.parametrize("number", [1, 2, 5, 7])
def test_dtlz_fronts_cover_the_optimal_genomes_and_are_not_beaten(number, objectives):
    problem = dtlz(number, objectives)
    front = problem.true_front().objectives
    genes = random_genes(problem, 1000)
    genes[:, objectives - 1 :] = 0.0 if number == 7 else 0.5
    optimal, span = problem.measure(genes)[0], np.ptp(front, axis=0)
    assert moocore.is_nondominated(np.concatenate((front, optimal + 1e-6)))[: len(front)].all()
    assert moocore.igd_plus(front / span, optimal / span) < {2: 0.002, 3: 0.02, 5: 0.06, 10: 0.15}[objectives]


def test_dtlz7s_front_has_the_published_pieces():
    first = np.sort(dtlz(7, 2).true_front().objectives[:, 0])
    gap = np.argmax(np.diff(first))
    assert first[[0, gap, gap + 1, -1]] == pytest.approx([0, 0.251412, 0.631627, 0.859401], abs=2e-3)


@pytest.mark.parametrize("plain", [zdt(1), zdt(4), dtlz(1), dtlz(2, 5), dtlz(7)], ids=repr)
def test_a_shift_keeps_the_front_and_moves_the_optimum_off_the_bounds_and_the_middle(plain):
    problem = shifted(plain)
    distance = ~np.isnan(plain.optimal_genes)
    shares = ((problem.optimal_genes - problem.lower) / (problem.upper - problem.lower))[distance]
    assert (np.abs(shares[:, None] - [0, 0.5, 1]) >= 0.1).all()
    assert len(set(shares)) == len(shares)
    genes = random_genes(plain, 200)
    on_front = plain.measure(np.where(distance, plain.optimal_genes, genes))[0]
    np.testing.assert_allclose(problem.measure(np.where(distance, problem.optimal_genes, genes))[0], on_front)
    for elsewhere in (genes, np.where(distance, plain.optimal_genes, genes)):
        assert (problem.measure(elsewhere)[0].sum(axis=1) > on_front.sum(axis=1)).all()
    np.testing.assert_array_equal(problem.true_front().objectives, plain.true_front().objectives)


def test_a_shift_stretches_each_side_onto_the_original_range():
    corners = np.array([[0.3] + [0.0] * 29, [0.3] + [1.0] * 29])
    assert shifted(zdt(1)).measure(corners)[0] == pytest.approx(zdt(1).measure(corners[[1, 1]])[0])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: zdt(1, genes=1), "genes must be .* at least 2"),
        (lambda: dtlz(8), "from 1 to 7"),
        (lambda: dtlz(2, objectives=1), "objectives must be .* at least 2"),
        (lambda: dtlz(2, objectives=5, genes=4), "genes must be .* at least 5"),
        (lambda: shifted(tnk()), "TNK.*not known"),
    ],
)
def test_sizes_that_do_not_exist_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
