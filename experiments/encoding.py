"""Does the encoding matter more than INSGA-II's three changes? On 96-step days that nothing was tuned on."""

from deap_ess import Experiment, operators, problems, variants

DAYS = ["2016-01-13", "2016-04-13", "2016-05-18", "2016-07-13", "2016-09-17", "2016-11-16"]

experiment = Experiment(
    name="encoding",
    problems=[
        problems.site_day(day, encoding=encoding) for day in DAYS for encoding in ("decoded", "levels")
    ],
    variants=[
        *variants.factorial(
            variants.NSGA2,
            select=operators.select_proportional,
            mate=operators.mate_ndx,
            local_search=operators.search_chaotic,
        ),
        variants.DEFAULT,
    ],
    seeds=range(10),
    evaluations=100_000,
)

if __name__ == "__main__":
    experiment.main()
