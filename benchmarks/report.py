"""The time that a large comparison's tables and report take: 30 problems, 6 variants and 11 seeds.

The runs are made up, as noisy samples of each true front with 21 checkpoints, so nothing is evolved.

    python -m benchmarks.report [FOLDER]
"""

import sys
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from deap_ess import Problem, problems, variants
from deap_ess.evolution.result import Checkpoint, Result
from deap_ess.lab.manifest import write_manifest
from deap_ess.lab.record import RunRecord
from deap_ess.lab.tables.build import write_tables
from deap_ess.lab.tables.reference import nondominated
from deap_ess.processes import usable_cores
from deap_ess.report.experiment import write_report

NAMES = ("HV-DE", "NSGA-II", "NSGA-III", "SPEA2", "MOEA/D", "SMS-EMOA")
SEEDS, POPULATION, CHECKPOINTS = 11, 100, 21


def suite() -> list[Problem]:
    return [
        *(problems.zdt(number, genes=genes) for genes in (12, 40, 300) for number in (1, 2, 3, 4, 6)),
        *(problems.dtlz(number, objectives=count) for count in (3, 5, 10) for number in (1, 2, 3, 4, 7)),
    ]


def made_up_runs(chosen: list[Problem]) -> Iterator[RunRecord]:
    rng = np.random.default_rng(0)
    for problem in chosen:
        truth = problem.true_front().objectives
        span = np.ptp(truth, axis=0)
        gaps = 0.002 * len(span) ** 2 * rng.lognormal(np.arange(len(NAMES)) / 3, 0.6)
        for (name, gap), seed in product(zip(NAMES, gaps, strict=True), range(SEEDS)):
            points = truth[rng.integers(len(truth), size=POPULATION)]
            noise = rng.exponential(gap / len(span), points.shape) * span
            history = tuple(
                Checkpoint(1000 * step, nondominated(points + noise * (CHECKPOINTS / step) ** 1.5))
                for step in range(1, CHECKPOINTS + 1)
            )
            front = history[-1].objectives
            genes = rng.random((len(front), len(problem.lower)))
            yield RunRecord(problem.name, name, seed, Result(front, genes, 21_000, 209, history), 1.0)


def main(folder: Path) -> None:
    chosen = suite()
    runs = list(made_up_runs(chosen))
    start = time.perf_counter()
    metrics = write_tables(
        folder, chosen, [variants.NSGA2.replace(name=name) for name in NAMES], lambda: runs
    )
    write_manifest(folder, {"name": "made up", "status": "complete", "metrics": metrics})
    tabled = time.perf_counter()
    write_report(folder, usable_cores())
    print(f"{len(runs):,} runs: tables {tabled - start:.0f} s, report {time.perf_counter() - tabled:.0f} s")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        out = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        out.mkdir(exist_ok=True)
        main(out)
