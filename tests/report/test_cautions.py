"""Failed evaluations and unequal budgets, in the page and the terminal."""

from dataclasses import replace

import pytest

from deap_ess import load
from deap_ess.cli.run_experiment import verdict
from deap_ess.report.cautions import alarms, budget, budget_notes, warnings
from deap_ess.report.results import Results
from deap_ess.report.terminal import print_summary
from tests.made_up import Valley, descent, write


def failing(folder, count):
    def front_of(_, variant, __):
        causes = {"RuntimeError: no mesh": count - 1, "NaN": 1} if variant == "bold" else {}
        return replace(descent({1: 1.0}), failures=causes)

    return load(write(folder, [Valley()], ["shy", "bold"], range(2), front_of))


def spending(folder, spent, **declared):
    problems = [Valley("beam"), Valley("wing")]
    write(
        folder, problems, ["a", "b"], range(2), lambda *key: descent({1: 1.0}, spent(*key)), budget=declared
    )
    return Results(load(folder))


def test_failed_evaluations_are_counted_and_named(tmp_path):
    results = Results(failing(tmp_path, 50))
    assert alarms(results) == []
    (said,) = warnings(results)
    assert "100 of 400 evaluations failed" in said
    assert "RuntimeError: no mesh (98 times); NaN (2 times)" in said


def test_a_run_in_which_most_failed_is_said_first(tmp_path, capsys):
    print_summary(failing(tmp_path, 51))
    printed = capsys.readouterr().out
    assert printed.startswith("Most evaluations failed in 2 of 4 runs: bold on valley.")
    assert printed.count("no mesh") == 1


def test_the_closing_line_counts_them_too(tmp_path):
    tables = failing(tmp_path, 51)
    tables.manifest["runs"] = {"declared": 4, "failed": 0, "infeasible": 0}
    assert "is complete: 4 runs; 102 of 400 evaluations failed." in verdict(tables)


def test_a_budget_for_each_problem_is_no_difference(tmp_path):
    declared = {"beam": 500, "wing": 1200}
    results = spending(tmp_path, lambda problem, *_: declared[problem], evaluations=declared)
    assert budget(results) == "500 evaluations on beam and 1,200 evaluations on wing"
    assert warnings(results) == budget_notes(results) == []


@pytest.mark.parametrize(
    ("declared", "cause", "words"),
    [
        ({"evaluations": 900}, "some runs ended sooner", "900 evaluations"),
        ({"evaluations": None, "seconds": 2.5}, "the budget is in seconds", "2.5 s"),
        ({"generations": 8}, "the budget is in generations", "8 generations"),
    ],
)
def test_runs_that_spent_different_budgets_are_named(tmp_path, declared, cause, words):
    results = spending(
        tmp_path, lambda p, v, seed: 300 + seed if (p, v) == ("wing", "b") else 900, **declared
    )
    (said,) = warnings(results)
    assert f"because {cause}. On wing a run spent 300 to 301 for b; 900 for a." in said
    assert budget(results) == words
    assert ("depend on the machine" in "".join(budget_notes(results))) == ("seconds" in declared)


def test_runs_that_all_ended_early_are_noted(tmp_path):
    results = spending(tmp_path, lambda problem, *_: 700 if problem == "beam" else 1000, evaluations=1000)
    assert budget_notes(results) == [
        "Every run ended before its budget on beam (700 of 1,000 evaluations at most)."
    ]
