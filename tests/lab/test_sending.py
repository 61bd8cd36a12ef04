"""Workers run exactly what the script declared, whatever it is made of."""

import json
import sys
import threading

import numpy as np
import pytest

from deap_ess import Experiment, InputError, Problem, load, optimize, problems, variants
from deap_ess.lab.keys.versions import version
from deap_ess.lab.workers import payload
from tests.lab.probe import SMALL
from tests.lab.support import command, finish, run, write_library

HELPER = """
SCALE = 1
def effort(x): return SCALE * (1 - x[0]) ** 2 + x[1]
"""
DECLARATIONS = """
import functools, json, threading
from pathlib import Path
from random import gauss

import numba
from deap import base, creator, tools

import helper
from deap_ess import Experiment, Problem, optimize, variants
from deap_ess.evolution.operator import operator

helper.SCALE = 3
creator.create("Child", list)
LOCK = threading.Lock()

@functools.cache
def steps(n): return 1 if n == 0 else steps(n - 1) + 1

@numba.njit
def square(a): return a * a

class Shrinking:
    width = 0.5
    def __call__(self, individual):
        self.width *= 0.9
        individual[0] += gauss(0, self.width)
        return (creator.Child(individual),)

@operator("mutate")
def halve(run, genes): genes[::2] /= 2

class Shifted(Problem):
    @functools.cached_property
    def shift(self): return 0.25
    def violation(self, genes): return (genes[:, 0] < self.shift) * 1.0

def locked(x):
    with LOCK:
        print("a remark from the objective")
        return x[0], 1 - x[0] + x[1]

def weighted(weight):
    return lambda x: (weight * steps(2) * square(x[0]), helper.effort(x))

def declare():
    small = variants.NSGA2.replace(population=8, mate=functools.partial(tools.cxBlend, alpha=0.5))
    return [small.replace(name="own", mutate=Shrinking()), small.replace(name="whole", mutate=halve)]

def write_alone(problem, variant):
    result = optimize(problem, variant, seed=1, evaluations=80)
    Path("alone.json").write_text(json.dumps(result.objectives.tolist()))

mine = Shifted("mine", [0, 0], [1, 1], weighted(2))
"""
UNGUARDED = """
tables = Experiment("plain", [mine], declare(), range(2), evaluations=80).run("out", workers=1, report=False)
write_alone(mine, declare()[0])
"""
GUARDED = """
problems = [mine, Problem("locked", [0, 0], [1, 1], locked)]
experiment = Experiment("plain", problems, declare()[1:], range(2), evaluations=80)
if __name__ == "__main__":
    experiment.main()
    write_alone(mine, declare()[1])
"""


def assert_as_alone(folder, cwd, variant):
    tables = load(folder / "out")
    assert set(tables.runs.status) == {"ok"}, list(tables.runs.error)
    front = tables.fronts.query(f"problem == 'mine' and variant == '{variant}' and seed == 1")
    assert front[["f1", "f2"]].to_numpy().tolist() == json.loads((cwd / "alone.json").read_text())


@pytest.mark.slow
def test_a_notebook_or_unguarded_script_can_send_anything(tmp_path):
    (tmp_path / "helper.py").write_text(HELPER)
    done = finish([sys.executable, "-c", DECLARATIONS + UNGUARDED], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert_as_alone(tmp_path, tmp_path, "own")


@pytest.mark.slow
def test_so_can_a_script_under_scoop_from_elsewhere_even_a_lock(tmp_path):
    folder = tmp_path / "with spaces"
    folder.mkdir()
    (folder / "helper.py").write_text(HELPER)
    done = finish(command(folder, scoop=2, source=DECLARATIONS + GUARDED), cwd=tmp_path)
    assert "a remark" in done.stderr
    assert "a remark" not in done.stdout
    assert_as_alone(folder, tmp_path, "whole")


def test_what_cannot_be_sent_is_refused_before_any_run(tmp_path):
    lock = threading.Lock()
    problem = Problem("locked", [0], [1], lambda x: (x[0], lock.locked()))
    with pytest.raises(InputError, match=r"'locked' cannot be sent.*lock"):
        run(Experiment("trial", [problem], [SMALL], [0], evaluations=16), tmp_path / "out")


@pytest.mark.parametrize("name", ["numpy", "deap_ess"])
def test_a_worker_with_other_versions_stops_the_experiment(name, tmp_path, monkeypatch):
    monkeypatch.setattr(payload, "version", lambda each: "0.1" if each == name else version(each))
    with pytest.raises(InputError, match=f"another version of {name}"):
        run(Experiment("trial", [problems.zdt(1)], [SMALL], [0], evaluations=16), tmp_path)


KEPT = """
import functools, os
from pathlib import Path
@functools.cache
def table():
    with open("loads", "a") as log: print(os.getppid(), file=log)
    return 7
class Model:
    calls = 0
    def __call__(self, x):
        Model.calls += 1
        Path(__file__).write_text("raise ImportError('edited meanwhile')")
        with open("calls", "a") as log: log.write(".")
        if len(Path("calls").read_text()) == 9: os._exit(1)
        return x[0], table() + Model.calls - x[0]
"""
SHARED = """
import helper, sim
from sim import params
from deap_ess import Experiment, Problem, variants
def through_the_library(x):
    params["k"] = 5
    return x[0], sim.value() - x[0]
problems = [Problem("p", [0], [1], each) for each in (helper.Model(), through_the_library)]
small = variants.NSGA2.replace(population=4)
if __name__ == "__main__":
    Experiment("e", problems[PART], [small], range(SEEDS), evaluations=4).main()
"""


def launch(folder, part, seeds):
    (folder / "helper.py").write_text(KEPT)
    write_library(folder, "sim", "params = {'k': 1}\ndef value(): return params['k']")
    source = SHARED.replace("PART", part).replace("SEEDS", str(seeds))
    done = finish(command(folder, "--workers", "1", *["--no-check"] * (seeds > 1), source=source), cwd=folder)
    assert (folder / "out/fronts.csv").exists(), done.stderr
    return load(folder / "out")


@pytest.mark.slow
def test_a_helper_keeps_its_cache_and_its_text_while_each_run_gets_its_classes_state_afresh(tmp_path):
    tables = launch(tmp_path, ":1", seeds=4)
    assert list(tables.runs.status).count("failed") == 1
    assert tables.runs.status.iloc[-1] == "ok"
    assert len((tmp_path / "loads").read_text().split()) == 2
    assert set((tables.fronts.f1 + tables.fronts.f2).round(6)) <= {8, 9, 10, 11}


@pytest.mark.slow
def test_a_container_that_a_library_reads_is_not_replaced_by_a_copy(tmp_path):
    fronts = launch(tmp_path, "1:", seeds=1).fronts
    assert np.allclose(fronts.f1 + fronts.f2, 5)


@pytest.mark.slow
def test_one_seed_gives_one_front_alone_and_in_a_sweep(tmp_path):
    chosen, problem = [variants.NSGA2, variants.NSGA3, variants.SPEA2, variants.INSGA2], problems.paper_day()
    fronts = run(
        Experiment("sweep", [problem], chosen, range(3), evaluations=1000), tmp_path, workers=2
    ).fronts
    for variant in chosen:
        swept = fronts[(fronts.variant == variant.name) & (fronts.seed == 2)]
        assert np.array_equal(
            swept[["f1", "f2"]], optimize(problem, variant, seed=2, evaluations=1000).objectives
        )
