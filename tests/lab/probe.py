"""A problem that logs the start of each run, and misbehaves for chosen seeds."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from deap_ess import Problem, variants

SMALL = variants.NSGA2.replace(population=8)
OTHER = variants.INSGA2.replace(population=8)
BUDGET = 80


class Probe:
    """`orders.json` in its folder maps a seed to what it does. That file is no part of a run's key.

    Under "meet" it may name a count of runs that must have started before any goes on. A test then does not
    depend on how soon a worker comes up.
    """

    def __init__(self, folder, weight=1.0):
        self.folder, self.weight, self.started = Path(folder), weight, False

    def __call__(self, genes):
        seed = _seed_under_way()
        if seed is not None and not self.started:
            self.started = True
            # Read first: a test that sees the start may change the orders.
            path = self.folder / "orders.json"
            orders = json.loads(path.read_text()) if path.exists() else {}
            with (self.folder / "starts").open("a") as log:
                print(seed, os.getpid(), _supervisors_parent(), os.environ["OMP_NUM_THREADS"], file=log)
            while len(starts(self.folder)) < orders.get("meet", 0):
                time.sleep(0.02)
            self._obey(seed, orders)
        return np.column_stack([genes[:, 0], self.weight * (1 - genes[:, 0]) ** 2 + genes[:, 1]])

    def _obey(self, seed, orders):
        match orders.get(str(seed), orders.get("rest")):
            case "raise":
                raise ArithmeticError(f"seed {seed} is\nunlucky")
            case "exit":
                sys.exit(3)
            case "crash":
                os.kill(os.getpid(), signal.SIGKILL)
            case "simulate":
                simulator = subprocess.Popen(["sleep", "300"])
                (self.folder / "simulator").write_text(str(simulator.pid))
                simulator.wait()
            case float(seconds):
                time.sleep(seconds)


def _supervisors_parent():
    return Path(f"/proc/{os.getppid()}/stat").read_text().rpartition(")")[2].split()[1]


def _seed_under_way():
    frame = sys._getframe()
    while frame and frame.f_code.co_name != "optimize":
        frame = frame.f_back
    return frame and frame.f_locals["seed"]


def probed(folder, weight=1.0):
    return Problem("probe", [0, 0], [1, 1], Probe(folder, weight), vectorized=True)


def order(folder, orders):
    (folder / "orders.json").write_text(json.dumps(orders))


def starts(folder):
    """A row for each run that was started: its seed, its process, who started that, and its threads."""
    path = folder / "starts"
    return [tuple(map(int, line.split())) for line in path.read_text().splitlines()] if path.exists() else []


def started_seeds(folder):
    return sorted(row[0] for row in starts(folder))
