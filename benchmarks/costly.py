"""Costly runs: the gain from workers, the cost of a journal, and kills at random moments."""

import argparse
import os
import random
import signal
import subprocess
import sys
import time
import tracemalloc
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import interleaved, print_machine, print_table
from deap_ess import Problem, optimize, variants

SCRIPT = """
import os, random, time
from deap_ess import Experiment, Problem, variants

def simulate(x):
    time.sleep({seconds})
    with open("calls.log", "a") as log:
        print(time.time(), *x, file=log)
    return x[0], 1 - x[0] + x[1] + random.gauss(0, 0.01)

problem = Problem("line", [0, 0], [1, 1], simulate, noise_samples=0)
variant = variants.NSGA2.replace(population=40)
experiment = Experiment("costly", [problem], [variant], [0], evaluations={budget})
if __name__ == "__main__":
    experiment.main()
"""
WORKERS = 3


def line(x):
    return x[0], 1 - x[0] + x[1:].sum()


def sleeping(x):
    time.sleep(0.2)
    return line(x)


def start(folder: Path, workers: int, scoop: bool) -> subprocess.Popen:
    launcher = ["-m", "scoop", "--hosts", "127.0.0.1", "-n", str(workers)] if scoop else []
    command = [sys.executable, *launcher, "study.py", "--out", "out", "--no-report"]
    command += [] if scoop else ["--workers", str(workers)]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet, start_new_session=True)


def prepared(root: Path, name: str, seconds: float, budget: int) -> Path:
    (root / name).mkdir()
    (root / name / "study.py").write_text(SCRIPT.format(seconds=seconds, budget=budget))
    return root / name


def calls(folder: Path) -> int:
    return (folder / "calls.log").read_text().count("\n") if (folder / "calls.log").exists() else 0


def spreading(root: Path, budget: int) -> None:
    problem, variant = Problem("line", [0, 0], [1, 1], sleeping), variants.NSGA2.replace(population=40)
    optimize(Problem("line", [0, 0], [1, 1], line), variant, seed=0, generations=2)  # compiles
    ways = {
        "optimize": lambda workers: optimize(problem, variant, seed=0, evaluations=budget, workers=workers),
        "python study.py": lambda workers: start(
            prepared(root, f"{workers}", 0.2, budget), workers, False
        ).wait(),
    }
    rows = []
    for name, run in ways.items():
        one, eight = (interleaved({name: lambda _, n=n, run=run: run(n)}, 1)[name].median for n in (1, 8))
        rows.append([name, one, eight, one / eight])
    print_table(
        f"{budget} evaluations that sleep 0.2 s", ["", "1 worker, s", "8 workers, s", "times as fast"], rows
    )


def journalling(root: Path) -> None:
    problem, rows = Problem("line", [0] * 30, [1] * 30, line), []
    optimize(problem, variants.NSGA2, seed=0, generations=2)
    for count in (10_000, 100_000):
        run = partial(optimize, problem, variants.NSGA2, seed=0, evaluations=count)
        journalled = partial(run, journal=root / f"{count}.journal")
        jobs = {"bare": run, "writing": journalled, "replaying": journalled}
        bare, writing, replaying = (
            each.median
            for each in interleaved(
                {name: lambda _, job=job: job() for name, job in jobs.items()}, 1
            ).values()
        )
        tracemalloc.start()
        journalled()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append(
            [f"{count:,}", 1e3 * (writing - bare) / count, 1e3 * replaying / count, peak / count / 1e3]
        )
    header = ["evaluations", "journalling adds, ms each", "replaying, ms each", "replaying, kB each"]
    print_table("A journal of 30 genes", header, rows)


def kills(root: Path, count: int) -> None:
    """One run is killed again and again, with every process of its session at once, and then finished."""
    budget, rng, rows = 40 * (count + 2), random.Random(0), []
    start(whole := prepared(root, "whole", 0.02, budget), WORKERS, False).wait()
    for scoop in (False, True):
        folder, repeats, kept = prepared(root, f"killed {scoop}", 0.02, budget), [], 0
        for _ in range(count):
            process, moment, before = start(folder, WORKERS, scoop), rng.randrange(8, 60), calls(folder)
            while calls(folder) < before + moment and process.poll() is None:
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.02))
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            now = sum(path.read_bytes().count(b"\n") - 1 for path in folder.glob("out/runs/*.journal"))
            repeats.append(calls(folder) - before - (now - kept))
            kept = now
        start(folder, WORKERS, scoop).wait()
        same = all((folder / name).read_bytes() == (whole / name).read_bytes() for name in TABLES)
        rows.append(["SCOOP" if scoop else "python", count, same, min(repeats), max(repeats)])
    header = ["", "kills", "same tables", "fewest lost", "most lost"]
    print_table(
        f"Kills on {WORKERS} workers. Evaluations lost at a kill include the checks of its start",
        header,
        rows,
    )


TABLES = ("out/fronts.csv", "out/evaluations.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["workers", "journal", "kills"])
    parser.add_argument("--evaluations", type=int, default=1_200, help="for the gain from workers")
    parser.add_argument("--kills", type=int, default=20)
    args = parser.parse_args()
    print_machine("deap_ess", "scoop")
    with TemporaryDirectory() as folder:
        if "workers" in args.parts:
            spreading(Path(folder), args.evaluations)
        if "journal" in args.parts:
            journalling(Path(folder))
        if "kills" in args.parts:
            kills(Path(folder), args.kills)


if __name__ == "__main__":
    main()
