"""The paper's study on a summer and a winter Wednesday of a commercial site, with no free fill."""

from deap_ess import Experiment, problems, variants

experiment = Experiment(
    name="real_site",
    problems=[problems.site_day("2016-07-13"), problems.site_day("2016-01-13")],
    variants=[variants.SPEA2, variants.NSGA2, variants.NSGA3, variants.INSGA2],
    seeds=range(10),
    evaluations=100_000,
)

if __name__ == "__main__":
    experiment.main()
