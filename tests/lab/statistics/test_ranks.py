import numpy as np
import pytest

from deap_ess.lab.statistics.ranks import critical_difference, rank
from deap_ess.lab.statistics.samples import Sample


def problems(table, larger=False):
    """A row of the variants' values for each problem; NaN is a failed run."""
    return {
        f"p{row}": {
            f"v{v}": Sample((0,), np.array([x], float), int(x != x), larger) for v, x in enumerate(values)
        }
        for row, values in enumerate(table)
    }


def test_mean_ranks_and_friedmans_statistic():
    table = [[1, 2, 3], [10, 20, 30], [0.1, 0.3, 0.2], [5, 6, 7]]
    rows = rank(problems(table))
    assert [row["mean_rank"] for row in rows] == [1, 2.25, 2.75]
    assert [row["mean_rank"] for row in rank(problems(table, larger=True))] == [3, 1.75, 1.25]
    # Given the first row, the other three match it (1 way), or one of the four swaps two neighbours (8).
    assert rows[0]["p_value"] == pytest.approx(9 / 6**3)
    assert rows[0]["verdict"] == "ranks differ"


def test_two_variants_get_the_sign_test():
    row = rank(problems([[1, 2]] * 9 + [[2, 1]]))[0]
    assert row["p_value"] == pytest.approx(2 * (1 + 10) / 2**10)


@pytest.mark.parametrize(("variants", "q"), [(2, 1.960), (3, 2.343), (6, 2.850), (10, 3.164)])
def test_the_critical_difference_has_nemenyis_tabulated_values(variants, q):
    expected = q * (variants * (variants + 1) / (6 * 30)) ** 0.5
    assert critical_difference(variants, 30) == pytest.approx(expected, rel=5e-4)


def test_false_alarms_stay_near_the_nominal_rate():
    rng = np.random.default_rng(0)
    alarms = [rank(problems(rng.random((6, 3))))[0]["p_value"] < 0.05 for _ in range(200)]
    assert 0.01 < np.mean(alarms) < 0.08


@pytest.mark.parametrize(
    ("table", "verdict"),
    [
        ([[1, 1, 1]] * 5, "all ties"),
        ([[1, 2]] * 5, "too few problems"),
        ([[1, 2, 3]] * 2, "too few problems"),
        ([[1, 2, np.nan]] * 5, "failed runs"),
    ],
)
def test_what_cannot_be_tested_is_said(table, verdict):
    rows = rank(problems(table))
    assert {row["verdict"] for row in rows} == {verdict}
    assert not any("p_value" in row for row in rows)


def test_a_problem_with_a_failed_run_is_left_out_openly():
    row = rank(problems([[1, 2, 3]] * 3 + [[9, np.nan, 1]]))[0]
    assert (row["mean_rank"], row["problems"]) == (1, 3)
    assert row["note"].startswith("1 problem with failed")
