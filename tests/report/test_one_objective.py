"""The report of problems with one objective, alone and beside fronts, and of the user's own metrics."""

import sys

import numpy as np
import pytest

from deap_ess import Metric, load
from deap_ess.lab.metrics import BEST
from deap_ess.report.experiment import write_report
from deap_ess.report.figures import curves
from deap_ess.report.figures.critical_difference import critical_differences
from deap_ess.report.findings import findings
from deap_ess.report.results import Results
from deap_ess.report.tables.individuals import best_individuals
from deap_ess.report.tables.results import results_table
from deap_ess.report.tables.table import Strong
from deap_ess.report.terminal import print_summary
from deap_ess.report.theme import theme
from tests.browser import Document
from tests.made_up import HOSTILE, Line, Named, Valley, descent, line, write


def ending(folder, values, problems=None, **options):
    """Each variant's runs end at its values, a seed each. `None` found nothing feasible."""

    def front_of(_, variant, seed):
        return descent({} if (value := values[variant][seed]) is None else {5: value})

    seeds = range(len(next(iter(values.values()))))
    return Results(load(write(folder, problems or [Valley()], values, seeds, front_of, **options)))


def bold(table):
    return [
        name for name, cell in zip(table.header, table.groups[0].rows[0], strict=True) if type(cell) is Strong
    ]


def axes(specs):
    with theme():
        return next(iter(specs)).draw().axes


def test_findings_marks_and_bold_agree_where_one_run_spoils_a_mean(tmp_path):
    results = ending(tmp_path, {"steady": np.arange(10) + 20, "quick": [*range(9), 1000]})
    medians, means = results_table(results, BEST), results_table(results, BEST, means=True)
    assert "quick has the best median final value, 4.500. It is clearly better" in findings(results)[0]
    assert (bold(medians), medians.groups[0].rows[0][1][-1], medians.on_page) == (["quick"], "+", True)
    assert (bold(means), means.name, means.on_page) == (["steady"], "results_best", False)


def test_a_few_lucky_feasible_runs_do_not_lead(tmp_path):
    results = ending(
        tmp_path, {"sure": [5] * 8, "rare": [0, 0, *[None] * 6], "most": [None, None, *range(6)]}
    )
    assert results.medians("valley", BEST) == {"most": 3.5, "sure": 5}
    assert results_table(results, BEST).groups[0].rows[0][1].startswith("n/a [2]")


def test_a_maximised_objective_leads_with_its_largest_value_in_enough_digits(tmp_path, capsys):
    values = {"low": [1000.001] * 5, "high": [1000.002] * 5}
    results = ending(tmp_path, values, [Valley(maximize=True)])
    assert (
        "high has the best median final value, 1000.002. It is clearly better than low (1000.001)"
        in findings(results)[0]
    )
    print_summary(results.tables)
    assert ["high", "5/5", "1000.002"] in [row.split()[:3] for row in capsys.readouterr().out.splitlines()]


def test_runs_that_all_reach_the_optimum_are_not_ranked_by_their_rounding(tmp_path):
    results = ending(tmp_path, {"a": [1e-15] * 6, "b": [3e-9] * 6}, [Valley(optimum=0)])
    assert results.tables.runs.precision.tolist() == [1e-15] * 6 + [3e-9] * 6
    assert "a shares the best median precision, 0. Every run ties with b" in findings(results)[0]


def test_six_seeds_mark_eight_variants_against_any_control(tmp_path):
    results = ending(tmp_path, {f"v{place}": np.arange(6) + 10 * place for place in range(8)})
    assert set(results.tables.comparisons.query("metric == 'best'").verdict) == {
        "too few seeds for so many pairs"
    }
    for control, marks in (("v0", "−" * 7), ("v3", "+++−−−−")):
        table = results_table(Results(results.tables, control), BEST)
        assert "".join(cell[-1] for cell in table.groups[0].rows[0][1:-1]) == marks
    assert "with this control alone" in table.caption
    assert "too few" not in findings(results)[0].partition("ECDF")[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_curve_is_the_distance_to_a_known_optimum_on_a_log_scale(tmp_path, sign):
    found = descent({1: 80 + sign * 100, 10: 80 + sign, 50: 80 + sign / 1024})
    write(tmp_path, [Valley(optimum=80, maximize=sign < 0)], ["v"], [0], lambda *_: found)
    (ax,) = axes(curves.best_so_far(Results(load(tmp_path))))
    assert ax.get_yscale() == "log"
    assert ax.lines[0].get_xydata().tolist() == [[1, 100], [10, 1], [50, 1 / 1024], [100, 1 / 1024]]


def test_a_run_that_hits_the_optimum_stays_on_the_axis(tmp_path):
    write(tmp_path, [Valley(optimum=0)], ["v"], [0], lambda *_: descent({1: 100, 10: 0.01, 50: 0}))
    results = Results(load(tmp_path))
    (ax,) = axes(curves.best_so_far(results))
    assert ax.get_ylim()[0] < 0 == ax.get_yticks()[0]
    assert "reached, to within 1e-8, by every run" in findings(results)[0]


@pytest.mark.parametrize("penalty", [1e9, sys.float_info.max])
def test_a_penalty_does_not_flatten_the_curves(tmp_path, penalty):
    found = descent({1: penalty, 30: 50, 50: 45, 70: 40})
    (ax,) = axes(curves.best_so_far(Results(load(write(tmp_path, [Valley()], "v", [0], lambda *_: found)))))
    assert ax.get_ylim() == pytest.approx((39.5, 50.5))


def test_the_ecdf_of_all_problems_is_their_mean(tmp_path):
    runs = {"easy": descent({4: 0}, 10), "hard": descent({50: 1}, 100)}  # all 51 targets, and 11 of them
    write(tmp_path, [Valley(name, optimum=0) for name in runs], ["v"], [0], lambda problem, *_: runs[problem])
    (ax,) = axes(curves.ecdf(Results(load(tmp_path))))
    assert ax.lines[0].get_xydata().T.tolist() == [
        [4, 10, 50, 100],
        pytest.approx([0.5, 0.5, 31 / 51, 31 / 51]),
    ]


def test_the_best_individual_is_of_the_best_seed(tmp_path):
    results = ending(tmp_path, {"a": [7, 14, None], "b": [21, 0, 3]}, [Valley(maximize=True)])
    (table,) = best_individuals(results)
    assert table.groups[0].rows == [["b", "0", "21", "[3]"], ["a", "1", "14", "[2]"]]


@pytest.mark.parametrize(("problems", "drawn"), [(2, False), (3, False), (4, True)])
def test_critical_differences_are_drawn_only_where_ranks_could_be_told_apart(tmp_path, problems, drawn):
    values = {"a": [1], "b": [2], "c": [3]} if problems != 3 else {"a": [1], "b": [2]}
    results = ending(tmp_path, values, [Valley(str(number)) for number in range(problems)])
    assert any(critical_differences(results)) == drawn


@pytest.mark.slow
def test_a_mixed_experiment_with_metrics_of_its_own_is_drawn_whole(tmp_path):
    def front_of(problem, variant, seed):
        gap = {"plain": 0.2, "new": 0.1}[variant] + seed / 100
        return line(gap) if problem == "line" else descent({} if problem == "lost" else {1: 9, 7: gap})

    problems = [Valley(optimum=0), Valley("lost"), Line()]
    family = [Named("plain", {"mate": "off"}), Named("new", {"mate": "on"})]
    metrics = {"fronts": lambda result: result.objectives.min(), "../x": Metric(lambda _: 1, HOSTILE, True)}
    write_report(write(tmp_path, problems, family, range(5), front_of, metrics=metrics))
    page = Document((tmp_path / "report.html").read_text("utf-8"))
    assert {path.stem for path in tmp_path.glob("figures/*.png")} >= {
        *("fronts", "convergence", "convergence_fronts", "ecdf", "ecdf_by_problem", "precision", "effects"),
        *("hypervolume_ratio", "metric_1_fronts", "metric_2_x", "effects_metric_1_fronts"),
    }
    assert "improves the precision on valley (-0.100" in page.text
    assert "On lost, no run found a feasible point." in page.text
    assert HOSTILE in page.text
    assert "b" not in page.tags
    assert "standard deviation" not in page.text
    assert "standard deviation" in (tmp_path / "tables/results_best.tex").read_text("utf-8")
