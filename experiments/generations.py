"""The paper's "100000 iterations" read as generations: over ten million evaluations a run."""

from deap_ess import Experiment, problems, variants

experiment = Experiment(
    name="generations",
    problems=[problems.paper_day(encoding="decoded"), problems.paper_day(encoding="literal")],
    variants=[variants.NSGA2, variants.INSGA2],
    seeds=range(10),
    generations=100_000,
)

if __name__ == "__main__":
    experiment.main()
