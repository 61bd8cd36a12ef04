"""Starting experiments as users do, in real processes."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest

from deap_ess import Experiment, load
from tests.lab.probe import BUDGET, SMALL, probed
from tests.support import ROOT

PATIENCE_SECONDS = 180
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "4"}
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="processes are looked up in /proc")

SCRIPT = '''"""A probe."""
from pathlib import Path

from deap_ess import Experiment
from tests.lab.probe import BUDGET, SMALL, probed

experiment = Experiment("probe", [probed(Path(__file__).parent)], [SMALL], range(4), evaluations=BUDGET)

if __name__ == "__main__":
    experiment.main()
'''


def declare(folder, seeds=range(4), variants=(SMALL,), weight=1.0, **options):
    return Experiment("probe", [probed(folder, weight)], variants, seeds, evaluations=BUDGET, **options)


def run(experiment, out, workers=1):
    return experiment.run(out, workers=workers, report=False)


def command(folder, *flags, scoop=0, source=SCRIPT):
    """Write the script, and return the command that runs it into `folder / "out"`."""
    script = folder / "my experiment.py"
    script.write_text(source)
    launcher = ["-m", "scoop", "--hosts", "127.0.0.1", "-n", str(scoop)] if scoop else []
    return [sys.executable, *launcher, str(script), "--out", str(folder / "out"), "--no-report", *flags]


def write_library(folder, name, text, version="1.0"):
    """As `pip install --target folder` leaves it."""
    (folder / f"{name}.py").write_text(text)
    (record := folder / f"{name}-0.dist-info").mkdir(exist_ok=True)
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    (record / "RECORD").write_text(f"{name}.py,,\n")


@contextmanager
def started(arguments, cwd=None):
    """A process in a group of its own, all of which is ended afterwards."""
    pipe = subprocess.PIPE
    process = subprocess.Popen(
        arguments,
        cwd=cwd,
        env=ENVIRONMENT,
        stdout=pipe,
        stderr=pipe,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def ended(process):
    """Its result, once it and all that it started have gone."""
    stdout, stderr = process.communicate(timeout=PATIENCE_SECONDS)
    wait_for(lambda: not members(process.pid), seconds=20)
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def finish(arguments, cwd=None):
    with started(arguments, cwd) as process:
        return ended(process)


def members(session):
    """The living processes of a session."""
    return [int(path.name) for path in Path("/proc").glob("[0-9]*") if session_of(path.name) == session]


def session_of(pid):
    """`None` for a process that has ended."""
    with suppress(OSError):
        state, _, _, session, *_ = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return None if state == "Z" else int(session)
    return None


def wait_for(condition, seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)


def wait_while_running(process, condition):
    wait_for(lambda: process.poll() is not None or condition())
    assert process.poll() is None, process.communicate(timeout=20)


def stored(out):
    return sorted((out / "runs").glob("[0-9a-f]*.npz"))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def assert_same_tables(first, second):
    first, second = load(first), load(second)
    assert len(first.fronts)
    for name in first:
        pd.testing.assert_frame_equal(
            _untimed(first[name]), _untimed(second[name]), check_exact=True, obj=name
        )


def _untimed(table):
    table = table.drop(columns="seconds", errors="ignore")
    return table[table.metric != "seconds"] if "metric" in table else table
