import warnings

import moocore
import numpy as np
import pytest

from deap_ess.evolution.problem import TrueFront
from deap_ess.lab.tables.curves import Curve, attainment, convergence
from deap_ess.lab.tables.hypervolume import hypervolume
from deap_ess.lab.tables.load import load
from deap_ess.lab.tables.reference import PooledFront, Reference
from tests.made_up import Line, Unknown, line, write


def plain_hypervolume(points):
    volume, ceiling = 0.0, 1.1
    for x, y in sorted(map(tuple, points)):
        if x < 1.1 and y < ceiling:
            volume, ceiling = volume + (1.1 - x) * (ceiling - y), y
    return volume


def plain_igd_plus(points, targets):
    return np.mean([min(np.linalg.norm(np.maximum(p - target, 0)) for p in points) for target in targets])


def with_front(front):
    problem = Line()
    problem.true_front = front
    return problem


@pytest.mark.parametrize("seed", range(5))
def test_metrics_agree_with_plain_versions_whatever_the_units(seed):
    points, truth = np.random.default_rng(seed).uniform(0.3, 1.3, (20, 2)), line(points=50)
    scale, shift = np.array([100.0, 40_000.0]), np.array([1400.0, -7.0])
    reference = Reference("true", truth * scale + shift)
    expected = plain_hypervolume(points) / plain_hypervolume(truth)
    assert reference.hypervolume_ratio(points * scale + shift) == pytest.approx(expected)
    assert reference.igd_plus(points * scale + shift) == pytest.approx(plain_igd_plus(points, truth))


@pytest.mark.parametrize("count", [3, 7])
def test_many_objectives(count):
    # The unit vectors dominate all of the box but the unit cube.
    expected = 0.6**count / (1.1**count - 1)
    ratio = Reference("true", np.eye(count)).hypervolume_ratio(np.full((1, count), 0.5))
    assert ratio == pytest.approx(expected, rel=1e-9 if count == 3 else 0.002)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 6])
def test_points_beyond_the_corner_add_nothing(count):
    reference, inside = Reference("true", np.eye(count)), np.full((1, count), 0.5)
    beyond = 3 * np.eye(count) - 1
    assert reference.hypervolume_ratio(beyond) == 0
    assert reference.hypervolume_ratio(np.vstack([beyond, inside])) == reference.hypervolume_ratio(inside)


def test_a_front_of_one_point_is_scaled_by_its_size():
    reference = Reference("true", np.array([[1000.0, 0.0]]))
    assert reference.hypervolume_ratio(np.array([[1000.0, 0.0]])) == 1
    assert reference.igd_plus(np.array([[1030.0, 0.04]])) == pytest.approx(0.05)


def test_only_the_exact_part_is_the_reference(tmp_path):
    front = TrueFront(np.vstack([line(), [[9.0, -1.0]]]), np.arange(12) < 11)
    tables = load(write(tmp_path, [with_front(lambda: front)], ["v"], [0], lambda *_: line()))
    assert tables.runs[["hypervolume_ratio", "igd_plus"]].iloc[0].tolist() == [1, 0]
    assert tables.true_fronts["exact"].tolist() == [True] * 11 + [False]
    method = tables.manifest["metrics"]["line"]
    assert (method["reference"], method["reference_point"]) == ("true", [1.1, 1.1])
    assert method["scaling"] == {"low": [0, 0], "high": [1, 1]}


@pytest.mark.parametrize(
    ("front", "note"),
    [
        (lambda: None, ""),
        (lambda: 1 / 0, "true_front() failed (ZeroDivisionError"),
        (lambda: TrueFront(line(), np.zeros(11, dtype=bool)), "No point of its true front is exact"),
        (lambda: TrueFront(np.eye(3), np.ones(3, dtype=bool)), "shape (3, 3)"),
        (lambda: TrueFront(line(np.nan), np.ones(11, dtype=bool)), "not finite"),
    ],
)
def test_without_a_usable_true_front_all_runs_are_pooled(tmp_path, front, note):
    fronts = {"left": [[0, 4]], "right": [[2, 0]], "behind": [[2, 4]]}
    tables = load(write(tmp_path, [with_front(front)], fronts, [0], lambda _, variant, __: fronts[variant]))
    assert tables.manifest["metrics"]["line"]["reference"] == "pooled"
    assert tables.runs["hypervolume_ratio"].tolist() == pytest.approx([11 / 21, 11 / 21, 1 / 21])
    assert note in tables.problems["note"][0]


def test_the_pool_loses_nothing_when_it_merges():
    pool, whole = PooledFront(), line(points=30_000)
    for first in range(30):
        pool.add(whole[first::30])
        pool.add(whole[first::30] + 1)
    assert np.array_equal(np.unique(pool.reference().points, axis=0), whole)


def test_history_follows_the_checkpoints(tmp_path):
    history = load(write(tmp_path, [Unknown()], ["v"], [0], lambda *_: line())).history
    expected = [plain_hypervolume(line(gap)) / plain_hypervolume(line()) for gap in (0.3, 0.05, 0)]
    assert history["evaluations"].tolist() == [100, 200, 300]
    assert history["hypervolume_ratio"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("feasible", "infeasible"), [(1, 0), (7, 0), (10, 0), (6, 3), (3, 7)])
def test_attainment_is_what_that_share_of_runs_reach(feasible, infeasible):
    rng = np.random.default_rng(feasible)
    fronts = [line(points=4) + rng.uniform(0, 0.3, (4, 2)) for _ in range(feasible)]
    fronts += [np.empty((0, 2))] * infeasible

    def share(point):
        return 100 * np.mean([(front <= point).all(axis=1).any() for front in fronts])

    surfaces = list(attainment(fronts))
    assert [s["percentile"][0] for s in surfaces] == [p for p in (25, 50, 75) if p <= share([9, 9])]
    for surface in surfaces:
        for percentile, x, y in zip(*surface.values(), strict=True):
            assert share([x, y]) >= percentile > max(share([x - 1e-9, y]), share([x, y - 1e-9]))


def test_convergence_is_the_quartiles_at_each_checkpoint():
    curve = convergence(
        [Curve(np.array([100, 200]), -np.array([0, top])) for top in (0.1, 0.2, 0.3, 0.4, 0.9)], -1
    )
    assert [curve[name][1] for name in ("evaluations", "q1", "median", "q3")] == [200, 0.2, 0.3, 0.4]


@pytest.mark.parametrize(("point", "corner"), [(None, [11 + 3, 1.1]), ([20, 2], [20, 2])])
def test_plain_igd_and_hypervolume_are_on_the_unscaled_objectives(tmp_path, point, corner):
    truth, front = line() * [10, 1] + [3, 0], np.array([[4.0, 1.0], [9.0, 0.5]])
    problem = Line(reference_point=point)
    problem.true_front = lambda: TrueFront(truth, np.ones(11, dtype=bool))
    tables = load(write(tmp_path, [problem], ["v"], [0], lambda *_: front))
    area = (9 - 4) * (corner[1] - 1) + (corner[0] - 9) * (corner[1] - 0.5)
    distance = np.mean([min(np.linalg.norm(front - target, axis=1)) for target in truth])
    assert tables.runs[["hypervolume", "igd"]].iloc[0].tolist() == pytest.approx([area, distance])
    assert tables.manifest["metrics"]["line"]["hypervolume_reference_point"] == pytest.approx(corner)


def test_a_reference_point_on_the_wrong_side_is_noted(tmp_path):
    tables = load(write(tmp_path, [Line(reference_point=[-1, -1])], ["v"], [0], lambda *_: line()))
    assert "better than its reference_point" in tables.problems["note"][0]


def test_a_warning_of_true_front_becomes_the_problems_note(tmp_path, capsys):
    problem = with_front(lambda: warnings.warn("No network.", stacklevel=1))
    tables = load(write(tmp_path, [problem], ["v"], [0], lambda *_: line()))
    assert tables.problems[["reference", "note"]].iloc[0].tolist() == ["pooled", "No network."]
    assert "No network." in capsys.readouterr().err


@pytest.mark.parametrize(("objectives", "points"), [(6, 150), (8, 40), (10, 20)])
def test_the_estimated_hypervolume_is_within_half_a_percent(objectives, points):
    front = np.random.default_rng(points).normal(size=(points, objectives)) ** 2
    scale = np.arange(1.0, objectives + 1)
    front = front / np.linalg.norm(front, axis=1, keepdims=True) * scale
    assert hypervolume(front, 1.1 * scale) == pytest.approx(
        moocore.hypervolume(front, ref=1.1 * scale), rel=0.005
    )
