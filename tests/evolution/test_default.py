"""A floor under the quality of the variant that we recommend."""

from functools import partial

import moocore
import numpy as np
import pytest

from deap_ess import Problem, operators, optimize, problems, variants
from deap_ess.evolution.fronts import spacing
from deap_ess.evolution.kernels.rng import new_stream
from deap_ess.evolution.operators import adaptive, moves
from tests.support import DATA


def test_default_nearly_reaches_the_true_front_of_the_papers_day():
    true = np.loadtxt(DATA / "paper_day_front.csv", delimiter=",", skiprows=1)[:, :2]

    def hypervolume(points):
        return moocore.hypervolume((points - true.min(axis=0)) / np.ptp(true, axis=0), ref=[1.1, 1.1])

    fronts = [optimize(problems.paper_day(), variants.DEFAULT, seed=seed).objectives for seed in range(30)]
    ratios = [hypervolume(front) / hypervolume(true) for front in fronts]
    assert np.median(ratios) >= 0.992
    assert min(ratios) >= 0.98
    assert np.median([spacing(front, normalized=True) for front in fronts]) <= 0.15


def igd_plus(problem, variant, seeds):
    true = problem.true_front().objectives
    fronts = [optimize(problem, variant, seed=seed, evaluations=25_000).objectives for seed in range(seeds)]
    return np.array([moocore.igd_plus(front, true) if len(front) else np.inf for front in fronts])


@pytest.mark.parametrize(
    ("problem", "rival"),
    [
        (problems.shifted(problems.zdt(1)), variants.NSGA2),
        (problems.dtlz(4, objectives=3), variants.NSGA3),
        (problems.dtlz(2, objectives=10), variants.NSGA3),
    ],
    ids=lambda each: each.name,
)
def test_default_beats_the_baseline_that_suits_the_problem(problem, rival):
    rival = rival.replace(mutate=partial(operators.mutate_polynomial, indpb=None))
    assert np.median(igd_plus(problem, variants.DEFAULT, 3)) < 0.9 * np.median(igd_plus(problem, rival, 3))


def test_default_leaves_the_local_fronts_of_zdt4():
    # The nearest local front has g = 1.25, which is about 0.12 away.
    assert igd_plus(problems.zdt(4), variants.DEFAULT, 30).max() < 0.02


def recording(problem, seen, **options):
    def evaluate(genes):
        seen.extend(map(tuple, genes.tolist()))
        return problem.evaluate(genes)

    return Problem("recorded", problem.lower, problem.upper, evaluate, vectorized=True, **options)


def test_default_evaluates_no_genome_twice():
    seen = []
    optimize(recording(problems.zdt(1), seen), variants.DEFAULT, seed=0, evaluations=25_000)
    assert len(set(seen)) == len(seen) == 25_000


@pytest.mark.parametrize(("genes", "distinct"), [(30, 2_970), (4, 16)])
def test_default_seldom_repeats_whole_numbers_and_ends_when_they_run_out(genes, distinct):
    seen = []
    problem = recording(problems.zdt(1, genes), seen, integer=True)
    assert optimize(problem, variants.DEFAULT, seed=0, evaluations=3_000).evaluations == 3_000
    assert len(set(seen)) >= distinct


def test_the_relaxed_population_crosses_an_infeasible_band():
    def distance(genes):
        return 4 * ((genes[:, 1:] - 0.8) ** 2).sum(axis=1)

    def evaluate(genes):
        return genes[:, 0] + distance(genes), 1 - genes[:, 0] + distance(genes)

    def band(genes):
        return np.minimum(distance(genes) - 0.01, 4 - distance(genes))

    problem = Problem("band", [0] * 20, [1] * 20, evaluate, band, vectorized=True)
    strict = variants.DEFAULT.replace(mate=partial(operators.mate_adaptive, relaxed=0))
    crossed, stuck = (
        optimize(problem, each, seed=0, evaluations=25_000) for each in (variants.DEFAULT, strict)
    )
    assert distance(crossed.genes).max() <= 0.01
    assert distance(stuck.genes).min() >= 4


def test_a_move_whose_children_improve_is_made_more_often():
    # Children 0 and 1 gain on their parents and survive; the others gain as much, but are not selected.
    objectives = np.array([[0, 4], [4, 0], [2, 2], [3, 3], *[[1, 1]] * 4], float)
    record, origins, drawn = np.zeros((2, moves.MOVES)), np.tile([2.0, 2, 0], (4, 1)), np.empty(20_000, int)
    made = np.array([moves.FEW, moves.FEW, moves.SBX, moves.WHOLE])
    adaptive._credit(objectives, np.zeros(8), 4, np.array([0, 1, 4, 5]), origins, made, record)
    adaptive._draw_moves(new_stream(0), record, 0.0, 0.25, drawn)
    shares = np.bincount(drawn) / len(drawn)
    assert shares.argmax() == moves.FEW
    assert 0.5 < shares.max() < 0.7
    assert shares.min() > 0.01
