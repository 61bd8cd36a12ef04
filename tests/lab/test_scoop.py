"""Real `python -m scoop`, on this machine alone."""

import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

from deap_ess import load
from tests.lab.probe import order, started_seeds, starts
from tests.lab.support import (
    SCRIPT,
    assert_same_tables,
    command,
    declare,
    ended,
    finish,
    needs_linux,
    run,
    started,
    stored,
    wait_while_running,
)
from tests.support import ROOT

pytestmark = needs_linux


@pytest.mark.slow
def test_long_and_short_runs_start_once_on_both_workers_and_are_stored_as_they_arrive(tmp_path):
    order(tmp_path, {"0": 6.0, "1": 1.0, "meet": 2})
    with started(command(tmp_path, "--seeds", "2", "--done", str(tmp_path / "done"), scoop=2)) as process:
        wait_while_running(process, lambda: stored(tmp_path / "out"))
        assert len(stored(tmp_path / "out")) == 1
        done = ended(process)
    assert started_seeds(tmp_path) == [0, 1]
    assert len({parent for _, _, parent, _ in starts(tmp_path)}) == 2
    assert {threads for *_, threads in starts(tmp_path)} == {1}
    assert "is complete" in done.stdout.splitlines()[-1]
    assert (tmp_path / "done").exists()
    assert done.stderr.count("unauthenticated") == 1
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_one_worker_gives_the_local_tables_under_the_same_keys(tmp_path):
    arguments = command(tmp_path, scoop=1)
    relative = [each.removeprefix(f"{tmp_path.parent}/") for each in arguments]
    finish(relative, cwd=tmp_path.parent)
    assert "4 of 4 runs are stored" in finish(command(tmp_path)).stderr
    run(declare(tmp_path), tmp_path / "local")
    assert_same_tables(tmp_path / "out", tmp_path / "local")


@pytest.mark.slow
def test_a_crash_and_an_error_cost_only_their_rows(tmp_path):
    order(tmp_path, {"1": "crash", "2": "raise", "meet": 2})
    (tmp_path / "done").touch()
    done = finish(command(tmp_path, "--seeds", "6", "--done", str(tmp_path / "done"), scoop=2))
    assert not (tmp_path / "done").exists()
    tables = load(tmp_path / "out")
    assert list(tables.runs.status) == ["ok", "failed", "failed", "ok", "ok", "ok"]
    assert started_seeds(tmp_path) == list(range(6))
    assert tables.manifest["status"] == "incomplete"
    assert "incomplete: 2 of 6 runs failed" in done.stdout.splitlines()[-1]
    assert "Traceback" not in done.stdout + done.stderr


@pytest.mark.slow
def test_a_lost_workers_run_is_done_again_and_a_long_healthy_one_is_not(tmp_path):
    order(tmp_path, {"rest": 18.0, "meet": 3})
    with started(command(tmp_path, "--seeds", "3", scoop=3)) as process:
        wait_while_running(process, lambda: len(starts(tmp_path)) == 3)
        seed, _, worker, _ = next(row for row in starts(tmp_path) if not is_origin(row[2]))
        order(tmp_path, {})
        os.kill(worker, signal.SIGKILL)
        done = ended(process)
    assert started_seeds(tmp_path) == sorted([0, 1, 2, seed])
    assert f"seed {seed} has gone silent" in done.stderr
    run(declare(tmp_path, seeds=range(3)), tmp_path / "local")
    assert_same_tables(tmp_path / "out", tmp_path / "local")


@pytest.mark.slow
def test_a_killed_launcher_ends_it_clearly(tmp_path):
    order(tmp_path, {"rest": 200.0})
    with started(command(tmp_path, scoop=2)) as process:
        wait_while_running(process, lambda: len(starts(tmp_path)) == 2)
        process.kill()
        assert "SCOOP shut down before the experiment ended" in ended(process).stderr


def is_origin(pid):
    return b"--origin" in Path(f"/proc/{pid}/cmdline").read_bytes()


def test_a_heartbeat_between_scoops_two_polls_blocks_nobody(tmp_path):
    """The pause widens a window that a busy machine opens now and then."""
    pause = """
import time
from scoop._comm.scoopzmq import ZMQCommunicator
pump = ZMQCommunicator.pumpInfoSocket
ZMQCommunicator.pumpInfoSocket = lambda link: (pump(link), time.sleep(0.05))
"""
    order(tmp_path, {"rest": 4.0, "meet": 2})
    done = finish(command(tmp_path, "--seeds", "2", scoop=2, source=pause + SCRIPT))
    assert "is complete" in done.stdout
    assert started_seeds(tmp_path) == [0, 1]


@pytest.mark.parametrize(
    "death",
    ["def (", "import os; os._exit(0)", "raise SystemExit", "import absent_module", "'no experiment'"],
)
def test_make_paper_fails_if_the_script_dies_whatever_the_last_start_left(tmp_path, death):
    if not shutil.which("make"):
        pytest.skip("it needs make")
    for name, text in {
        "experiments/paper.py": death,
        "results/paper/manifest.json": '{"status": "complete"}',
        "results/paper/done": "",
        "bin/python": f'#!/bin/sh\nshift 2\nexec "{sys.executable}" -m scoop --hosts 127.0.0.1 -n 1 "$@"',
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "bin/python").chmod(0o755)
    done = finish(
        ["make", "-f", str(ROOT / "Makefile"), "-o", ".venv/installed", "paper", "BIN=bin"], tmp_path
    )
    assert done.returncode
    assert "did not finish" in done.stderr
