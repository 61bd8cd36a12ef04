"""Are our baselines as good as other libraries'? Median IGD+ on standard problems.

25,000 evaluations, population 100, crossover 0.9, eta 20, one gene in n mutated. Nothing is timed.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import moocore
import numpy as np
from scipy.stats import mannwhitneyu

from benchmarks import peers
from benchmarks.harness import print_machine, print_table
from deap_ess import operators, optimize, problems, variants
from deap_ess.arrays import Floats
from deap_ess.evolution.problem import Problem


def borrowed(name: str) -> Problem:
    from pymoo.problems import get_problem

    return problems.from_pymoo(get_problem(name))


EVALUATIONS = 25_000
PROBLEMS = {f"ZDT{number}": partial(problems.zdt, number) for number in (1, 2, 3, 4, 6)}
PROBLEMS |= {"DTLZ2": problems.dtlz2, "DTLZ7-5": partial(problems.dtlz, 7, objectives=5)}
PROBLEMS |= {name: partial(borrowed, name.lower()) for name in ("MW3", "MW7", "BNH")}
NSGA3_ONLY = {"DTLZ7-5", "MW3", "MW7", "BNH"}
# pymoo would download this front, so the runs of both tools are pooled in its place.
POOLED = {"MW7"}
# Their runs spread so widely that a median of 21 depends on the choice of seeds.
MORE_SEEDS = {"ZDT4": 5, "MW3": 5}
RIVALS = {
    "NSGA2": ("pygmo", peers.pygmo_nsga2),
    "NSGA3": ("pymoo", peers.pymoo_nsga3),
    "SPEA2": ("pymoo", peers.pymoo_spea2),
}


def fronts(name: str, algorithm: str, seed: int) -> tuple[Floats, Floats]:
    """Ours and the peer's."""
    problem = PROBLEMS[name]()
    variant = getattr(variants, algorithm).replace(mutate=partial(operators.mutate_polynomial, indpb=None))
    ours = optimize(problem, variant, seed=seed, evaluations=EVALUATIONS).objectives
    theirs = RIVALS[algorithm][1](problem, seed, EVALUATIONS, 1 / len(problem.lower))
    return ours, moocore.filter_dominated(theirs)


def row(name: str, pairs: list[tuple[Floats, Floats]]) -> list[object]:
    if name in POOLED:
        reference = moocore.filter_dominated(np.vstack([front for pair in pairs for front in pair]))
    else:
        reference = PROBLEMS[name]().true_front().objectives
    scores = np.array([[moocore.igd_plus(front, reference) for front in pair] for pair in pairs])
    ours, theirs = np.median(scores, axis=0).tolist()
    return [name, ours, theirs, ours / theirs, float(mannwhitneyu(*scores.T).pvalue)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=21, help="ZDT4 and MW3 get five times as many")
    parser.add_argument("--algorithms", nargs="+", choices=RIVALS, default=list(RIVALS))
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--workers", type=int, help="by default, every core")
    args = parser.parse_args()
    peers.require("pygmo", "pymoo")
    print_machine("deap_ess", "pygmo", "pymoo")
    with ProcessPoolExecutor(args.workers, get_context("spawn")) as pool:
        for algorithm in args.algorithms:
            # Everything is submitted before anything is awaited, so that no core idles between problems.
            runs = {
                name: pool.map(partial(fronts, name, algorithm), range(args.seeds * MORE_SEEDS.get(name, 1)))
                for name in args.problems
                if algorithm == "NSGA3" or name not in NSGA3_ONLY
            }
            print_table(
                f"{getattr(variants, algorithm).name}: median IGD+, smaller is better",
                ["problem", "ours", RIVALS[algorithm][0], "ratio", "Mann-Whitney p"],
                [row(name, list(pairs)) for name, pairs in runs.items()],
            )


if __name__ == "__main__":
    main()
