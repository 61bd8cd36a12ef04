"""The default's lead on the standard problems, and how often it evaluates a genome twice.

Run `python experiments/benchmarks.py` first. Nothing is timed.
"""

import argparse
import runpy
import sys
from pathlib import Path

import numpy as np

from benchmarks.harness import print_table
from deap_ess import Evaluation, Problem, load, optimize, variants

EXPERIMENTS = Path(__file__).parents[1] / "experiments"


def repeated_share(problem: Problem, evaluations: int) -> float:
    seen = set()

    def evaluate(genes):
        seen.update(row.tobytes() for row in genes)
        return Evaluation(*problem.measure(genes))

    recording = Problem(problem.name, problem.lower, problem.upper, evaluate, vectorized=True)
    optimize(recording, variants.DEFAULT, seed=0, evaluations=evaluations)
    return 1 - len(seen) / evaluations


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default="results/benchmarks")
    runs = load(parser.parse_args().folder).runs
    sys.path.insert(0, str(EXPERIMENTS))
    experiment = runpy.run_path(str(EXPERIMENTS / "benchmarks.py"))["experiment"]

    # A run with nothing feasible has no IGD+, and counts as the worst.
    medians = (
        runs.igd_plus.fillna(np.inf).groupby([runs.problem, runs.variant], observed=True).median().unstack()
    )
    own, others = medians[variants.DEFAULT.name], medians.drop(columns=variants.DEFAULT.name)
    leads = own / others[["NSGA-II", "NSGA-III"]].min(axis=1), own / others.min(axis=1)
    rows = [
        [each.name, *(float(lead[each.name]) for lead in leads), repeated_share(each, experiment.evaluations)]
        for each in experiment.problems
    ]
    rows.append(["geometric mean", *(float(np.exp(np.log(lead).mean())) for lead in leads), ""])
    header = ["problem", "over NSGA-II or NSGA-III", "over the best other", "share of repeats, seed 0"]
    print_table("Median IGD+ of the default; under 1 is better", header, rows)


if __name__ == "__main__":
    main()
