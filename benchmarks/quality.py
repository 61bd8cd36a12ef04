"""Are our baselines as good as other libraries'? Median IGD+ on ZDT and DTLZ2.

25,000 evaluations, population 100, crossover 0.9, eta 20, one gene in n mutated. Nothing is timed.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import median

import moocore

from benchmarks import peers
from benchmarks.harness import print_machine, print_table
from deap_ess import operators, optimize, problems, variants
from deap_ess.evolution.problem import Problem

EVALUATIONS = 25_000
PROBLEMS = {f"ZDT{number}": partial(problems.zdt, number) for number in (1, 2, 3, 4, 6)}
PROBLEMS["DTLZ2"] = problems.dtlz2
# Its local fronts spread the runs so widely that a median of 21 moves by half with the choice of seeds.
MORE_SEEDS = {"ZDT4": 5}
RIVALS = {
    "NSGA2": ("pygmo", peers.pygmo_nsga2),
    "NSGA3": ("pymoo", peers.pymoo_nsga3),
    "SPEA2": ("pymoo", peers.pymoo_spea2),
}


def our_score(problem: Problem, algorithm: str, seed: int) -> float:
    mutate = partial(operators.mutate_polynomial, indpb=None)
    variant = getattr(variants, algorithm).replace(mutate=mutate)
    front = optimize(problem, variant, seed=seed, evaluations=EVALUATIONS).objectives
    return moocore.igd_plus(front, problem.true_front().objectives)


def peer_score(problem: Problem, algorithm: str, seed: int) -> float:
    population = RIVALS[algorithm][1](problem, seed, EVALUATIONS, 1 / len(problem.lower))
    return moocore.igd_plus(moocore.filter_dominated(population), problem.true_front().objectives)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=21, help="ZDT4 gets five times as many")
    parser.add_argument("--workers", type=int, help="by default, every core")
    args = parser.parse_args()
    peers.require("pygmo", "pymoo")
    print_machine("deap_ess", "pygmo", "pymoo")
    seeds = {name: range(args.seeds * MORE_SEEDS.get(name, 1)) for name in PROBLEMS}
    with ProcessPoolExecutor(args.workers, get_context("spawn")) as pool:
        for algorithm, (peer, _) in RIVALS.items():
            # Everything is submitted before anything is awaited, so that no core idles between problems.
            scores = {
                name: (
                    pool.map(partial(our_score, make(), algorithm), seeds[name]),
                    pool.map(partial(peer_score, make(), algorithm), seeds[name]),
                )
                for name, make in PROBLEMS.items()
            }
            medians = {name: (median(ours), median(theirs)) for name, (ours, theirs) in scores.items()}
            print_table(
                f"{getattr(variants, algorithm).name}: median IGD+, smaller is better",
                ["problem", "ours", peer, "ratio"],
                [[name, ours, theirs, ours / theirs] for name, (ours, theirs) in medians.items()],
            )


if __name__ == "__main__":
    main()
