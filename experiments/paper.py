"""The study of Li et al. (2021): four algorithms size a battery for one summer day."""

from deap_ess import Experiment, problems, variants

experiment = Experiment(
    name="paper",
    problems=[problems.paper_day(encoding="decoded"), problems.paper_day(encoding="literal")],
    variants=[variants.SPEA2, variants.NSGA2, variants.NSGA3, variants.INSGA2],
    seeds=range(10),
    evaluations=100_000,
    published=problems.PUBLISHED,
)

if __name__ == "__main__":
    experiment.main()
