"""What follows from a check's readings, and what is kept of them."""

import numpy as np
import pytest

from deap_ess import InputError
from deap_ess.lab.checks.ledger import Entry, Ledger
from deap_ess.lab.checks.verdict import compare
from deap_ess.lab.probes.readings import Reading, difference


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        (0.1 + 0.2, 0.3, True),
        (1e-17, -3e-17, True),  # what is left of a sum of values near 1
        (float(np.float32(0.3)), float(np.nextafter(np.float32(0.3), np.float32(1))), True),
        (0.3, 0.3000001, False),
        (1_000_000.0, 1_000_001.0, False),
        (1.0, None, False),
    ],
)
def test_only_rounding_is_allowed_for(first, second, same):
    others = {"1": [1.0], "2": [2.0], "3": [1e15]}
    found = difference({"0": [first]} | others, {"0": second and [second]} | others)
    assert (found is None) == same


def judged(answers, costly, again=50.0):
    """The verdict on a script that gives 50, and how many evaluations were made in all."""
    script, answers, spent = (
        Reading({"0": [50.0, 0], "0 again": [again, 0]}, costly=costly),
        iter(answers),
        [2],
    )

    def ask(steps, hash_seed):
        spent.append(len(steps))
        value = next(answers)
        return Reading({step: value and [value, 0] for step in steps})

    try:
        return compare("Problem 'p'", script, ask, can_import=True, of_variant=False), sum(spent)
    except InputError as error:
        return error, sum(spent)


def test_a_costly_problem_is_evaluated_four_times_at_most_whatever_the_verdict():
    (right, a), (imported, b) = judged([50.0], True), judged([1.0, 50.0], True)
    assert (right.imports_script, imported.imports_script) == (False, True)
    refused, c = judged([1.0, 1.0], True)
    assert "(50) in the script and (1) in a worker" in str(refused)
    assert "--no-check" in str(refused)
    noisy, d = judged([50.2, 49.9], True, again=50.1)
    assert (noisy.repeats, noisy.values, noisy.imports_script) == (False, {}, False)
    failed, e = judged([None, None], True)
    assert "failed in a worker" in failed.notice
    assert [a, b, c, d, e] == [3, 4, 4, 4, 4]


def test_a_model_that_does_not_repeat_itself_still_gets_the_script_if_that_brings_it_far_closer():
    verdict, _ = judged([1.01, 50.02], True, again=50.01)
    assert (verdict.repeats, verdict.imports_script) == (False, True)


def test_a_worker_that_only_rounds_otherwise_is_named_and_not_refused():
    verdict, _ = judged([50.000001, 50.000001], True)
    assert "slightly" in verdict.notice


def test_the_order_of_a_set_is_no_reason_to_refuse():
    verdict, _ = judged([1.0, 1.0, 1.0, 7.0], False)
    assert verdict.values["0"] == [1.0, 0]
    assert isinstance(judged([1.0] * 5, False)[0], InputError)


def test_a_costly_simulator_that_fails_today_outdates_nothing():
    stored = {"0": [1.0, 0.0]}
    assert Entry(values=stored, costly=True).fits({"0": None}, costly=False) is None
    assert Entry(values=stored).fits({"0": None}, costly=False) is False


def test_what_runs_wrote_beside_a_check_that_fails_at_a_later_start_is_taken_back(tmp_path):
    journal, run, other = (tmp_path / name for name in ("a.journal", "a.npz", "b.npz"))
    journal.write_text("earlier\n")
    killed = Ledger(tmp_path)
    killed.expect("wrong", [journal, run])
    killed.expect("right", [other])
    killed.open({})
    for path in (journal, run, other):
        with path.open("a") as file:
            file.write("later\n")
    ledger = Ledger(tmp_path)
    ledger.settle("wrong", confirmed=False)
    ledger.settle("right", confirmed=True)
    ledger.roll_back()
    assert (journal.read_text(), run.exists(), other.read_text()) == ("earlier\n", False, "later\n")


@pytest.mark.parametrize("text", ["", "[1]", '{"checks": {"a": [{"colour": 1}]}}'])
def test_a_damaged_ledger_is_named_and_begun_anew(tmp_path, capsys, text):
    (tmp_path / "checks.json").write_text(text)
    assert Ledger(tmp_path).entry("a") == Entry()
    assert "checks.json is damaged" in capsys.readouterr().err
