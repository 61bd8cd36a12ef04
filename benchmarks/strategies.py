"""The time of CMA-ES and differential evolution for each evaluation of a cheap function, beside peers'."""

import argparse
from functools import partial

import numpy as np

from benchmarks import rivals
from benchmarks.harness import interleaved, print_machine, print_table
from deap_ess import Problem, optimize, variants

GENES, EVALUATIONS = 10, 10_000
SCALES = np.logspace(0, 3, GENES)


def ellipsoid(x: np.ndarray) -> float:
    scaled = SCALES * x
    return scaled @ scaled


def ours(variant: variants.Variant, seed: int) -> None:
    problem = Problem("ellipsoid", [-5] * GENES, [5] * GENES, ellipsoid)
    optimize(problem, variant, seed=seed, evaluations=EVALUATIONS)


def theirs(rival, seed: int) -> None:
    rival(ellipsoid, GENES, seed, EVALUATIONS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=11)
    seeds = parser.parse_args().seeds
    print_machine("deap_ess", "cma", "modcma", "pygmo")
    groups = {
        variants.CMAES: {"pycma": rivals.pycma, "modcma": rivals.modcma},
        variants.DE: {f"pygmo's sade of {size}": partial(rivals.sade, population=size) for size in (25, 100)},
    }
    rows = []
    for variant, peers in groups.items():
        jobs = {variant.name: partial(ours, variant)} | {name: partial(theirs, peers[name]) for name in peers}
        interleaved(jobs, 1)  # imports and compilation are not timed
        timings = interleaved(jobs, seeds)
        own = timings[variant.name].median
        rows += [[name, 1e6 * each.median / EVALUATIONS, each.median / own] for name, each in timings.items()]
    title = f"{EVALUATIONS:,} calls of one Python function of {GENES} genes: medians of {seeds} seeds"
    print_table(title, ["solver", "µs an evaluation", "time over ours"], rows)


if __name__ == "__main__":
    main()
