"""What a second worker gains, and what a long sweep and the checks cost.

    python -m benchmarks.sweeps [workers|size|checks] [--release SOURCE]

With --release, the checks are also timed against the source folder of a release that has none.

Every figure is of a whole command, from the start of Python to its end. Each part takes some minutes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import Timings, interleaved, print_machine, print_table

SWEEP_SECONDS = 60
ROUNDS = 3
SCRIPT = """
import resource
from deap_ess import Experiment, problems, variants

chosen = [{variants}]
experiment = Experiment("sweep", [problems.{problem}], chosen, range({seeds}), evaluations={evaluations})

if __name__ == "__main__":
    experiment.main()
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
STUDY = {
    "problem": "paper_day()",
    "variants": "variants.NSGA2, variants.NSGA3, variants.SPEA2, variants.INSGA2",
    "evaluations": 100_000,
}
SMALL = {
    "problem": "zdt(1)",
    "variants": "variants.NSGA2.replace(population=20), variants.INSGA2.replace(population=20)",
    "evaluations": 400,
}
# The user's own objective and operators, since the shipped ones need no check.
CHEAP = """
from functools import partial
from deap import tools
from deap_ess import Experiment, Problem, variants

def evaluate(x):
    spread = 1 + x[1:].sum()
    return x[0], spread * (1 - (x[0] / spread) ** 0.5)

blend = variants.NSGA2.replace(name="Blend", mate=partial(tools.cxBlend, alpha=0.5))
problem = Problem("own", [0] * 10, [1] * 10, evaluate)
experiment = Experiment("cheap", [problem], [variants.NSGA2, blend], range(2), evaluations=1000)

if __name__ == "__main__":
    experiment.main()
"""
CHECK_ROUNDS = 5
LOCAL: tuple[str, ...] = ()
SCOOP = ("-m", "scoop", "--hosts", "127.0.0.1", "-n", "2")


class Cost(NamedTuple):
    seconds: float
    origin_mb: float
    runs_done: int


def sweep(out: Path, declared: dict, seeds: int, launcher: tuple[str, ...], *flags: str) -> Cost:
    script = out.with_suffix(".py")
    script.write_text(SCRIPT.format(seeds=seeds, **declared))
    before, start = _written(out), time.perf_counter()
    command = [sys.executable, *launcher, str(script), "--out", str(out), *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if " is complete" not in done.stdout:
        sys.exit(done.stdout + done.stderr)
    megabytes = int(done.stdout.split()[-1]) * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Cost(seconds, megabytes, len(_written(out) - before))


def _written(out: Path) -> set[tuple[str, int]]:
    return {(path.name, path.stat().st_mtime_ns) for path in out.glob("runs/*.npz")}


def seeds_for_a_minute(folder: Path) -> int:
    """A trial, which also compiles, tells how many seeds keep one worker at its runs for that long."""
    from deap_ess import load

    sweep(folder / "trial", STUDY, 4, LOCAL, "--workers", "1", "--no-report")
    return round(SWEEP_SECONDS / load(folder / "trial").runs.groupby("variant").seconds.median().sum())


def workers(folder: Path) -> None:
    seeds = seeds_for_a_minute(folder)

    def job(launcher: tuple[str, ...], *flags: str) -> Callable[[int], Cost]:
        return lambda _: sweep(Path(tempfile.mkdtemp(dir=folder), "out"), STUDY, seeds, launcher, *flags)

    jobs = {
        "python, 2 workers": job(LOCAL, "--workers", "2"),
        "python, 1 worker": job(LOCAL, "--workers", "1"),
        "python -m scoop -n 2": job(SCOOP),
    }
    timings = interleaved(jobs, ROUNDS)
    one = timings["python, 1 worker"]
    print_table(
        f"The paper's four on its day, {seeds} seeds of 100,000 evaluations, with tables and report",
        ["command", "runs", "median seconds", "times as fast", "in each round"],
        [
            [name, own.values[0].runs_done, own.median, one.median / own.median, _by_round(one, own)]
            for name, own in timings.items()
        ],
    )


def _by_round(one: Timings, other: Timings) -> str:
    return ", ".join(
        f"{first / second:.2f}" for first, second in zip(one.seconds, other.seconds, strict=True)
    )


def size(folder: Path) -> None:
    sweep(folder / "warm", SMALL, 1, LOCAL, "--no-report")
    rows = []
    for name, launcher in (("python", LOCAL), ("scoop", SCOOP)):
        few, many = (sweep(folder / f"{name}{runs}", SMALL, runs // 2, launcher) for runs in (1_000, 10_000))
        again = sweep(folder / f"{name}10000", SMALL, 5_000, launcher)
        for label, runs, cost in (("new", 1_000, few), ("new", 10_000, many), ("resumed", 10_000, again)):
            each_ms = 1000 * cost.seconds / runs
            ratios = [each_ms / few.seconds, cost.origin_mb / few.origin_mb]
            rows.append([name, label, runs, cost.runs_done, each_ms, cost.origin_mb, *ratios])
    print_table(
        "Runs of 400 evaluations on ZDT1, with tables and report; ratios are to 1,000 runs",
        ["launcher", "folder", "runs", "done", "ms a run", "origin MB", "time ratio", "memory ratio"],
        rows,
    )


def checks(folder: Path, release: str | None) -> None:
    (script := folder / "cheap.py").write_text(CHEAP)
    ours = str(Path(__file__).parents[1])
    ways = {"checked": (ours,), "--no-check": (ours, "--no-check")} | (
        {"release": (release,)} if release else {}
    )

    def start(way: str, round_: int) -> None:
        source, *flags = ways[way]
        command = [
            sys.executable,
            str(script),
            "--no-report",
            "--out",
            str(folder / f"out{way}{round_}"),
            *flags,
        ]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": source}, capture_output=True, check=True)

    for way in ways:
        start(way, -1)  # compiles
    rows = []
    for case in ("a new folder", "all runs stored"):
        seconds = {
            way: timings.median
            for way, timings in interleaved({way: partial(start, way) for way in ways}, CHECK_ROUNDS).items()
        }
        rows.append(
            [case, *seconds.values(), *(seconds["checked"] - each for each in [*seconds.values()][1:])]
        )
    print_table(
        f"Four runs of 1,000 cheap evaluations, with tables; median seconds of {CHECK_ROUNDS} rounds",
        ["start", *ways, *(f"more than {way}" for way in [*ways][1:])],
        rows,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["workers", "size", "checks"])
    parser.add_argument("--release", metavar="SOURCE")
    arguments = parser.parse_args()
    chosen = arguments.part
    parts = {"workers": workers, "size": size, "checks": partial(checks, release=arguments.release)}
    print_machine("deap_ess", "scoop", "numba")
    for name in [chosen] if chosen else parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
