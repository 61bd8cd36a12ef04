"""The time of CMA-ES and differential evolution for each evaluation of a cheap function, beside peers'."""

import argparse
from functools import partial

import numpy as np

from benchmarks import rivals
from benchmarks.harness import interleaved, print_machine, print_table
from deap_ess import Problem, optimize, variants

GENES = 10
SCALES = np.logspace(0, 3, GENES)


def ellipsoid(x: np.ndarray) -> float:
    scaled = SCALES * x
    return scaled @ scaled


def ours(variant: variants.Variant, evaluations: int, seed: int) -> None:
    problem = Problem("ellipsoid", [-5] * GENES, [5] * GENES, ellipsoid)
    optimize(problem, variant, seed=seed, evaluations=evaluations)


def theirs(rival, evaluations: int, seed: int) -> None:
    rival(ellipsoid, GENES, seed, evaluations)


def rows(variant: variants.Variant, peers: dict, evaluations: int, seeds: int) -> list[list[object]]:
    jobs = {variant.name: partial(ours, variant, evaluations)}
    jobs |= {name: partial(theirs, rival, evaluations) for name, rival in peers.items()}
    interleaved(jobs, 1)  # imports and compilation are not timed
    medians = {name: each.median for name, each in interleaved(jobs, seeds).items()}
    return [
        [name, evaluations, 1e6 * seconds / evaluations, seconds / medians[variant.name]]
        for name, seconds in medians.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=11)
    seeds = parser.parse_args().seeds
    print_machine("deap_ess", "cma", "modcma", "pygmo")
    sade = {f"pygmo's sade of {size}": partial(rivals.sade, population=size) for size in (25, 100)}
    print_table(
        f"One Python function of {GENES} genes: medians of {seeds} seeds",
        ["solver", "evaluations", "µs each", "time over ours"],
        rows(variants.CMAES, {"pycma": rivals.pycma, "modcma": rivals.modcma}, 10_000, seeds)
        + rows(variants.DE, sade, 10_000, seeds)
        + rows(variants.DE, sade, 100_000, seeds),
    )


if __name__ == "__main__":
    main()
