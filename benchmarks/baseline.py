"""The shipped variants here and in another checkout: whether a seed gives the same front, and the time.

Each checkout runs in a process of its own, and the two take turns run by run.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.harness import print_machine, print_table

VARIANTS = ("NSGA2", "INSGA2", "NSGA3", "SPEA2", "DEFAULT")
PROBLEMS = ("paper_day()", "zdt(1)", "tnk()")
SERVER = """
import hashlib, json, sys, time
from deap_ess import optimize, problems, variants
for line in sys.stdin:
    problem, variant, seed, evaluations = json.loads(line)
    problem, start = eval("problems." + problem), time.process_time()
    result = optimize(problem, getattr(variants, variant), seed=seed, evaluations=evaluations)
    seconds = time.process_time() - start
    fronts = [result.genes, *(each.objectives for each in result.history)]
    digest = hashlib.sha256(b"".join(each.tobytes() for each in fronts)).hexdigest()
    print(json.dumps([seconds, digest]), flush=True)
"""


def ask(server: subprocess.Popen, *request: object) -> tuple[float, str]:
    print(json.dumps(request), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", metavar="DIR", help="the other checkout")
    parser.add_argument("--seeds", type=int, default=15)
    parser.add_argument("--evaluations", type=int, default=100_000)
    args = parser.parse_args()
    print_machine("deap_ess", "numba")
    command, pipe, rows = [sys.executable, "-c", SERVER], subprocess.PIPE, []
    with (
        subprocess.Popen(command, cwd=Path(__file__).parents[1], stdin=pipe, stdout=pipe, text=True) as ours,
        subprocess.Popen(command, cwd=args.baseline, stdin=pipe, stdout=pipe, text=True) as theirs,
    ):
        for problem, variant in ((problem, variant) for problem in PROBLEMS for variant in VARIANTS):
            for server in (ours, theirs):
                ask(server, problem, variant, 0, 5_000)  # compiles
            pairs = [
                [ask(server, problem, variant, seed, args.evaluations) for server in (ours, theirs)]
                for seed in range(args.seeds)
            ]
            same = sum(new[1] == old[1] for new, old in pairs)
            rows.append(
                [problem, variant, f"{same} of {len(pairs)}", median(new[0] / old[0] for new, old in pairs)]
            )
    print_table("Against the baseline", ["problem", "variant", "same fronts", "CPU time over its"], rows)


if __name__ == "__main__":
    main()
