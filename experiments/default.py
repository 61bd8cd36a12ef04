"""What does each of HV-DE's four operators add? It was tuned on the first day, and not on the others."""

from deap_ess import Experiment, problems, variants

DEFAULT = variants.DEFAULT

experiment = Experiment(
    name="default",
    problems=[
        problems.paper_day(),
        *(problems.site_day(day, step_minutes=60) for day in ("2016-01-13", "2016-08-21")),
    ],
    variants=[
        *variants.factorial(
            variants.NSGA2,
            select=DEFAULT.select,
            select_parents=DEFAULT.select_parents,
            mate=DEFAULT.mate,
            mutate=DEFAULT.mutate,
        ),
        DEFAULT,  # all four, and every pair mates
    ],
    seeds=range(30),
    evaluations=100_000,
)

if __name__ == "__main__":
    experiment.main()
