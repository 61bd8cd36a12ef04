"""Each selection against its definition, written plainly here, or against DEAP's."""

import itertools
import math

import moocore
import numpy as np
import pytest
from deap import tools

from deap_ess import operators
from deap_ess.evolution.fronts import compromise, spacing
from deap_ess.evolution.operators.nsga3 import reference_directions
from tests.evolution.support import beats, individuals_at, on_sphere, population_at, run_within, survivors


@pytest.mark.parametrize("objectives", [2, 3])
def test_crowding_selection_is_deaps(objectives):
    points = on_sphere(np.random.default_rng(0), 90, objectives) * np.repeat([1, 3, 9], 30)[:, None]
    expected = {individual[0] for individual in tools.selNSGA2(individuals_at(points), 45)}
    assert set(survivors(operators.select_crowding, points, 45)) == expected


def layers(count, size):
    """`count` fronts of `size` unevenly spaced points; row // size is the rank."""
    along = np.linspace(0, 1, size) ** 2
    return np.vstack([np.column_stack([along, 1 - along]) + 2 * rank for rank in range(count)])


@pytest.mark.parametrize(
    ("progress", "printed", "expected"),
    [
        (0.0, False, [50, 49, 48, 13]),
        (0.1, False, [55, 54, 51, 0]),
        (0.5, False, [75, 74, 11, 0]),
        (1.0, False, [100, 60, 0, 0]),
        (0.1, True, [70, 69, 21, 0]),
        (0.3, True, [100, 60, 0, 0]),
    ],
)
def test_quotas_follow_equation_15(progress, printed, expected):
    rows = survivors(operators.select_proportional, layers(4, 100), 160, progress=progress, printed=printed)
    assert np.bincount(np.array(rows) // 100, minlength=4).tolist() == expected
    assert {row for row in rows if row < 100} == {0, *range(101 - expected[0], 100)}  # the least crowded


def test_a_shortfall_is_filled_by_rank_and_then_crowding():
    rows = survivors(operators.select_proportional, layers(2, 10), 13, progress=0.0)
    assert sorted(rows) == [0, 3, 4, 5, 6, 7, 8, 9, 10, 16, 17, 18, 19]


def test_tournaments_prefer_rank_and_then_room():
    population = population_at([[0, 4], [1, 3], [4, 0], [5, 5]])
    wins = np.bincount(
        operators.select_tournament.whole(run_within([0], [1]), population, 60_000), minlength=4
    )
    # Of the six pairings, the inner point wins one, the dominated none, and the two ends share five.
    np.testing.assert_allclose(wins / 60_000, [2.5 / 6, 1 / 6, 2.5 / 6, 0], atol=0.01)


def plain_spea2(points, violation, count):
    rows = range(len(points))
    wins = np.array([[beats(points[a], violation[a], points[b], violation[b]) for b in rows] for a in rows])
    raw = wins.sum(axis=1) @ wins
    best = [row for row in rows if raw[row] == 0]
    scaled = points / np.ptp(points[best], axis=0)
    distance = np.linalg.norm(scaled[:, None] - scaled, axis=2)
    if len(best) <= count:
        kth = np.sort(distance[:, violation == 0])[:, math.isqrt(len(points))]
        return set(np.argsort(raw + 1 / (kth + 2))[:count].tolist())
    while len(best) > count:
        best.remove(min(best, key=lambda row: sorted(distance[row, best])))
    return set(best)


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("noise", [0, 0.05, 1], ids=["thinning", "mixed", "filling"])
def test_spea2_is_the_published_algorithm(objectives, noise):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        points = on_sphere(rng, 60, objectives) * (1 + noise * rng.random((60, 1)))
        violation = rng.random(60) * (rng.random(60) < 0.1)
        assert set(survivors(operators.select_spea2, points, 25, violation)) == plain_spea2(
            points, violation, 25
        )


@pytest.mark.parametrize(("objectives", "count"), [(2, 100), (3, 91), (5, 70 + 15), (10, 55 + 10)])
def test_reference_directions_are_das_and_dennis(objectives, count):
    directions = reference_directions(objectives, 100)
    assert len(np.unique(directions.round(9), axis=0)) == count
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1)


@pytest.mark.parametrize(("objectives", "parts"), [(2, 11), (3, 4)])
def test_nsga3_keeps_the_point_on_each_reference_line(objectives, parts):
    lattice = tools.uniform_reference_points(objectives, parts)
    others = np.random.default_rng(0).dirichlet(np.ones(objectives), 50)
    points = np.vstack([lattice, others]) * [100, 3, 0.1][:objectives] + 1400
    assert set(survivors(operators.select_nsga3, points, len(lattice))) == set(range(len(lattice)))


def test_nsga3_keeps_its_scale_when_the_front_shrinks():
    def line(first):
        return population_at(np.column_stack([first, 1 - first]))

    run, half = run_within([0], [1]), np.linspace(0, 0.5, 21)
    assert sorted(operators.select_nsga3.whole(run, line(np.linspace(0, 1, 21)), 5)) == [0, 5, 10, 15, 20]
    # The five lines still cross the front at 0, 0.25, 0.5, 0.75 and 1; the last two places go to anyone.
    for _ in range(10):
        assert {0, 10, 20} <= set(operators.select_nsga3.whole(run, line(half), 5))
    assert len({frozenset(operators.select_nsga3.whole(run, line(half), 5)) for _ in range(10)}) > 1


@pytest.mark.parametrize(("count", "distinct"), [(12, 12), (20, 20), (30, 20)])
def test_nsga3_keeps_a_repeated_point_only_when_no_other_is_left(count, distinct):
    first = np.tile(np.r_[np.linspace(0, 0.1, 10), np.linspace(0.9, 1, 10)], 3)
    rows = survivors(operators.select_nsga3, np.column_stack([first, 1 - first]), count)
    assert (len(set(rows)), len(set(first[rows]))) == (count, distinct)


def test_spacing_follows_equation_23():
    points = np.array([[0, 400], [3, 396], [3, 396], [9, 388], [0, 400]], float)
    assert spacing(points) == pytest.approx((2.5 + 2.5) / (2 * 7.5))
    corner = np.array([[0, 1000], [0, 0], [1, 0]], float)
    assert spacing(np.array([[0, 1000], [0.1, 100], [1, 0]]), normalized=True) == pytest.approx(0)
    assert math.isnan(spacing(corner[[0, 0, 1]]))


def test_the_compromise_has_the_largest_sum_of_memberships():
    # Memberships sum to 1, 1.3, 1.4 and 1; the raw sums would favour the last.
    assert compromise(np.array([[0, 1000], [1, 600], [4, 200], [10, 0]], float)) == 2
    assert compromise(np.array([[1.0, 1.0]])) == 0


@pytest.mark.parametrize("evenness", [0.0, 0.15, 5.0])
def test_hypervolume_selection_finds_the_best_of_all_subsets(evenness):
    def worth(subset):
        chosen = np.array(sorted(subset))
        return moocore.hypervolume(chosen, ref=[2, 2]) - evenness * (np.diff(chosen, axis=0) ** 2).sum()

    rng = np.random.default_rng(0)
    for count in [2, 3, 5, 8, 11] * 4:
        x, y = (np.sort([0, 1, *rng.random(10) ** rng.uniform(0.3, 3)]).tolist() for _ in range(2))
        points = list(zip(x, y[::-1], strict=True))
        rows = survivors(operators.select_hypervolume, points, count, evenness=evenness)
        subsets = itertools.combinations(points[1:-1], count - 2)
        best = max(worth([points[0], *inner, points[-1]]) for inner in subsets)
        assert worth([points[row] for row in rows]) == pytest.approx(best, abs=1e-12)


def test_the_ends_get_their_share_of_the_parents():
    run, population = run_within([0], [1]), population_at(layers(1, 1000))
    parents = operators.select_ends.whole(run, population, 40_000, share=0.3)
    shares = np.bincount(parents) / 40_000
    for inwards in (shares[:4], shares[:-5:-1]):
        np.testing.assert_allclose(inwards, 0.15 * 0.6 * 0.4 ** np.arange(4), atol=0.005)


@pytest.mark.parametrize("evenness", [0.0, 0.1])
def test_hypervolume_selection_is_exact_on_large_fronts_with_repeats_and_breaks(evenness):
    rng = np.random.default_rng(1)
    for count in (2, 10, 60, 100, 149) * 4:
        x, y = (np.sort([0, 1, *rng.random(148) ** rng.uniform(0.2, 5)]) for _ in range(2))
        points = np.column_stack([x, y[::-1]])[np.sort([0, 149, *rng.integers(rng.integers(80), 150, 148)])]
        across, down = points[:, 0] - points[:, :1], points[:, 1:] - points[:, 1]
        link = across * points[:, 1:] + evenness * (across**2 + down**2)
        link[np.tril_indices(150)] = np.inf
        cheapest = link[0]
        for _ in range(count - 2):
            cheapest = (cheapest[:, None] + link).min(axis=0)
        rows = sorted(survivors(operators.select_hypervolume, points, count, evenness=evenness))
        assert link[rows[:-1], rows[1:]].sum() == pytest.approx(cheapest[-1], abs=1e-12)


def dropped_in_turn(points, count, worth):
    scaled, rows = (points - points.min(axis=0)) / np.ptp(points, axis=0), list(range(len(points)))
    while len(rows) > count:
        rows.pop(int(np.argmin(worth(scaled[rows]))))
    return set(rows)


def test_three_objectives_drop_the_least_hypervolume_contribution_in_turn():
    for seed in range(5):
        points = on_sphere(np.random.default_rng(seed), 80, 3) ** (1 + seed)
        expected = dropped_in_turn(points, 30, lambda kept: moocore.hv_contributions(kept, ref=[1.1] * 3))
        assert set(survivors(operators.select_hypervolume, points, 30)) == expected


def test_more_objectives_drop_the_most_nearly_dominated_in_turn():
    def worth(kept):
        squared = (np.maximum(kept - kept[:, None], 0) ** 2).sum(axis=2) + np.diag([np.inf] * len(kept))
        return -(1 / squared).sum(axis=1)

    points = on_sphere(np.random.default_rng(0), 80, 6)
    assert set(survivors(operators.select_hypervolume, points, 30)) == dropped_in_turn(points, 30, worth)


def test_spea2_breaks_ties_on_a_lattice_by_the_further_neighbours():
    for seed in range(20):
        along = np.unique([0, 64, *np.random.default_rng(seed).integers(64, size=40)]).astype(float)
        points = np.column_stack([along, 64 - along])
        expected = plain_spea2(points, np.zeros(len(points)), 12)
        assert set(survivors(operators.select_spea2, points, 12)) == expected


def test_the_ends_share_ramps_up():
    run, population = run_within([0], [1], progress=0.2), population_at(layers(1, 1000))
    parents = operators.select_ends.whole(run, population, 40_000, share=0.8, ramp=0.4)
    assert np.mean((parents < 10) | (parents >= 990)) == pytest.approx(0.8 / 4 + 0.8 * 0.02, abs=0.01)
