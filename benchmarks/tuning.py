"""`Tuning`'s search against random search and Optuna's TPE, with the same space and number of runs.

All three call `optimize` in this process. A trial of the peers is one run on each training problem with a new
seed, scored by the mean logarithm of the metric, and they draw wide ranges on the same logarithmic scale.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import optuna

from benchmarks.harness import print_machine, print_table
from deap_ess import Problem, operators, optimize, problems, variants
from deap_ess.evolution.options import changed
from deap_ess.lab.statistics.effects import interval
from deap_ess.lab.tables.reference import Reference
from deap_ess.lab.tuning.race import Configuration, Search
from deap_ess.lab.tuning.sampler import Changes, Sampler

RUNS, EVALUATIONS, TEST_SEEDS = 200, 1000, range(6)
MATES = [operators.mate_sbx, operators.mate_ndx, operators.mate_differential]
SPACE = {
    "population": range(10, 201),
    "crossover_rate": (0.5, 1.0),
    "mutation_rate": (0.2, 1.0),
    "mate": MATES,
    "mate.eta": (2.0, 40.0),
    "mutate.eta": (2.0, 100.0),
    "mutate.indpb": (0.01, 0.5),
}


@dataclass
class Scenario:
    train: Sequence[Problem]
    test: Sequence[Problem]


def scenario(name: str) -> Scenario:
    if name == "fronts":
        zdt = [problems.shifted(problems.zdt(*each)) for each in ((1, 10), (3, 10), (2, 12), (1, 20), (3, 6))]
        return Scenario(zdt[:2], zdt[2:])
    import ioh

    functions = [problems.from_ioh(ioh.get_problem(number, 1, 10)) for number in (1, 3, 8, 15, 2, 4, 9, 17)]
    return Scenario(functions[:4], functions[4:])


@cache
def reference(problem: Problem) -> Reference:
    return Reference("true", problem.true_front().objectives)


def loss(changes: Changes, problem: Problem, seed: int) -> float:
    """The logarithm of IGD+, or of the distance to the optimum."""
    found = optimize(problem, changed(variants.NSGA2, changes), seed=seed, evaluations=EVALUATIONS).objectives
    gap = reference(problem).igd_plus(found) if problem.optimum is None else found[0, 0] - problem.optimum
    return float(np.log(max(gap, 1e-8)))


def racing(train: Sequence[Problem], seed: int) -> Changes:
    @cache
    def run(configuration: Configuration, instance: int) -> float:
        turn, problem = divmod(instance, len(train))
        return loss(configuration.changes, train[problem], 1000 * (seed + 1) + turn)

    def measure(configurations: Sequence[Configuration], instances: Sequence[int]) -> np.ndarray:
        return np.array([[run(each, instance) for instance in instances] for each in configurations])

    winner = Search(Sampler(variants.NSGA2, SPACE), measure, len(train), RUNS, seed).run()
    assert run.cache_info().currsize <= RUNS
    return winner.changes


def suggested(trial: optuna.trial.BaseTrial) -> Changes:
    changes: Changes = {
        "population": trial.suggest_int("population", 10, 200, log=True),
        "mate": MATES[trial.suggest_categorical("mate", range(len(MATES)))],
    }
    for name, ends in SPACE.items():
        if isinstance(ends, tuple) and (name != "mate.eta" or changes["mate"] is operators.mate_sbx):
            changes[name] = trial.suggest_float(name, *ends, log=ends[1] >= 10 * ends[0])
    return changes


def by_optuna(
    sampler: Callable[..., optuna.samplers.BaseSampler], train: Sequence[Problem], seed: int
) -> Changes:
    def objective(trial: optuna.Trial) -> float:
        changes = suggested(trial)
        return float(np.mean([loss(changes, each, 1000 * (seed + 1) + trial.number) for each in train]))

    study = optuna.create_study(sampler=sampler(seed=seed))
    study.optimize(objective, n_trials=RUNS // len(train))
    return suggested(study.best_trial)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["fronts", "bbob"])
    parser.add_argument("--repeats", type=int, default=10)
    args = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print_machine("deap_ess", "optuna")
    tuners = {
        "Tuning": racing,
        "TPE": partial(by_optuna, optuna.samplers.TPESampler),
        "random search": partial(by_optuna, optuna.samplers.RandomSampler),
    }
    for name in args.scenarios:
        case = scenario(name)

        def tested(changes: Changes, case: Scenario = case) -> float:
            return float(np.mean([loss(changes, each, seed) for each in case.test for seed in TEST_SEEDS]))

        untuned, rows = tested({}), []
        scores = {
            tuner: np.array([tested(tune(case.train, seed)) for seed in range(args.repeats)])
            for tuner, tune in tuners.items()
        }
        for tuner, own in scores.items():
            gap = own - scores["Tuning"]
            ratio = (
                "{:.2f} ({:.2f} to {:.2f})".format(*np.exp([gap.mean(), *interval(gap)])) if gap.any() else ""
            )
            rows.append([tuner, float(np.exp(own.mean() - untuned)), ratio])
        title = f"{name}: the winners' geometric mean gap on the test problems, over {args.repeats} searches"
        print_table(title, ["search", "over untuned NSGA-II's", "over Tuning's (95 % interval)"], rows)


if __name__ == "__main__":
    main()
