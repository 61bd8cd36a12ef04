"""A run in a worker equals the same run in the script."""

import json
import statistics
import sys
import warnings

import numpy as np
import pytest

from deap_ess import Experiment, Problem, load, optimize
from tests.lab.probe import SMALL
from tests.lab.support import command, finish, needs_linux, run

HELPER = """
import numpy as np
rng, calls = np.random.default_rng(0), []
MISSING = object()
def noisy(x, scale=MISSING):
    calls.append(x)
    return x[0], 1 - x[0] + rng.random() + len(calls) + (scale is MISSING)
shared = []
def aliased(x, own=shared):
    own.append(x)
    return x[0], len(shared) - x[0]
"""
# Every one of these can be copied, so they work from a notebook too.
COPIED = """
import calendar, decimal, json, multiprocessing, statistics, sys, warnings
from pathlib import Path
import numpy as np, pandas as pd
from deap_ess import Experiment, Problem, optimize, variants
import helper

warnings.warn("said on import")
mean = statistics.mean
statistics.mean = lambda values: 2 * mean(values)
calendar.mdays[1] = 40
decimal.getcontext().prec = 3
least, table = 7.0, pd.DataFrame({"level": np.arange(10.0)})

def part(value): return least + value
def pooled(x):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return np.column_stack([x[:, 0], pool.map(part, 1 - x[:, 0])])
def warning(x):
    warnings.warn("said in a run", RuntimeWarning)
    return x[0], 1 - x[0]

objectives = {
    "patched": lambda x: (x[0], statistics.mean([1.0, 3.0]) + calendar.monthrange(2001, 1)[1] - x[0]),
    "decimal": lambda x: (x[0], float(decimal.Decimal(1) / 3) - x[0]),
    "query": lambda x: (x[0], table.query("level >= @least").level.min() - x[0]),
    "argument": lambda x: (x[0], len(sys.argv) - x[0]),
    "state in a helper": helper.noisy,
    "one list, two names": helper.aliased,
    "warning": warning,
}
"""
IMPORTED = """
import numba
np.setbufsize(4096)
lift = np.frompyfunc(lambda value: value + least, 1, 1)

@numba.experimental.jitclass([("count", numba.float64)])
class Counter:
    def __init__(self): self.count = 0.0
counter = Counter()

def counted(x):
    counter.count += 1
    return x[0], counter.count - x[0]

objectives |= {
    "library call": lambda x: (x[0], np.getbufsize() - x[0]),
    "frompyfunc": lambda x: (x[0], lift(1 - x[0])),
    "jitclass": counted,
}
"""
RUN = """
problems = [Problem(name, [0], [1], each) for name, each in objectives.items()]
problems.append(Problem("pool", [0], [1], pooled, vectorized=True))
variant = variants.NSGA2.replace(population=8)
if __name__ == "__main__":
    least = 5.0
    experiment = Experiment("equal", problems, [variant], range(2), evaluations=16)
    START
    warnings.simplefilter("ignore")
    results = {each.name: optimize(each, variant, seed=1, evaluations=16) for each in problems}
    alone = {name: result.objectives.tolist() for name, result in results.items()}
    Path("alone.json").write_text(json.dumps(alone))
"""


def assert_as_alone(folder, done):
    assert (folder / "alone.json").exists(), done.stdout + done.stderr
    tables = load(folder / "out")
    assert set(tables.runs.status) == {"ok"}, set(tables.runs.error)
    for name, alone in json.loads((folder / "alone.json").read_text()).items():
        front = tables.fronts[(tables.fronts.problem == name) & (tables.fronts.seed == 1)]
        assert front[["f1", "f2"]].to_numpy().tolist() == alone, name
    assert done.stderr.count("RuntimeWarning: said in a run") == 1
    assert done.stderr.count("UserWarning: said on import") == 1


@needs_linux
def test_from_a_notebook(tmp_path):
    (tmp_path / "helper.py").write_text(HELPER)
    source = COPIED + RUN.replace("START", 'experiment.run("out", workers=1, report=False)')
    assert_as_alone(tmp_path, finish([sys.executable, "-c", source], cwd=tmp_path))


@needs_linux
@pytest.mark.slow
def test_from_a_script_under_scoop_whose_helper_has_a_namesake(tmp_path):
    folder = tmp_path / "project"
    folder.mkdir()
    (folder / "helper.py").write_text(HELPER)
    (tmp_path / "helper.py").write_text("def noisy(x): return 0, 0")
    source = (
        "import helper"
        + COPIED.replace("import helper", "")
        + IMPORTED
        + RUN.replace("START", "experiment.main()")
    )
    done = finish(command(folder, scoop=2, source=source), cwd=tmp_path)
    (folder / "out").rename(tmp_path / "out")
    assert_as_alone(tmp_path, done)
    assert load(tmp_path / "out").fronts.query("problem == 'state in a helper'").f2.min() > 1


@pytest.mark.slow
def test_from_a_test_with_a_patch_and_a_warning(tmp_path, monkeypatch):
    def evaluate(x):
        warnings.warn("the simulator did not converge", RuntimeWarning, stacklevel=1)
        return x[0], statistics.fmean([1.0]) * statistics.tau - x[0]

    monkeypatch.setattr(statistics, "fmean", lambda values: 50.0)
    monkeypatch.setattr(statistics, "tau", 2.0)
    problem = Problem("patched", [0], [1], evaluate)
    experiment = Experiment("equal", [problem], [SMALL], range(2), evaluations=16)
    with pytest.warns(RuntimeWarning, match="did not converge") as said:
        fronts = run(experiment, tmp_path).fronts
    assert len(said) == 1
    assert np.allclose(fronts.f1 + fronts.f2, 100)
    # The suite turns warnings into errors, alone and in a worker alike.
    with pytest.raises(RuntimeWarning):
        optimize(problem, SMALL, seed=0, evaluations=16)
    assert "did not converge" in experiment.run(tmp_path, seeds=1, report=False, fresh=True).runs.error[0]


@pytest.mark.slow
def test_a_setting_that_workers_cannot_repeat_is_named(tmp_path):
    source = """
import numpy as np
from deap_ess import Experiment, problems, variants
from deap_ess.lab.plan import Plan
from deap_ess.lab.script import calling_script
if __name__ == "__main__":
    np.setbufsize(4096)
    print(Plan(Experiment("set", [problems.zdt(1)], [variants.NSGA2], [0]), calling_script(True)).warnings)
    np.setbufsize(8192)
"""
    said = finish(command(tmp_path, source=source)).stdout
    assert "do not repeat `np.setbufsize(4096)` (line 7)" in said
    assert "8192" not in said
