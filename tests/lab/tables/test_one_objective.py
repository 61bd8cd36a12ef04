"""Best values, precision and the ECDF, against counts made one evaluation at a time."""

import numpy as np
import pytest

from deap_ess import load
from deap_ess.evolution.result import Checkpoint, Result
from tests.made_up import Line, Valley, descent, gaps, line, write

COCO = [10 ** (2 - step / 5) for step in range(51)]


def random_descent(seed, sign=1, offset=0.0):
    rng = np.random.default_rng(seed)
    counts = np.sort(rng.choice(np.arange(1, 1001), 40, replace=False)).tolist()
    values = np.sort(10 ** rng.uniform(-9, 3, 40))[::-1]
    return dict(zip(counts, offset + sign * values, strict=True))


def shares(improvements, budget):
    """The share of COCO's targets that is reached after each evaluation."""
    best, found = np.inf, []
    for count in range(1, budget + 1):
        best = improvements.get(count, best)
        found.append(sum(best <= target for target in COCO) / 51)
    return np.array(found)


@pytest.mark.parametrize(("sign", "optimum"), [(1, 0.0), (-1, 79.5)])
def test_precision_and_the_ecdf_follow_their_definitions(tmp_path, sign, optimum):
    problem = Valley(optimum=optimum, maximize=sign < 0)
    tables = load(
        write(
            tmp_path,
            [problem],
            ["v"],
            range(5),
            lambda *key: descent(random_descent(key[2], sign, optimum), 1000),
        )
    )
    finals = np.array([min(random_descent(seed).values()) for seed in range(5)])
    expected = np.array([shares(random_descent(seed), 1000) for seed in range(5)])
    assert tables.runs.best.tolist() == (optimum + sign * finals).tolist()
    assert tables.runs.precision.tolist() == pytest.approx(finals, rel=1e-4)
    assert tables.runs.ecdf_area.tolist() == pytest.approx(expected.mean(axis=1))
    assert tables.ecdf.share.tolist() == pytest.approx(expected.mean(axis=0)[tables.ecdf.evaluations - 1])
    assert tables.ecdf.evaluations.max() == 1000
    assert tables.history.query("seed == 0").evaluations.tolist() == [*random_descent(0), 1000]
    assert "f2" not in tables.individuals
    assert set(tables.summary.metric) >= {"best", "precision", "ecdf_area"}
    assert not set(tables.summary.metric) & {"hypervolume_ratio", "igd_plus", "spacing"}


def test_curves_hold_each_value_and_credit_none_before_it_is_found(tmp_path):
    runs = [descent({1: 1, 50: 7}), descent({10: 2, 20: 8}, evaluations=30), descent({40: 3, 90: 9})]
    curve = load(
        write(tmp_path, [Valley(maximize=True)], ["v"], range(3), lambda *key: runs[key[2]])
    ).convergence
    assert curve.evaluations.tolist() == [1, 10, 20, 30, 40, 50, 90, 100]
    assert curve["median"].tolist() == pytest.approx([np.nan, 1, 1, 1, 3, 7, 8, 8], nan_ok=True)
    assert curve.iloc[-1][["q1", "q3", "metric"]].tolist() == [7.5, 8.5, "best"]
    assert curve.n.tolist() == [1, 2, 2, 2, 3, 3, 3, 3]


def test_each_problem_has_its_own_metrics_and_direction(tmp_path):
    def front_of(problem, variant, seed):
        value = {"low": 1, "high": 2}[variant] + seed / 100
        return line(value / 10) if problem == "line" else descent({1: value})

    problems = [Valley("down"), Valley("up", maximize=True), Line()]
    tables = load(write(tmp_path, problems, ["low", "high"], range(5), front_of))
    verdicts = tables.comparisons.set_index(["metric", "problem"]).verdict
    assert verdicts["best"].to_dict() == {"down": "a is better", "up": "b is better"}
    assert verdicts["igd"].to_dict() == {"line": "a is better"}
    assert tables.ranks.query("metric == 'best'").mean_rank.tolist() == [1.5, 1.5]
    assert tables.ranks.query("metric == 'ecdf_area'").problems.tolist() == [3, 3]
    assert tables.runs.precision.isna().all()


def test_pooled_targets_do_not_depend_on_the_objectives_scale(tmp_path):
    def areas(transform):
        def front_of(_, __, seed):
            return descent({count: transform(value) for count, value in random_descent(seed).items()}, 1000)

        return load(write(tmp_path, [Valley()], ["v"], range(4), front_of)).runs.ecdf_area.tolist()

    assert areas(float) == areas(np.log)
    assert len(set(areas(float))) == 4


def test_a_run_with_nothing_feasible_ranks_last(tmp_path):
    def front_of(_, variant, seed):
        return descent({1: 5 + seed} if variant == "sure" else {} if seed else {1: 0})

    tables = load(write(tmp_path, [Valley(optimum=0)], ["sure", "rare"], range(12), front_of))
    assert tables.runs.iloc[-1][["status", "ecdf_area"]].tolist() == ["infeasible", 0]
    assert tables.comparisons.query("metric == 'best'").verdict.item() == "a is better"


def test_an_optimum_that_is_beaten_is_named(tmp_path):
    tables = load(write(tmp_path, [Valley(optimum=1)], ["v"], [0], lambda *_: descent({1: 0.25})))
    assert tables.runs.precision.item() == 0
    assert "reached 0.25, which beats the declared optimum of 1" in tables.problems.note.item()


def test_several_objectives_get_the_ecdf_from_the_hypervolume(tmp_path):
    tables = load(write(tmp_path, [Line()], ["v"], [0], gaps({"v": 0.01})))
    targets = np.array([1 - 10 ** (-3 * step / 51) for step in range(1, 52)])
    reached = [np.mean(ratio >= targets) for ratio in tables.history.hypervolume_ratio]
    assert tables.ecdf.share.tolist() == pytest.approx(reached)
    assert tables.runs.ecdf_area.item() == pytest.approx(np.dot(reached, [100, 100, 1]) / 300)


def test_a_recorded_front_is_not_ranked_last_for_having_no_curve(tmp_path):
    recorded = Result(line(), None, 0, 0, (Checkpoint(0, line()),))
    tables = load(
        write(tmp_path, [Line()], "ab", range(6), lambda _, v, __: recorded if v == "a" else line(0.1))
    )
    assert tables.comparisons.query("metric == 'ecdf_area'").verdict.item() == "no values"
