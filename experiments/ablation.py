"""Which of INSGA-II's three changes earns its keep? All three together are INSGA-II."""

from deap_ess import Experiment, operators, problems, variants

WEDNESDAYS = ["2016-01-13", "2016-04-13", "2016-07-13", "2016-10-12"]

experiment = Experiment(
    name="ablation",
    problems=[
        problems.paper_day(),
        *(problems.site_day(day, step_minutes=60) for day in WEDNESDAYS),
        problems.paper_day(encoding="literal"),
    ],
    variants=variants.factorial(
        variants.NSGA2,
        select=operators.select_proportional,
        mate=operators.mate_ndx,
        local_search=operators.search_chaotic,
    ),
    seeds=range(30),
    evaluations=100_000,
)

if __name__ == "__main__":
    experiment.main()
