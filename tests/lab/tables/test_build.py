import statistics
from functools import partial

import numpy as np
import pytest

from deap_ess import operators, variants
from deap_ess.errors import InputError
from deap_ess.lab.tables.build import write_tables
from deap_ess.lab.tables.load import load
from deap_ess.lab.tables.published import published_rows
from deap_ess.problems.published import PUBLISHED
from tests.made_up import Day, Line, Named, Unknown, gaps, line, run, write

BENT = [[0.0, 1.0], [0.2, 0.3], [1.0, 0.0]]


def test_a_run_becomes_its_front_compromise_genes_and_schedule(tmp_path):
    tables = load(write(tmp_path, [Day()], ["v"], [7], lambda *_: BENT))
    assert tables.fronts.to_numpy().tolist() == [["day", "v", 7, *point] for point in BENT]
    assert tables.compromises.iloc[0].tolist() == ["day", "v", 7, 0.2, 0.3, 2.0, 0.875]
    assert tables.genes[["gene", "value"]].to_numpy().tolist() == [[0, 0.2]]
    assert tables.schedules["step"].tolist() == list(range(24))
    assert tables.schedules["charge_kw"].max() == 2.0
    assert tables.baselines.iloc[0].tolist() == ["day", "no battery", 0.2, 1.3, 0.0, 0.875]
    assert tables.objectives["label"].tolist() == list(Day().labels)


def test_summary_agrees_with_the_standard_library(tmp_path):
    tables = load(write(tmp_path, [Line()], ["v"], range(6), lambda _, __, seed: np.add(BENT, seed**2)))
    values = [0.2 + seed**2 for seed in range(6)]
    row = tables.summary.set_index("metric").loc["compromise_f1"]
    expected = [6, 0.2, 25.2, statistics.mean(values), statistics.stdev(values)]
    assert row[["n", "min", "max", "mean", "sd"]].tolist() == pytest.approx(expected)
    assert row[["q1", "median", "q3"]].tolist() == pytest.approx(
        statistics.quantiles(values, method="inclusive")
    )


def test_the_median_run_is_the_worse_of_the_middle_two(tmp_path):
    behind = [0.2, 0.0, 0.3, 0.1]
    runs = load(write(tmp_path, [Line()], ["v"], range(4), lambda _, __, seed: line(behind[seed]))).runs
    assert runs["median_run"].tolist() == [True, False, False, False]


def test_failed_and_infeasible_runs_keep_their_rows(tmp_path):
    def front_of(_, variant, seed):
        return line(seed / 100) if seed or variant == "fine" else {"breaks": None, "lost": []}[variant]

    tables = load(write(tmp_path, [Line()], ["fine", "breaks", "lost"], range(5), front_of))
    first = tables.runs.query("seed == 0").set_index("variant")
    assert first["status"].tolist() == ["ok", "failed", "infeasible"]
    assert first["error"].tolist() == ["", "ZeroDivisionError: division by zero", ""]
    assert first.loc["lost", "hypervolume_ratio"] == 0
    assert np.isnan(first.loc["breaks", "hypervolume_ratio"])
    counts = tables.summary.query("metric == 'igd_plus'")[["runs", "n"]]
    assert counts.to_numpy().tolist() == [[5, 5], [5, 4], [5, 4]]
    pairs = tables.comparisons.query("metric == 'igd_plus'")
    assert pairs["verdict"].tolist() == ["failed runs", "no clear difference", "failed runs"]
    assert pairs["p_value"].notna().tolist() == [False, True, False]


def test_problems_may_differ_in_objectives_and_designs(tmp_path):
    fronts = {"cube": np.eye(3), "day": line(points=3)}
    tables = load(write(tmp_path, [Unknown("cube"), Day()], ["v"], [0], lambda problem, *_: fronts[problem]))
    assert tables.fronts["f3"].notna().tolist() == [True] * 3 + [False] * 3
    assert tables.compromises["power_kw"].notna().tolist() == [False, True]
    assert set(tables.attainment["problem"]) == {"day"}


def test_factor_levels_are_columns_and_give_effects(tmp_path):
    family = [*variants.factorial(variants.NSGA2, mate=operators.mate_ndx), variants.SPEA2]
    behind = dict(zip((variant.name for variant in family), (0.1, 0.0, 0.5), strict=True))
    tables = load(write(tmp_path, [Line()], family, range(6), gaps(behind)))
    for name in ("runs", "fronts", "compromises", "history", "summary"):
        levels = tables[name].drop_duplicates("variant")["mate"]
        assert levels.fillna("none").tolist() == ["off", "on", "none"]
    assert (
        tables.effects.query("metric in ('igd_plus', 'hypervolume_ratio')")["verdict"].tolist()
        == ["helps"] * 2
    )
    assert tables.factors.to_numpy().tolist() == [["mate", "mate_sbx", "mate_ndx", "SBX", "NDX"]]


def test_a_factor_cannot_take_another_columns_name_or_hold_an_address(tmp_path):
    family = [Named("v", {"seed": -1, "f1": partial(line, gap=2)})]
    runs = load(write(tmp_path, [Line()], family, [5], lambda *_: line())).runs
    assert runs[["seed", "seed_", "f1_"]].iloc[0].tolist() == [5, -1, "line(gap=2)"]


def test_timings_and_published_figures_touch_nothing_else(tmp_path):
    family = [Named("NSGA-II", {"mate": "off"}), Named("INSGA-II", {"mate": "on"})]
    arguments = ([Day()], family, range(6), gaps({"NSGA-II": 0.1, "INSGA-II": 0.2}))
    one = load(write(tmp_path / "one", *arguments, seconds=1.0))
    two = load(write(tmp_path / "two", *arguments, PUBLISHED, seconds=2.0))
    assert [name for name in one if not one[name].equals(two[name])] == ["runs", "summary", "published"]
    assert one.runs.drop(columns="seconds").equals(two.runs.drop(columns="seconds"))
    assert one.summary.query("metric != 'seconds'").equals(two.summary.query("metric != 'seconds'"))


def test_a_broken_describe_costs_only_its_own_columns(tmp_path):
    problem = Line()
    problem.describe = lambda genes: {}["power"]
    tables = load(write(tmp_path, [problem], ["v"], [0], lambda *_: BENT))
    assert tables.compromises["f1"].tolist() == [0.2]
    assert "describe() failed (KeyError" in tables.problems["note"][0]


def test_with_no_run_at_all_the_tables_are_still_written(tmp_path):
    metrics = write_tables(tmp_path, [Unknown()], [Named("a"), Named("b")], lambda: iter(()))
    assert (metrics["line"]["reference"], metrics["line"]["sense"]) == ("none", ["min", "min"])
    assert (tmp_path / "fronts.csv").read_text() == "problem,variant,seed,f1,f2\n"


def test_a_fault_midway_leaves_the_earlier_tables(tmp_path):
    write(tmp_path, [Line()], ["a", "b"], [0], lambda *_: line())
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    backwards = [run("line", variant, 0, BENT) for variant in "ba"]
    with pytest.raises(ValueError, match="out of order"):
        write_tables(tmp_path, [Line()], [Named("a"), Named("b")], lambda: backwards)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("variant", ["SPEA2", "NSGA-II", "NSGA-III", "INSGA-II"])
def test_the_published_costs_follow_from_the_published_designs(variant):
    rows = [row for row in PUBLISHED if (row["variant"], row["statistic"]) == (variant, "value")]
    value = {row["metric"].removeprefix("compromise_"): row["value"] for row in rows}
    daily = 0.06 / (1 - 1.06**-10) / 365 * (500 * value["power_kw"] + 1500 * value["energy_kwh"])
    assert daily + value["operating_cost"] == pytest.approx(value["f1"], abs=0.001)


@pytest.mark.parametrize(
    "published",
    [
        {"variant": "a", "metric": "spacing", "value": 1},
        [{"variant": "a", "metric": "spacing"}],
        [{"variant": "a", "metric": "spacing", "value": "1"}],
        [{"variant": "a", "metric": "spacing", "value": 1, "statistic": "mode"}],
        [("a", "spacing", 1)],
    ],
)
def test_malformed_published_rows_are_refused(published):
    with pytest.raises(InputError, match="published"):
        published_rows(published)
