"""What AUTO and its parts reach on a given budget, beside the peers. None was tuned on these problems.

With one objective the score is the share of BBOB's 51 targets. With more it is the hypervolume ratio: for our
variants of the front that they return, and for the peers of all that they evaluated.
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks import rivals, suites
from benchmarks.harness import print_machine, print_table
from deap_ess import optimize, problems, variants

TARGETS = np.logspace(2, -8, 51)
ROTATED = [6, 7, *range(9, 20), *range(21, 25)]
SINGLE = {
    **dict.fromkeys(("AUTO", "CMAES", "DE", "GA")),
    **{"pycma": rivals.pycma, "modcma": rivals.modcma, "pygmo's sade": rivals.sade},
}
PYMOO = {
    f"{name} of {size}": partial(rivals.pymoo, name, size)
    for name in ("NSGA-II", "SMS-EMOA")
    for size in (10, 25, 100)
}
CASES = {f"biobj{number}": partial(suites.biobj, number) for number in range(2, 56, 2)}
CASES |= {name: partial(suites.of_pymoo, name) for name in ("truss2d", "welded_beam", "carside", "osy")}
CASES |= {
    f"wfg{number}": partial(suites.of_pymoo, f"wfg{number}", n_var=12, n_obj=objectives)
    for number, objectives in ((4, 2), (5, 3), (7, 5))
}
SUITES = {
    "bbob-biobj": list(CASES)[:27],
    "constrained": ["truss2d", "welded_beam", "carside", "osy"],
    "WFG": ["wfg4", "wfg5", "wfg7"],
}
# TPE takes minutes for 2,000 evaluations.
FOR_SLOW_TPE = ["biobj2", "biobj20", "biobj38", "welded_beam", "wfg5"]
case = cache(lambda name: CASES[name]())


class Scores:
    """Keeps the peers' scores in a file, since they take a hundred times as long as ours."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.known = dict(map(json.loads, path.read_text().splitlines())) if path and path.exists() else {}

    def get(self, work: Callable[..., float], *key: object) -> float:
        if (name := repr(key)) not in self.known:
            self.known[name] = work(*key)
            if self.path:
                with self.path.open("a") as file:
                    print(json.dumps([name, self.known[name]]), file=file)
        return self.known[name]


def targets_reached(solver: str, number: int, instance: int) -> float:
    import ioh

    function, seed, values = ioh.get_problem(number, instance, 10), 100 * instance + number, []
    if rival := SINGLE[solver]:
        rival(lambda x: values.append(function(x)) or values[-1], 10, seed, 10_000)
    else:
        result = optimize(
            problems.from_ioh(function), getattr(variants, solver), seed=seed, evaluations=10_000
        )
        values.append(result.objectives.item())
    return float(np.mean(min(values[:10_000]) - function.optimum.y <= TARGETS))


def single_row(scores: Scores, solver: str, instances: int) -> list[object]:
    get = partial(scores.get, targets_reached) if SINGLE[solver] else targets_reached
    shares = np.array([[get(solver, f, i + 1) for i in range(instances)] for f in range(1, 25)])
    error = float(np.sqrt(shares.var(axis=1, ddof=1).sum() / instances) / 24)
    return [solver, float(shares.mean()), f"{error:.3f}", float(shares[np.subtract(ROTATED, 1)].mean())]


def rivals_ratio(solver: str, name: str, seed: int, evaluations: int) -> float:
    (problem, score), seen = case(name), []

    def measure(genes):
        seen.append(problem.measure(genes))
        return seen[-1]

    with warnings.catch_warnings(action="ignore"):
        PYMOO.get(solver, rivals.tpe)(problem, measure, seed, evaluations, problem.n_objectives)
    objectives, violation = (np.concatenate(each)[:evaluations] for each in zip(*seen, strict=True))
    return score(objectives[violation <= 0])


def ours(variant: variants.Variant, runs: list[tuple[str, int]], evaluations: int) -> tuple[float, float]:
    """The mean ratio, and the processor's milliseconds for each evaluation."""
    ratios, seconds = [], 0.0
    for name, seed in runs:
        (problem, score), start = case(name), time.process_time()
        front = optimize(problem, variant, seed=seed, evaluations=evaluations).objectives
        seconds += time.process_time() - start
        ratios.append(score(front))
    return float(np.mean(ratios)), 1e3 * seconds / len(runs) / evaluations


def front_row(scores: Scores, suite: str, evaluations: int, seeds: int) -> list[object]:
    seeds = 1 if evaluations == 2_000 or suite == "bbob-biobj" else seeds
    runs = [(name, seed) for name in SUITES.get(suite, FOR_SLOW_TPE) for seed in range(seeds)]

    def mean(solver: str) -> float:
        return float(np.mean([scores.get(rivals_ratio, solver, *run, evaluations) for run in runs]))

    tpe = mean("TPE") if evaluations < 2_000 or suite not in SUITES else ""
    best = max(PYMOO, key=mean) if evaluations <= 2_000 else ""
    ours(variants.AUTO, runs[:1], evaluations)  # compilation is not timed
    ours(variants.DEFAULT, runs[:1], evaluations)
    (auto, auto_ms), (usual, usual_ms) = (
        ours(v, runs, evaluations) for v in (variants.AUTO, variants.DEFAULT)
    )
    pymoo = best and f"{mean(best):.3f} ({best})"
    return [suite, evaluations, len(runs), auto, usual, tpe, pymoo, auto_ms, auto_ms / usual_ms]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--solvers", nargs="*", choices=SINGLE, default=list(SINGLE), help="for one objective"
    )
    parser.add_argument("--instances", type=int, default=5, help="of each BBOB function")
    parser.add_argument("--budgets", nargs="*", type=int, default=[100, 300, 2_000, 20_000], help="for more")
    parser.add_argument("--seeds", type=int, default=2, help="bbob-biobj, and a budget of 2,000, get one")
    parser.add_argument("--cache", type=Path, help="a file that keeps the peers' scores")
    args = parser.parse_args()
    scores = Scores(args.cache)
    rows = [(suite, budget) for suite in SUITES for budget in args.budgets]
    rows += [("five of those", 2_000)] * (2_000 in args.budgets)
    print_machine("deap_ess", "cma", "modcma", "pygmo", "optuna", "pymoo")
    print_table(
        "Share of BBOB's targets, with 10 genes and 10,000 evaluations",
        ["solver", "all 24", "standard error", "the 17 rotated"],
        [single_row(scores, solver, args.instances) for solver in args.solvers],
    )
    print_table(
        "Mean hypervolume ratio",
        ["suite", "budget", "runs", "AUTO", "HV-DE", "TPE", "pymoo's best", "AUTO's ms", "over HV-DE's"],
        [front_row(scores, suite, budget, args.seeds) for suite, budget in rows],
    )


if __name__ == "__main__":
    main()
