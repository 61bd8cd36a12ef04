"""`deap-ess export`. Install iohinspector to have its reader check the files too."""

import json

import numpy as np
import pytest

from deap_ess import load
from deap_ess.cli import main
from tests.made_up import HOSTILE, Line, Valley, descent, line, write

SPHERES = ["f1 Sphere (5 genes)", "f1 Sphere (5 genes, instance 2)"]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    def front_of(problem, variant, seed):
        if problem == "line":
            return line(0.1) if seed else None
        if problem == "ones":
            return descent({8: 3, 20: 30 + seed} if seed else {})
        return descent({1: 180.0, 10 + seed: 80.5 + seed})

    problems = [Valley("ones", maximize=True), *(Valley(name, optimum=80) for name in SPHERES), Line()]
    declared = {"problems": [{"name": name, "genes": 5} for name in SPHERES]}
    root = tmp_path_factory.mktemp("export")
    write(root / "results", problems, ["GA", f"../{HOSTILE}改"], range(2), front_of, budget=declared)
    assert main(["export", str(root / "results"), "--to", "iohanalyzer", "--out", str(root / "ioh")]) == 0
    return root / "results", root / "ioh"


def test_instances_of_a_function_share_its_file_and_hold_the_precision(folders):
    meta = json.loads((folders[1] / "1_GA/IOHprofiler_f1_Sphere.json").read_text())
    (scenario,) = meta["scenarios"]
    assert (meta["function_id"], meta["maximization"], scenario["dimension"]) == (1, False, 5)
    assert [(run["instance"], run["seed"]) for run in scenario["runs"]] == [(1, 0), (1, 1), (2, 0), (2, 1)]
    assert scenario["runs"][1]["best"] == {"evals": 11, "y": 1.5, "x": []}
    rows = (folders[1] / "1_GA" / scenario["path"]).read_text().splitlines()
    assert rows[:5] == ["evaluations raw_y", "1 100.0", "10 0.5", "100 0.5", "evaluations raw_y"]


def test_every_run_starts_at_the_first_evaluation(folders):
    rows = (folders[1] / "1_GA/data_f2_ones/IOHprofiler_f2_DIM1.dat").read_text().splitlines()
    assert rows[1:] == ["1 -inf", "100 -inf", "evaluations raw_y", "1 -inf", "8 3.0", "20 31.0", "100 31.0"]


def test_iohinspector_reads_back_every_run(folders):
    manager = pytest.importorskip("iohinspector").DataManager()
    manager.add_folder(str(folders[1]))
    runs = load(folders[0]).runs.query("status != 'failed'")
    expected = runs.precision.fillna(runs.best).fillna(runs.hypervolume_ratio).fillna(-np.inf)
    read = manager.load(monotonic=True, include_meta_data=True).to_pandas().groupby("data_id").last()
    assert sorted(zip(read.algorithm_name, read.raw_y, read.evals, strict=True)) == sorted(
        zip(runs.variant, expected, runs.evaluations, strict=True)
    )


def test_a_folder_that_holds_something_is_left_alone(folders, capsys):
    before = sorted(folders[0].iterdir())
    assert main(["export", str(folders[0]), "--to", "iohanalyzer", "--out", str(folders[0])]) == 2
    assert "not an empty folder" in capsys.readouterr().err
    assert sorted(folders[0].iterdir()) == before
