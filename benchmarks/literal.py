"""Why INSGA-II does badly on the paper's own encoding: medians of 30 seeds. Nothing is timed."""

import numpy as np

from benchmarks.harness import print_table
from deap_ess import Evaluation, Problem, optimize, problems, variants
from deap_ess.lab.tables.reference import Reference

PROBLEM = problems.paper_day(encoding="literal")
NO_SEARCH = variants.INSGA2.replace(name="INSGA-II, no search", local_search=None)


def one_run(variant: variants.Variant, seed: int, evaluations: int, truth: Reference) -> list[float]:
    batches = []

    def evaluate(genes):
        objectives, violation = PROBLEM.measure(genes)
        batches.append((len(genes), np.count_nonzero(violation > 0)))
        return Evaluation(objectives, violation)

    watched = Problem("watched", PROBLEM.lower, PROBLEM.upper, evaluate, vectorized=True)
    result = optimize(watched, variant, seed=seed, evaluations=evaluations)
    sizes, infeasible = np.transpose(batches)
    bred = sizes == variant.population
    charge_kw, discharge_kw = np.split(result.genes[:, 2:], 2, axis=1)
    return [
        truth.hypervolume_ratio(result.objectives),
        infeasible[bred].sum() / sizes[bred].sum(),
        sizes[~bred].sum() / evaluations,
        np.minimum(charge_kw, discharge_kw).sum(axis=1).mean(),
    ]


def main() -> None:
    front = PROBLEM.true_front()
    truth, rows = Reference("true", front.objectives[front.exact]), []
    # The last has what is left for breeding once INSGA-II has paid for its local search.
    cases = [(variants.NSGA2, 100_000), (variants.INSGA2, 100_000), (NO_SEARCH, 100_000), (NO_SEARCH, 79_400)]
    for variant, evaluations in cases:
        runs = [one_run(variant, seed, evaluations, truth) for seed in range(30)]
        rows.append([variant.name, evaluations, *np.median(runs, axis=0).tolist()])
    figures = ["hypervolume ratio", "infeasible children", "spent on search", "kWh in and out at once"]
    print_table(PROBLEM.name, ["variant", "evaluations", *figures], rows)


if __name__ == "__main__":
    main()
