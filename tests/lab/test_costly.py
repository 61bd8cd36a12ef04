"""Costly runs in an experiment: they resume, spread over idle workers, and keep what a script writes."""

import itertools
import os
import pickle
import signal
import time
from collections import Counter
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from deap_ess import Evaluation, Experiment, InputError, Problem, load, problems
from deap_ess.evolution.workers.jobs import Job, pack
from deap_ess.lab.plan import Plan
from deap_ess.lab.workers.messages import Order
from deap_ess.lab.workers.process import Child
from tests.lab.probe import SMALL
from tests.lab.support import (
    assert_same_tables,
    command,
    ended,
    finish,
    needs_linux,
    session_of,
    started,
    wait_for,
    wait_while_running,
)

pytestmark = needs_linux

SCRIPT = """
import atexit, os, random, subprocess, time
from deap_ess import Evaluation, Experiment, Problem, variants
LOG = open("calls.log", "w" if os.path.exists("anew") else "a")
print("heading", file=LOG)
def simulate(x):
    if os.path.exists("hang"):
        subprocess.run("echo $$ > pid.new; mv pid.new pid; exec sleep 600", shell=True)
    if os.path.exists("break") and len(open("calls.log").readlines()) > 30:
        raise OSError("the licence server is away")
    time.sleep(0.03)
    print(os.getpid(), file=LOG)
    if x[1] > 0.9:
        return None
    return Evaluation((x[0], 1 - x[0] + x[1] + random.gauss(0, 0.1)), outputs={"mass_kg": 2 * x[0]})
problem = Problem("line", [0, 0], [1, 1], simulate, noise_samples=0)
experiment = Experiment("costly", [problem], [variants.NSGA2.replace(population=12)], [0], evaluations=96)
if __name__ == "__main__":
    experiment.main()
"""
CHECKS = 4  # the most evaluations that a start spends on checking the problem


def launch(folder, *flags, scoop=0):
    folder.mkdir(exist_ok=True)
    return command(
        folder, *flags, *(() if scoop or flags else ("--workers", "1")), scoop=scoop, source=SCRIPT
    )


def calls(folder):
    lines = (folder / "calls.log").read_text().split() if (folder / "calls.log").exists() else []
    return [line for line in lines if line != "heading"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    assert finish(launch(folder), folder).returncode == 0
    return folder / "out"


def test_the_log_has_every_evaluation_and_the_failures_are_counted(whole):
    tables = load(whole)
    log = tables.evaluations
    assert log.evaluation.tolist() == list(range(1, 97))
    assert tables.runs.failed_evaluations[0] == (log.gene_1 > 0.9).sum() == log.f1.isna().sum() > 0
    pd.testing.assert_series_equal(log.mass_kg, 2 * log.f1, check_names=False)


@pytest.mark.parametrize(
    ("flags", "scoop"), [(("--workers", "3"), 0), pytest.param((), 3, marks=pytest.mark.slow)]
)
def test_one_run_spreads_and_when_killed_repeats_only_what_was_in_flight(whole, tmp_path, flags, scoop):
    arguments = launch(tmp_path, *flags, scoop=scoop)
    with started(arguments, tmp_path) as process:
        wait_while_running(process, lambda: len(calls(tmp_path)) >= 60)
    done = finish(arguments, tmp_path)
    assert "is complete" in done.stdout, done.stderr
    assert len(calls(tmp_path)) <= 96 + 2 * CHECKS + 2 * 3  # one under way and one on its way, for each
    assert sum(count > CHECKS for count in Counter(calls(tmp_path)).values()) >= 3
    assert_same_tables(tmp_path / "out", whole)


@pytest.mark.slow
def test_an_error_and_a_larger_budget_cost_nothing_that_was_done_and_fresh_does(whole, tmp_path):
    (tmp_path / "break").touch()
    failed = finish(launch(tmp_path, "--workers", "2", "--evaluations", "48"), tmp_path)
    assert failed.returncode == 1
    assert "licence server" in failed.stderr
    assert "goes on from there" in failed.stderr
    (tmp_path / "break").unlink()
    assert finish(launch(tmp_path, "--workers", "1", "--evaluations", "48"), tmp_path).returncode == 0
    assert finish(launch(tmp_path), tmp_path).returncode == 0
    assert len(calls(tmp_path)) <= 96 + 3 * CHECKS
    assert_same_tables(tmp_path / "out", whole)
    (tmp_path / "anew").touch()
    finish(launch(tmp_path, "--workers", "3", "--fresh"), tmp_path)
    assert 96 <= len(calls(tmp_path)) <= 96 + CHECKS
    assert (tmp_path / "calls.log").read_text().split().count("heading") == 1


OWN_LOOP = """
import os, time
from deap import creator
from deap_ess import Experiment, Problem, variants
from tests.evolution.scripts.regression import main, toolbox

def slow(tree, error=toolbox.evaluate):
    time.sleep(0.03)
    with open("calls.log", "a") as log:
        print(os.getpid(), file=log)
    return error(tree)
toolbox.register("evaluate", slow)
mine = variants.from_toolbox(toolbox, "mine", loop=main)
experiment = Experiment("gp", [Problem.from_toolbox(toolbox, "gp")], [mine], [0], evaluations=120)
if __name__ == "__main__":
    experiment.main()
"""


@pytest.mark.slow
def test_a_scripts_own_loop_spreads_its_trees(tmp_path):
    done = finish(command(tmp_path, "--workers", "2", source=OWN_LOOP), tmp_path)
    assert "is complete" in done.stdout, done.stderr
    assert "cannot evaluate" not in done.stderr
    assert sum(count > CHECKS for count in Counter(calls(tmp_path)).values()) == 2


@pytest.mark.slow
def test_a_run_that_works_in_one_file_keeps_its_evaluations_to_itself(tmp_path):
    source = SCRIPT.replace("    time.sleep(0.03)", "    open('deck.inp', 'w').close()\n    time.sleep(0.03)")
    done = finish(command(tmp_path, "--workers", "3", "--evaluations", "48", source=source), tmp_path)
    assert done.stderr.count("deck.inp, so those that run at once") == 1
    assert max(Counter(calls(tmp_path)).values()) >= 48


def test_a_simulator_ends_with_an_experiment_that_is_killed(tmp_path):
    (tmp_path / "hang").touch()
    with started(launch(tmp_path), tmp_path) as process:
        wait_while_running(process, (tmp_path / "pid").exists)
        os.kill(process.pid, signal.SIGKILL)
        wait_for(lambda: session_of((tmp_path / "pid").read_text().strip()) is None, seconds=20)
        ended(process)


def slow_at_first(x, state=[]):  # noqa: B006
    time.sleep(0 if state else 0.2)
    state.append(None)
    return Evaluation((x[0], 1 - x[0]))


def test_a_cheap_run_keeps_no_journal_and_a_log_only_if_asked(tmp_path):
    cheap = [Problem("cheap", [0], [1], slow_at_first), problems.zdt(1)]
    declared = {
        "problems": cheap,
        "variants": [SMALL],
        "seeds": [0],
        "evaluations": {"cheap": 4000, "ZDT1": 80},
    }
    tables = Experiment("e", **declared).run(tmp_path, workers=1, report=False)
    assert tables.runs.evaluations.tolist() == [4000, 80]
    assert not list(tmp_path.glob("runs/*.journal"))
    assert tables.evaluations.empty
    stop = Experiment("e", **declared, log=True, callback=lambda now: now.generation == 2)
    assert stop.run(tmp_path, workers=1, report=False).evaluations.evaluation.tolist() == [*range(1, 25)] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seeds": range(10**12)}, "more than can be run"),
        ({"seeds": itertools.count()}, "more than can be run"),
        ({"evaluations": {"zdt1": 100}}, "a budget for each of 'ZDT1'"),
        ({"seconds": -1}, "seconds above 0"),
        ({"callback": 3}, "must be a function"),
        ({"variants": [SMALL.replace(crossover_rate=0, mutation_rate=0)]}, "no child is new"),
    ],
)
def test_what_cannot_be_run_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Experiment("e", **{"problems": [problems.zdt(1)], "variants": [SMALL], "seeds": [0], **options})


def test_a_worker_that_helped_one_problem_does_not_answer_for_its_namesake():
    order = Order(0, 0.0, 0.0, pack(Job(0, [1], np.array([[0.25]]))))
    with closing(Child()) as child:
        for offset in (1, 50):
            problem = Problem("p", [0], [1], lambda x, offset=offset: (x[0] + offset, 1 - x[0]))
            plan = Plan(Experiment("e", [problem], [SMALL], [0], evaluations=16))
            task = plan.tasks[0]._replace(job=order)
            outcome = child.do(task, plan.payloads([task])[task.cell])
            assert pickle.loads(outcome.evaluated.answer).measured[0].tolist() == [[0.25 + offset, 0.75]]
