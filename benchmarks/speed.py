"""Our variants beside the NSGA-II of DEAP, pymoo, pygmo and pymoors: time, front quality and start-up.

Population 100, crossover 0.9, mutation 0.1 a gene, eta 20, one core, one compiled objective for all.
"""

import argparse
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import moocore

from benchmarks import peers
from benchmarks.harness import in_fresh_process, interleaved, print_machine, print_table
from deap_ess import optimize, problems, variants
from deap_ess.arrays import Floats
from deap_ess.evolution.fronts import spacing
from deap_ess.evolution.problem import Problem
from deap_ess.lab.tables.reference import Reference

INDPB = 0.1
OURS = ("NSGA2", "INSGA2", "NSGA3", "SPEA2", "DEFAULT")
PEERS = {
    "pygmo": peers.pygmo_nsga2,
    "pymoors": peers.pymoors_nsga2,
    "pymoo": peers.pymoo_nsga2,
    "DEAP": peers.deap_nsga2,
}
PEER_IMPORTS = {
    "pygmo": "import pygmo",
    "pymoors": "import pymoors",
    "pymoo": "import pymoo.algorithms.moo.nsga2, pymoo.optimize",
    "DEAP": "import deap.base, deap.tools",
}
SHORTEST_RUN = """
from deap_ess import optimize, problems, variants
optimize(problems.paper_day(), variants.NSGA2, seed=0, evaluations=300)
"""
COMPARE = """
import subprocess, sys
command = [sys.executable, "-c", "import sys; from deap_ess.cli import main; sys.exit(main())"]
subprocess.run([*command, "compare", "--out", {1!r}], cwd={0!r}, check=True, capture_output=True)
"""


def run_ours(problem: Problem, variant: str, seed: int, evaluations: int) -> Floats:
    return optimize(problem, getattr(variants, variant), seed=seed, evaluations=evaluations).objectives


def quality_columns(populations: list[Floats], truth: Reference) -> list[str]:
    fronts = [moocore.filter_dominated(population) for population in populations]
    ratios = [truth.hypervolume_ratio(front) for front in fronts]
    spacings = [spacing(front, normalized=True) for front in fronts]
    return [f"{median(ratios):.4f}", f"{min(ratios):.4f}", f"{median(spacings):.3f}"]


def race(problem: Problem, args: argparse.Namespace) -> None:
    runners = {f"our {name}": partial(run_ours, problem, name) for name in OURS}
    runners |= {name: partial(run, problem, indpb=INDPB) for name, run in PEERS.items()}
    for run in runners.values():
        run(0, evaluations=1_000)  # imports and compilation are timed apart
    jobs = {name: partial(run, evaluations=args.evaluations) for name, run in runners.items()}
    timings = interleaved(jobs, args.seeds, args.allowance)

    true_front = problem.true_front()
    truth = Reference("true", true_front.objectives[true_front.exact])
    rows = [
        [name, len(own.seconds), own.median]
        + [timings[peer].median / own.median for peer in PEERS]
        + quality_columns(own.values, truth)
        for name, own in timings.items()
    ]
    speeds = [f"x {peer}" for peer in PEERS]
    print_table(
        f"{problem.name}, {args.evaluations:,} evaluations: medians; 'x peer' is times as fast as that peer",
        ["tool", "seeds", "seconds", *speeds, "hypervolume ratio", "worst", "normalised spacing"],
        rows,
    )


def start_up() -> None:
    codes = {f"{name}: import alone": code for name, code in PEER_IMPORTS.items()}
    codes["ours: import, load compiled code, 300 evaluations"] = SHORTEST_RUN
    with TemporaryDirectory() as cache:

        def start(code: str, _turn: int) -> float:
            return in_fresh_process(code, NUMBA_CACHE_DIR=cache)[0]

        compiling = start(SHORTEST_RUN, 0)
        timings = interleaved({name: partial(start, code) for name, code in codes.items()}, rounds=3)
    rows = [[name, own.median] for name, own in timings.items()]
    print_table(
        "A fresh process", ["what", "seconds"], [*rows, ["ours: the same, compiling first", compiling]]
    )


def first_compare(baseline: str | None) -> None:
    """The whole command on every core, with an empty cache of compiled code and then with a full one."""
    rows = []
    for name, source in {"ours": str(Path(__file__).parents[1]), "baseline": baseline}.items():
        if source is None:
            continue
        with TemporaryDirectory() as folder:
            cache = f"{folder}/cache"
            cold, warm = (
                in_fresh_process(COMPARE.format(source, f"{folder}/{turn}"), NUMBA_CACHE_DIR=cache)[0]
                for turn in range(2)
            )
        rows.append([name, cold, warm, cold - warm])
    print_table("deap-ess compare, in seconds", ["code", "first", "second", "compiling"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=15)
    parser.add_argument("--evaluations", type=int, default=100_000)
    parser.add_argument(
        "--allowance",
        type=float,
        default=20,
        help="seconds a tool may use on a problem; slow ones get fewer seeds",
    )
    parser.add_argument("--no-start-up", action="store_true", help="skip start-up and first compilation")
    parser.add_argument("--only-first-compare", action="store_true", help="time only `deap-ess compare`")
    parser.add_argument("--baseline", metavar="DIR", help="a checkout whose first compare is timed too")
    args = parser.parse_args()
    if args.only_first_compare:
        first_compare(args.baseline)
        return
    peers.require("pygmo", "pymoo", "pymoors")
    print_machine("deap_ess", "numba", "deap", "pygmo", "pymoo", "pymoors")
    for problem in (problems.paper_day(), problems.zdt(1)):
        race(problem, args)
    if not args.no_start_up:
        start_up()
        first_compare(args.baseline)


if __name__ == "__main__":
    main()
