from dataclasses import replace
from math import comb, erfc

import numpy as np
import pytest

from deap_ess.lab.statistics.comparisons import compare, holm
from deap_ess.lab.statistics.samples import Sample

NAN = float("nan")


def sample(values, failed=0):
    return Sample(tuple(range(len(values))), np.array(values, dtype=float), failed)


def pair(a, b, larger=True):
    (row,) = compare({"a": replace(a, larger_is_better=larger), "b": replace(b, larger_is_better=larger)})
    return row


def test_holm_multiplies_the_sorted_values_and_never_steps_back():
    # Sorted: 0.005 * 4, 0.01 * 3, 0.03 * 2, and 0.04 * 1 raised to the one before it.
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]).tolist() == [1.0, 1.0]


@pytest.mark.parametrize(
    ("larger", "verdict", "size"),
    [
        (True, "a is better", 1.0),
        (False, "b is better", 0.0),
    ],
)
def test_each_metric_knows_its_direction(larger, verdict, size):
    row = pair(sample([6, 7, 8, 9, 10]), sample([1, 2, 3, 4, 5]), larger)
    assert (row["verdict"], row["effect_size"]) == (verdict, size)
    assert row["p_value"] == pytest.approx(2 / comb(10, 5))


def test_effect_size_is_the_share_of_wins_with_ties_as_halves():
    a, b = np.random.default_rng(1).integers(0, 6, (2, 25))
    wins = sum((x > y) + (x == y) / 2 for x in a for y in b[:18])
    assert pair(sample(a), sample(b[:18]))["effect_size"] == pytest.approx(wins / (25 * 18))


def test_ties_among_few_runs_do_not_overstate_the_evidence():
    assert pair(sample([1] * 4), sample([0] * 4))["p_value"] == pytest.approx(2 / comb(8, 4))


@pytest.mark.parametrize("runs", [9, 11, 30, 51, 101])
def test_samples_with_no_overlap_have_the_exact_p_value(runs):
    row = pair(sample(range(runs)), sample(range(runs, 2 * runs)))
    assert row["p_value"] == pytest.approx(2 / comb(2 * runs, runs), rel=1e-9, abs=0)


def test_nine_runs_with_no_overlap_differ_among_seventeen_variants():
    samples = {str(step): sample(np.arange(9) + 10 * step) for step in range(17)}
    assert {row["verdict"] for row in compare(samples)} == {"a is better"}


def test_an_approximate_p_value_says_so():
    row = pair(sample(range(150)), sample(np.arange(150) + 10.5))
    # U is 139 * 140 / 2, which lies 1,520 under its mean, less a half for continuity.
    assert row["p_value"] == pytest.approx(erfc(1519.5 / (150 * 150 * 301 / 12) ** 0.5 / 2**0.5))
    assert row["note"] == "normal approximation"


def test_a_planted_shift_is_found_and_only_there():
    rng = np.random.default_rng(2)
    samples = {name: sample(rng.normal(shift, 1, 30)) for name, shift in (("x", 0), ("y", 0), ("z", -2))}
    verdicts = [row["verdict"] for row in compare(samples)]
    assert verdicts == ["no clear difference", "b is better", "b is better"]


@pytest.mark.slow
def test_false_alarms_stay_near_the_nominal_rate():
    rng = np.random.default_rng(3)
    families = [compare({n: sample(rng.normal(size=20)) for n in "wxyz"}) for _ in range(250)]
    assert 0.03 < np.mean([row["p_value"] < 0.05 for rows in families for row in rows]) < 0.07
    assert 0.01 < np.mean([any("better" in row["verdict"] for row in rows) for rows in families]) < 0.08


@pytest.mark.parametrize(
    ("a", "b", "verdict"),
    [
        (sample([1, 2, 3]), sample([4, 5, 6]), "too few seeds"),
        (sample([]), sample([4, 5, 6, 7]), "too few seeds"),
        (sample([1] * 9), sample([1] * 9), "all ties"),
        (sample([NAN, *range(9)], failed=1), sample(range(20, 30)), "failed runs"),
        (sample([NAN] * 9), sample([NAN] * 9), "no values"),
    ],
)
def test_what_cannot_be_tested_is_said_and_has_no_p_value(a, b, verdict):
    row = pair(a, b)
    assert row["verdict"] == verdict
    assert row["note"]
    assert not {"p_value", "p_adjusted"} & row.keys()


def test_runs_without_a_value_rank_last():
    row = pair(sample([0.1, NAN, NAN, NAN, NAN]), sample([1, 2, 3, 4, 5]), larger=False)
    assert row["effect_size"] == pytest.approx(1 / 5)
    assert row["note"] == "4 runs without a value ranked last"


def test_untested_pairs_do_not_widen_the_correction():
    samples = {"x": sample(range(5)), "y": sample(range(5, 10)), "broken": sample([NAN] * 5, failed=5)}
    row = compare(samples)[0]
    assert row["p_adjusted"] == row["p_value"]


def test_seeds_that_could_never_survive_the_correction_are_not_called_no_difference():
    samples = {str(step): sample(np.arange(4) + 10 * step) for step in range(3)}
    assert {row["verdict"] for row in compare(samples)} == {"too few seeds for so many pairs"}


def test_the_controls_comparisons_are_a_family_of_their_own():
    """Six seeds with no overlap give p = 2 / 924. The control is in 7 of the 28 pairs."""
    rows = compare({str(place): sample(np.arange(6) + 10 * place) for place in range(8)}, control="3")
    assert [row["p_adjusted"] for row in rows] == pytest.approx([28 * 2 / 924] * 28)
    with_control = [row for row in rows if "p_control" in row]
    assert all("3" in (row["variant_a"], row["variant_b"]) for row in with_control)
    assert [row["p_control"] for row in with_control] == pytest.approx([7 * 2 / 924] * 7)
