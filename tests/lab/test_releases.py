"""Folders that our releases wrote still open. Never write one again; when the format changes, add another:

python tests/lab/releases/declare.py --no-report --out tests/lab/releases/VERSION
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from deap_ess import load
from deap_ess.cli import main
from deap_ess.lab.manifest import FORMAT, read_manifest
from deap_ess.lab.store import Store
from tests.browser import Document
from tests.lab.releases.declare import experiment
from tests.lab.support import run, stored

KEPT = sorted(path.parent for path in Path(__file__).with_name("releases").glob("*/manifest.json"))
NAMES = ["NSGA-II", "NSGA-II + ndx", "=1+1 & <b>"]
STATUSES = ["ok"] * 6 + ["infeasible"] * 3 + ["failed"] * 3


@pytest.fixture(params=KEPT, ids=lambda folder: folder.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "copy")


def test_a_folder_of_the_present_format_is_kept():
    assert FORMAT in {read_manifest(folder)["format"] for folder in KEPT}


def test_every_table_loads(folder):
    tables = load(folder)
    assert [path.stem for path in folder.glob("*.csv") if tables[path.stem].empty] == []
    assert tables.evaluations.empty
    assert tables.runs.best.isna().all()
    assert list(tables.runs.variant) == NAMES * 4
    assert list(tables.runs.status) == STATUSES
    assert list(tables.runs.mate[:2]) == ["off", "on"]
    plane = tables.fronts.query("problem == '三目标'")
    assert list(plane.f1 + plane.f2 + plane.f3) == pytest.approx([2] * 24)
    no_battery = tables.baselines.query("baseline == 'no battery'")[["f1", "f2"]]
    assert list(no_battery.iloc[0]) == pytest.approx([1467.5, 57312], rel=1e-4)  # the paper's


def test_every_stored_run_is_intact_and_agrees_with_the_tables(folder):
    store, fronts = Store(folder), load(folder).fronts
    assert len(stored(folder)) == 9
    for path in stored(folder):
        assert store.holds(path.stem, pytest.fail)
        record = store.read(path.stem)
        rows = fronts[(fronts.problem == record.problem) & (fronts.variant == record.variant)]
        points = rows[["f1", "f2", "f3"]].to_numpy().ravel()
        assert np.array_equal(points[~np.isnan(points)], record.result.objectives.ravel())


@pytest.mark.slow
def test_its_report_is_drawn(folder):
    assert main(["report", str(folder)]) == 0
    text = Document((folder / "report.html").read_text("utf-8")).text
    assert "3 of 12 runs failed" in text
    assert "=1+1 & <b> on infeasible" in text
    assert (folder / "figures" / "schedules_1_paper-day.pdf").exists()


@pytest.mark.slow
def test_an_experiment_goes_on_in_it_and_keeps_its_runs(folder):
    """A run's key holds our code, so a later release may do the runs again, beside the old ones."""
    before = {path: path.read_bytes() for path in stored(folder)}
    assert list(run(experiment, folder).runs.status) == STATUSES
    assert {path: path.read_bytes() for path in before} == before


def test_it_is_exported(folder, tmp_path):
    assert main(["export", str(folder), "--to", "iohanalyzer", "--out", str(tmp_path / "ioh")]) == 0
    assert len(list(tmp_path.glob("ioh/*/*.json"))) == 3 * 3
