"""Running again does only what is missing."""

import os
import random
import signal
import time
from pathlib import Path

import pytest

from deap_ess import InputError
from deap_ess.lab.manifest import read_manifest
from tests.lab.probe import OTHER, SMALL, order, started_seeds, starts
from tests.lab.support import (
    assert_same_tables,
    command,
    declare,
    ended,
    finish,
    members,
    needs_linux,
    run,
    started,
    stored,
    wait_while_running,
)


def test_only_new_or_changed_runs_are_done_and_tables_hold_only_the_declared(tmp_path):
    def newly_started(**changes):
        (tmp_path / "starts").unlink(missing_ok=True)
        tables = run(declare(tmp_path, **changes), tmp_path / "out")
        return started_seeds(tmp_path), len(tables.runs)

    assert newly_started(seeds=[0, 1]) == ([0, 1], 2)
    assert newly_started(seeds=[0, 1, 2], variants=[SMALL, OTHER]) == ([0, 1, 2, 2], 6)
    assert newly_started(seeds=[1], weight=2.0) == ([1], 1)
    assert newly_started(seeds=[0, 1, 2]) == ([], 3)


@needs_linux
@pytest.mark.slow
def test_killed_at_random_moments_it_gives_the_tables_of_an_unbroken_run(tmp_path):
    arguments, out, rng = (
        command(tmp_path, "--seeds", "60", "--workers", "2"),
        tmp_path / "out",
        random.Random(5),
    )
    order(tmp_path, {"59": 200.0, "rest": 0.03})
    for kill in (os.killpg, os.kill):
        enough = min(59, len(stored(out)) + rng.randint(1, 10))
        with started(arguments) as process:
            wait_while_running(process, lambda enough=enough: len(stored(out)) >= enough)
            time.sleep(rng.uniform(0, 0.05))
            kill(process.pid, signal.SIGKILL)
            ended(process)
        assert read_manifest(out)["status"] == "incomplete"
    missing = 60 - len(stored(out))
    (tmp_path / "starts").unlink()
    order(tmp_path, {})
    assert finish(arguments, cwd=tmp_path).returncode == 0
    assert 0 < len(starts(tmp_path)) == missing
    run(declare(tmp_path, seeds=range(60)), tmp_path / "unbroken")
    assert_same_tables(out, tmp_path / "unbroken")


@needs_linux
@pytest.mark.parametrize(
    ("scoop", "number", "code"),
    [(0, signal.SIGINT, 130), (0, signal.SIGTERM, 143), (2, signal.SIGINT, None), (2, signal.SIGTERM, None)],
)
@pytest.mark.slow
def test_a_signal_to_the_group_keeps_the_runs_and_leaves_no_process(tmp_path, scoop, number, code):
    order(tmp_path, {"0": 0.0, "rest": 200.0})
    with started(command(tmp_path, "--workers", "2", scoop=scoop)) as process:
        wait_while_running(process, lambda: len(starts(tmp_path)) == 3 and stored(tmp_path / "out"))
        assert len(members(process.pid)) >= 3
        assert bool(tcp_sockets(process.pid)) == bool(scoop)
        with pytest.raises(InputError, match="Another process"):
            run(declare(tmp_path), tmp_path / "out")
        os.killpg(process.pid, number)
        done = ended(process)
    assert code in (None, done.returncode)
    assert "The finished runs are kept" in done.stderr
    assert "Traceback" not in done.stderr
    assert len(stored(tmp_path / "out")) == 1


def tcp_sockets(session):
    tables = [path.read_text() for path in Path("/proc/net").glob("tcp*")]
    known = {f"socket:[{line.split()[9]}]" for table in tables for line in table.splitlines()[1:]}
    # Unlike readlink, realpath does not mind a file that has been closed since it was listed.
    files = (fd for pid in members(session) for fd in Path(f"/proc/{pid}/fd").iterdir())
    return known & {Path(os.path.realpath(fd)).name for fd in files}
