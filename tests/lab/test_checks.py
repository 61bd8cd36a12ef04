"""An experiment sees for itself whether its workers and its stored runs have the script's model."""

import json
import os
import random
import time

import numpy as np
import pytest
from deap import base

from deap_ess import Experiment, Problem, load, optimize, variants
from deap_ess.lab.checks import reader
from tests.lab.probe import SMALL
from tests.lab.support import command, finish, needs_linux, run, stored, write_library

pytestmark = needs_linux

LIBRARY = """
params = {"k": 1, "step": 0.1}
def value(): return params["k"]
def nudge(individual):
    individual[0] *= params["step"]
    return (individual,)
def configure(**changes):
    params.update(changes)
    return params
"""
SCRIPT = """
import os, time
import sim
from deap_ess import Experiment, Problem, variants
{top}
def evaluate(x):
    {body}
    return x[0] + sim.value(), 1 - x[0]
small = variants.NSGA2.replace(population=4)
chosen = [small, small.replace(name="nudged", mutate=sim.nudge)][:{count}]
experiment = Experiment("e", [Problem("p", [0], [1], evaluate)], chosen, [0], evaluations=12)
if __name__ == "__main__":
    {guarded}
    experiment.main()
"""
COSTLY = "open('calls', 'a').write(f'{os.getpid()} {time.time()}\\n'); time.sleep(0.15)"


def launch(folder, *flags, top="", body="pass", guarded="pass", count=1, scoop=0):
    write_library(folder, "sim", LIBRARY)
    source = SCRIPT.format(top=top, body=body, guarded=guarded, count=count)
    return finish(command(folder, "--workers", "1", *flags, source=source, scoop=scoop), cwd=folder)


def offsets(folder):
    """The `k` that the runs used."""
    fronts = load(folder / "out").fronts
    return set((fronts.f1 + fronts.f2 - 1).round(6))


@pytest.mark.slow
def test_a_set_up_that_no_key_sees_reaches_the_workers_and_outdates_only_its_own_runs(tmp_path):
    assert "imports the script" in launch(tmp_path, top="kept = sim.configure(k=50)", count=2).stderr
    assert offsets(tmp_path) == {50}
    said = launch(tmp_path, top="kept = sim.configure(k=50, step=0.2)", count=2).stderr
    assert "variant 'nudged' breeds other children" in said
    assert "1 of 2 runs are stored" in said


@pytest.mark.slow
def test_a_worker_that_cannot_be_made_right_is_refused(tmp_path):
    done = launch(tmp_path, guarded="kept = sim.configure(k=50)")
    assert done.returncode == 2
    assert all(text in done.stderr for text in ("a genome (50.", "in the script and (1.", "__main__"))
    assert not stored(tmp_path / "out")


@pytest.mark.slow
@pytest.mark.parametrize("scoop", [0, 2])
def test_a_costly_problem_is_checked_beside_its_runs_which_begin_again_if_they_were_wrong(tmp_path, scoop):
    done = launch(tmp_path, top="kept = sim.configure(k=50)", body=COSTLY, scoop=scoop)
    assert "is complete" in done.stdout, done.stderr
    assert done.stderr.index("runs are stored") < done.stderr.index("imports the script")
    assert offsets(tmp_path) == {50}
    evaluations = load(tmp_path / "out").evaluations
    assert np.allclose(evaluations.f1 + evaluations.f2, 51)


def declare(evaluate, seeds=1, **options):
    problem = Problem("p", [0], [1], evaluate, **options)
    return Experiment("e", [problem], [SMALL], range(seeds), evaluations=16)


@pytest.mark.slow
def test_an_edited_file_outdates_runs_and_journals_and_undoing_it_costs_nothing(tmp_path, capsys):
    deck, calls, out = tmp_path / "deck", tmp_path / "calls", tmp_path / "out"

    def evaluate(x):
        with calls.open("a") as log:
            log.write(".")
        time.sleep(0.02)
        return x[0] + float(deck.read_text()), 1 - x[0]

    def spent(k, seeds=1, **options):
        deck.write_text(str(k))
        calls.write_text("")
        declare(evaluate, seeds).run(out, workers=1, report=False, **options)
        assert offsets(tmp_path) == {k}
        return len(calls.read_text())

    assert 16 < spent(10) <= 16 + 4
    assert spent(10, check=False) == 0
    assert 16 < spent(50) <= 16 + 4
    assert "problem 'p' gives a genome (50." in capsys.readouterr().err
    assert spent(10) <= 4


@pytest.mark.slow
@pytest.mark.parametrize("fault", [os.abort, lambda: time.sleep(600)], ids=["crash", "hang"])
def test_a_check_that_crashes_or_hangs_costs_only_itself(tmp_path, capsys, monkeypatch, fault):
    monkeypatch.setattr(reader, "_PATIENCE_SECONDS", 1.5)

    def evaluate(x):
        if os.environ.get("NUMEXPR_NUM_THREADS") != "1":  # in no worker
            fault()
        return x[0], 1 - x[0]

    monkeypatch.delenv("NUMEXPR_NUM_THREADS", raising=False)
    assert list(run(declare(evaluate), tmp_path).runs.status) == ["ok"]
    assert "could not be checked against the script" in capsys.readouterr().err


@pytest.mark.slow
def test_a_single_workers_simulator_never_meets_a_check_in_its_files(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(reader, "_PATIENCE_SECONDS", 0.6)
    deck, began = tmp_path / "input.dat", tmp_path / "began"

    def evaluate(x):
        deck.write_text(str(x[0]))
        if not began.exists():
            began.touch()
            time.sleep(600)
        time.sleep(0.03)
        return float(deck.read_text()), 1 - x[0]

    evaluations = run(declare(evaluate), tmp_path / "out").evaluations
    assert np.allclose(evaluations.f1 + evaluations.f2, 1)
    assert "will be checked after the runs" in capsys.readouterr().err
    (entries,) = json.loads((tmp_path / "out/runs/checks.json").read_text())["checks"].values()
    assert entries[0]["values"]


@pytest.mark.slow
def test_an_evaluate_that_cannot_repeat_itself_is_named_once_and_keeps_its_runs(tmp_path, capsys):
    experiment = declare(lambda x: (x[0], random.SystemRandom().random() - x[0]), seeds=2)
    with pytest.warns(UserWarning, match="noise_samples"):
        run(experiment, tmp_path)
    assert capsys.readouterr().err.count("cannot be checked") == 1
    run(experiment, tmp_path)
    assert "2 of 2 runs are stored" in capsys.readouterr().err


@pytest.mark.slow
def test_own_generators_follow_each_runs_seed_as_in_optimize_and_are_in_no_key(tmp_path, capsys):
    def experiment():
        rng = np.random.default_rng()
        problem = Problem("p", [0], [1], lambda x: (x[0], rng.random() - x[0]), noise_samples=0)
        variant = SMALL.replace(sample=lambda n: rng.random((n, 1)))
        return Experiment("e", [problem], [variant], range(3), evaluations=8)

    fronts = run(experiment(), tmp_path).fronts
    assert capsys.readouterr().err.count("(`rng`) are seeded") == 1
    assert fronts.f1.is_unique
    other = experiment()
    alone = optimize(other.problems[0], other.variants[0], seed=2, evaluations=8)
    assert fronts.query("seed == 2")[["f1", "f2"]].to_numpy().tolist() == alone.objectives.tolist()
    run(other, tmp_path)
    assert "3 of 3 runs are stored" in capsys.readouterr().err


@pytest.mark.slow
def test_a_problem_whose_loop_alone_makes_individuals_is_checked_and_its_files_are_left(tmp_path, capsys):
    deck, best, toolbox = tmp_path / "deck", tmp_path / "best", base.Toolbox()
    toolbox.register("evaluate", lambda x: (sum(x) + float(deck.read_text()),))

    def main():
        values = [toolbox.evaluate([random.random(), random.random()])[0] for _ in range(10)]
        best.write_text(str(min(values)))

    problem = Problem.from_toolbox(toolbox, "p", weights=(-1.0,))
    experiment = Experiment("e", [problem], [variants.from_toolbox(toolbox, "v", loop=main)], [0], 200)
    for k in (10, 50, 50):
        deck.write_text(str(k))
        assert k < run(experiment, tmp_path / "out").runs.best[0] == float(best.read_text()) < k + 2
    assert "checked" not in capsys.readouterr().err
