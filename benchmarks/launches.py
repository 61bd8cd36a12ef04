"""Does every launch under SCOOP end on a busy machine? `python -m benchmarks.launches [COUNT]`.

Each launch is of a small sweep whose runs last long enough for the workers' heartbeats to be sent. Two busy
loops run beside it. The exit code is 1 unless every launch ends complete.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

PATIENCE_SECONDS = 180
SCRIPT = """
import time
from pathlib import Path

from deap_ess import Experiment, Problem, variants

def evaluate(genes):
    if len(genes) == 8:  # a run, and not the check that comes first
        time.sleep(2)
    return genes[:, 0], 1 - genes[:, 0]

problem = Problem("line", [0], [1], evaluate, vectorized=True)
experiment = Experiment("launch", [problem], [variants.NSGA2.replace(population=8)], range(3), evaluations=8)

if __name__ == "__main__":
    from scoop._comm.scoopzmq import ZMQCommunicator

    beats = []
    ZMQCommunicator.convertVariable = lambda *heard: beats.append(heard)  # SCOOP calls it for each broadcast
    experiment.main()
    Path("beats").write_text(str(len(beats)))
"""


def launch() -> tuple[str, int]:
    """How one launch ended, and how many heartbeats its origin heard."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sweep.py").write_text(SCRIPT)
        scoop = [sys.executable, "-m", "scoop", "--hosts", "127.0.0.1", "-n", "2"]
        command = [*scoop, "sweep.py", "--no-report", "--done", "done"]
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, start_new_session=True)
        try:
            process.wait(PATIENCE_SECONDS)
            ending = "complete" if (folder / "done").exists() else "incomplete"
        except subprocess.TimeoutExpired:
            ending = "hung"
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        if ending != "complete":
            print((folder / "log").read_text(), file=sys.stderr)
        return ending, int((folder / "beats").read_text()) if (folder / "beats").exists() else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=100)
    parser.add_argument("--nice", type=int, default=0, help="of the busy loops, for a machine that is shared")
    args = parser.parse_args()
    endings, beats, loads = Counter(), [], []
    with ExitStack() as stack:
        for _ in range(2):
            program = f"import os\nos.nice({args.nice})\nwhile os.getppid() == {os.getpid()}: pass"
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", program])).kill)
        for number in range(1, args.count + 1):
            ending, heard = launch()
            endings[ending] += 1
            beats.append(heard)
            loads.append(os.getloadavg()[0])
            print(f"{number}: {ending}, {heard} heartbeats, load {loads[-1]:.1f}", flush=True)
    print(
        f"{endings['complete']} of {args.count} launches ended complete, {endings['hung']} hung. "
        f"{sum(map(bool, beats))} heard heartbeats. The load average was {sum(loads) / len(loads):.1f} "
        f"({min(loads):.1f} to {max(loads):.1f}) on {os.cpu_count()} cores."
    )
    return int(endings["complete"] < args.count)


if __name__ == "__main__":
    sys.exit(main())
