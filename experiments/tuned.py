"""Does INSGA-II beat NSGA-II when both are tuned with equal effort on some days, and compared on others?"""

from deap_ess import Experiment, Tuning, problems, variants

EVALUATIONS = 20_000
TRAIN = [
    problems.site_day(day, step_minutes=60)
    for day in ("2016-02-17", "2016-05-18", "2016-08-17", "2016-11-16")
]
TEST = [
    problems.site_day(day, step_minutes=60)
    for day in ("2016-01-13", "2016-04-13", "2016-07-13", "2016-10-12")
]
SHARED = {
    "population": range(20, 201),
    "crossover_rate": (0.5, 1.0),
    "mutate.eta": (2.0, 100.0),
    "mutate.indpb": (0.01, 0.5),
}
OWN = {
    variants.NSGA2: {"mate.eta": (2.0, 40.0)},
    variants.INSGA2: {
        "mate.scale": (0.3, 3.0),
        "local_search.elite": (0.02, 0.5),
        "select.printed": [False, True],
    },
}

tunings = [
    Tuning(
        name=f"tuned {base.name}",
        base=base,
        space=SHARED | own,
        train=TRAIN,
        test=TEST,
        evaluations=EVALUATIONS,
        runs=300,
        seeds=range(5),
        metric="hypervolume_ratio",
    )
    for base, own in OWN.items()
]

if __name__ == "__main__":
    winners = [tuning.run(report=False) for tuning in tunings]
    for each in winners:
        print(each.python)
    rivals = [*(each.best for each in winners), *OWN]
    Experiment("tuned", TEST, rivals, seeds=range(20), evaluations=EVALUATIONS).main()
