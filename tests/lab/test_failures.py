"""A run that goes wrong costs its own row and nothing else."""

import os

import numba
import numpy as np
import pytest

from deap_ess import Experiment, Problem
from tests.lab.probe import SMALL, order, started_seeds
from tests.lab.support import command, declare, finish, needs_linux, run, session_of, wait_for


@needs_linux
@pytest.mark.slow
def test_failed_runs_are_rows_and_are_tried_again(tmp_path):
    order(tmp_path, {"1": "raise", "2": "crash", "3": "exit", "4": "simulate"})
    experiment, out = declare(tmp_path, seeds=range(6), time_limit=3), tmp_path / "out"
    tables = run(experiment, out)
    assert list(tables.runs.status) == ["ok", *["failed"] * 4, "ok"]
    causes = ["ArithmeticError: seed 1 is unlucky", "SIGKILL", "SystemExit: 3", "time limit of 3 s"]
    assert all(cause in error for cause, error in zip(causes, tables.runs.error[1:5], strict=True))
    assert tables.manifest["status"] == "incomplete"
    assert any("in _obey" in path.read_text() for path in (out / "runs").glob("*.failed.txt"))
    wait_for(lambda: session_of((tmp_path / "simulator").read_text()) is None, seconds=10)

    order(tmp_path, {})
    (tmp_path / "starts").unlink()
    assert run(experiment, out).manifest["status"] == "complete"
    assert started_seeds(tmp_path) == [1, 2, 3, 4]
    assert not list((out / "runs").glob("*.failed.txt"))


@pytest.mark.slow
def test_a_failure_gives_exit_code_1_and_is_the_last_line(tmp_path):
    order(tmp_path, {"1": "raise"})
    done = finish(command(tmp_path, "--workers", "1"))
    assert done.returncode == 1
    assert "incomplete: 1 of 4 runs failed" in done.stdout.splitlines()[-1]


def test_problems_that_always_fail_or_are_never_feasible_still_get_tables(tmp_path):
    problems = [
        Problem("raises", [0], [1], lambda x: (1, 1 // 0)),
        Problem("dies", [0], [1], lambda x: os._exit(7)),
        Problem("undefined", [0], [1], lambda x: (np.nan, 1)),
    ]
    tables = run(Experiment("bad", problems, [SMALL], [0], evaluations=16), tmp_path)
    assert list(tables.runs.status) == ["failed", "failed", "infeasible"]
    assert "code 7" in tables.runs.error[1]
    assert tables.manifest["runs"] == {"declared": 3, "ok": 0, "infeasible": 1, "failed": 2}


@pytest.mark.slow
def test_compiling_counts_towards_neither_the_seconds_nor_the_limit(tmp_path):
    def slow_to_compile(x):
        import time

        with numba.core.compiler_lock.global_compiler_lock:
            time.sleep(1.5)
        return np.column_stack([x[:, 0], -x[:, 0]])

    problem = Problem("compiled", [0], [1], slow_to_compile, vectorized=True)
    runs = run(Experiment("slow", [problem], [SMALL], [0], evaluations=8, time_limit=1.4), tmp_path).runs
    assert list(runs.status) == ["ok"]
    assert runs.seconds[0] < 1.4
