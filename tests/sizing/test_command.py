"""`deap-ess size` and `example`, and the same from Python, as their users meet them."""

import json
import sys
import threading
import tomllib
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from deap_ess.api import size
from deap_ess.background import in_background
from deap_ess.cli import main
from deap_ess.problems.sites import shipped_site
from deap_ess.report.sizing.weeks import weeks
from deap_ess.sizing.case import read_case
from deap_ess.sizing.search import controller
from deap_ess.storage.foresight import solver
from deap_ess.storage.foresight.joint import joint_front
from tests import schedule_check
from tests.browser import Document, needs_chromium, visit
from tests.sizing.sites import IDEAL, STUDY, constant_frame, real_days, two_prices

FILES = ["front.csv", "report.html", "schedule.csv", "summary.json"]
COMMAND = ["size", "meter.csv", "--config", "study.toml", "--out", "out", "--method", "foresight"]


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    constant_frame().to_csv("meter.csv", index=False)
    Path("study.toml").write_text(STUDY)


@pytest.fixture
def earlier(inputs):
    """A function that tells whether the folder still holds just the earlier results."""
    Path("out").mkdir()
    for name in FILES:
        Path("out", name).write_text("earlier")
    return lambda: (
        {path.name: path.read_text() for path in Path("out").iterdir()} == dict.fromkeys(FILES, "earlier")
    )


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """Four weeks of the example with every convex term, by both methods: its case and its folder."""
    folder = tmp_path_factory.mktemp("both")
    assert main(["example", str(folder)]) == 0
    frame = pd.read_csv(folder / "site.csv").iloc[96 * 130 : 96 * 158 : 4]
    study = tomllib.loads((folder / "study.toml").read_text())
    study |= {"currency": "<b>$x$", "grid": {"import_limit_kw": 110, "export_limit_kw": 20}}
    study["battery"]["self_discharge_per_hour"] = 1e-4
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(controller, "EVALUATIONS", 2000)
        size(frame, study, out=folder / "out")
    return read_case(frame, study), folder / "out"


def test_the_answer_for_a_site_worked_out_by_hand(earlier, capsys):
    assert main(COMMAND) == 0
    said = capsys.readouterr()
    assert "a battery of 10 kW and 120 kWh" in said.out.splitlines()[0]
    assert "2 days, less than a year" in said.out
    assert "raises the peak import from 10 to 20 kW" in said.out
    assert "foresight: 100 %" in said.err
    assert sorted(path.name for path in Path("out").iterdir()) == FILES
    summary = json.loads(Path("out/summary.json").read_text())
    saving, investment = 365 * (60 - 24), 4416.5
    expected = {
        "cost": 36.1,
        "fluctuation": 2400,
        "yearly_bill_before": 365 * 60,
        "yearly_bill_after": 365 * 24,
    }
    expected |= {
        "npv": saving - investment,
        "payback_years": investment / saving,
        "irr": saving / investment - 1,
    }
    expected |= {"cycles_per_year": 365, "peak_import_kw": 20, "self_consumption": None}
    assert {key: summary["foresight"]["cheapest"][key] for key in expected} == pytest.approx(expected)
    assert summary["no_battery"]["cost"] == pytest.approx(60)


def test_when_no_battery_pays_the_first_line_says_at_what_price_one_would():
    study = tomllib.loads(STUDY.replace("36.5", "200"))
    first = str(size(constant_frame(), study, "foresight")).splitlines()[0]
    assert first.startswith("No battery pays at 200 EUR per kWh; one would below 109 EUR per kWh.")


def test_a_battery_that_only_the_import_limit_needs_is_tried_on_unseen_weeks(monkeypatch):
    """Evenings draw 14 kW, and 18 kW in the weeks that the trial is not tuned on."""
    monkeypatch.setattr(controller, "EVALUATIONS", 8000)
    hours = np.arange(28 * 24)
    load = np.where(hours % 24 == 19, 14 + 4 * (hours // 168 % 2), 10)
    frame = pd.DataFrame({"timestamp": pd.date_range("2021-01-18", periods=len(hours), freq="h")})
    study = {"tariff": {"buy": 0.2}, "grid": {"import_limit_kw": 12}}
    study["battery"] = {"cost_per_kw": 150, "cost_per_kwh": 250}
    answer = size(frame.assign(load_kw=load), study, "controller")
    assert "The import limit needs one all the same" in answer.summary["verdict"]
    assert answer.summary["controller"]["hold_out"]["unseen_excess_kw"] == pytest.approx(4, abs=0.3)
    assert "exceeds its limit" in " ".join(answer.summary["cautions"])
    assert answer.summary["recommendation"] is None


def test_terms_that_are_not_convex_are_named_and_nothing_is_called_optimal():
    text = str(size(constant_frame(), tomllib.loads(STUDY + "module_kwh = 50"), "foresight"))
    assert "Because of modules" in text
    assert "optim" not in text


def test_every_schedule_written_passes_the_plain_check(both):
    case, folder = both
    summary = json.loads((folder / "summary.json").read_text())
    groups = pd.read_csv(folder / "schedule.csv").groupby(["method", "design"])
    assert {(m, d) for m in ("foresight", "controller") for d in ("cheapest", "compromise")} <= set(
        groups.groups
    )
    for (method, design), rows in groups:
        figures = summary[method][design]
        schedule = SimpleNamespace(**figures, **{name: rows[name].tolist() for name in rows})
        end = "cyclic" if method == "foresight" else "open"
        assert schedule_check.faults(case.site, case.battery, schedule, end) == []
        assert schedule_check.grid_power(case.site, schedule) == pytest.approx(schedule.grid_kw, abs=1e-6)
        assert schedule_check.cost(case.site, case.battery, schedule) == pytest.approx(figures["cost"])
        assert schedule_check.fluctuation(case.site, schedule) == pytest.approx(figures["fluctuation"])
    lowest = pd.read_csv(folder / "front.csv").groupby("method")["cost"].min()
    assert lowest["bound"] - 1e-6 <= lowest["foresight"] <= lowest["controller"]


def test_the_report_opens_with_the_verdict_and_keeps_text_as_text(both):
    folder = both[1]
    page = Document((folder / "report.html").read_text("utf-8"))
    assert json.loads((folder / "summary.json").read_text())["verdict"] in page.text[:350]
    assert "<b>$x$" in page.text
    assert "b" not in page.tags
    for part in (
        "less than a year",
        "plain self-consumption",
        "fixed rule",
        "What was read",
        "If prices or the service life differ",
        "Export limit 20 kW",
        "billed kW",
        "The cash flow",
        "The threshold rule",
    ):
        assert part in page.text


@needs_chromium
def test_the_report_needs_nothing_from_outside(both):
    seen = visit(both[1] / "report.html")
    assert (seen.console, seen.requests, seen.tags.count("img")) == ([], [], 6)


def test_summer_is_the_sunny_season_on_either_side_of_the_equator():
    north = real_days(0, 366)
    south = replace(north, pv_kw=np.roll(north.pv_kw, 96 * 183))
    for site, summer in ((north, (5, 6, 7, 8)), (south, (11, 12, 1, 2))):
        assert site.clock[weeks(site)["A summer week"]][0].item().month in summer


def test_a_solver_that_does_not_converge_leaves_one_message_and_no_result(earlier, monkeypatch, capsys):
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 2)
    assert main(COMMAND) == 1
    said = capsys.readouterr()
    assert said.out == ""
    assert said.err.count("did not converge") == 1
    assert earlier()


def test_a_file_that_cannot_be_replaced_leaves_all_earlier_results(earlier, monkeypatch):
    move = Path.replace

    def refuse_the_new_report(source, target):
        if Path(target) == Path("out/report.html") and source.name == "report.html":
            raise PermissionError(13, "in use", str(target))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", refuse_the_new_report)
    assert main(COMMAND) == 2
    assert earlier()


def test_results_never_replace_an_input_or_an_experiment(inputs, capsys):
    Path("meter.csv").rename("schedule.csv")
    assert main(["size", "schedule.csv", "--config", "study.toml", "--out", "."]) == 2
    assert "one of the inputs" in capsys.readouterr().err
    Path("manifest.json").touch()
    assert main(["size", "schedule.csv", "--config", "study.toml", "--out", "."]) == 2
    assert "holds an experiment" in capsys.readouterr().err


def test_foresight_in_its_own_process_reports_progress_results_and_errors():
    shares = []
    with in_background(partial(joint_front, two_prices(), IDEAL, None), shares.append, OSError) as wait:
        assert wait()[1].designs[0].valid.objectives[0] == pytest.approx(36.1)
    assert shares[-1] == 1
    impossible = partial(joint_front, two_prices(import_limit_kw=1), IDEAL, None)
    with in_background(impossible, shares.append, OSError) as wait, pytest.raises(ValueError, match="be met"):
        wait()
    with in_background(sys.exit, shares.append, OSError) as wait, pytest.raises(OSError, match="code 1"):
        wait()


def test_the_process_takes_its_copy_of_the_work_before_the_caller_goes_on():
    class Witness:
        def __reduce__(self):
            copied_by.append(threading.current_thread())
            return int, ()

    copied_by = []
    with in_background(partial(isinstance, Witness()), lambda share: None, OSError):
        assert copied_by == [threading.current_thread()]


def test_the_example_is_the_shipped_site_and_never_overwrites_an_edit(tmp_path, capsys):
    assert main(["example", str(tmp_path)]) == main(["example", str(tmp_path)]) == 0
    case = read_case(tmp_path / "site.csv", tmp_path / "study.toml")
    assert np.array_equal(case.site.load_kw, shipped_site().load_kw)
    assert "Open Database License" in (tmp_path / "NOTICE").read_text()
    (tmp_path / "study.toml").write_text("mine")
    assert main(["example", str(tmp_path)]) == 2
    assert (tmp_path / "study.toml").read_text() == "mine"
