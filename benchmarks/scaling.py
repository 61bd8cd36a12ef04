"""What ten times the population, the steps or the generations costs, in time and in memory."""

import argparse
from functools import partial

import numpy as np

from benchmarks.harness import in_fresh_process, interleaved, print_machine, print_table
from deap_ess import optimize, problems, variants
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Variant
from deap_ess.problems.battery import BatteryProblem
from deap_ess.problems.paper import BATTERIES, on_paper_tariff, paper_site

VARIANTS = ("NSGA2", "INSGA2")
GENERATIONS = 1_000
LONG_RUN = """
from deap_ess import optimize, problems, variants
optimize(problems.paper_day(), variants.{variant}, seed=0, generations={generations})
"""


def paper_day_in_tenths() -> Problem:
    day = paper_site()
    clock = day.clock[0] + np.arange(240) * np.timedelta64(6, "m")
    site = on_paper_tariff(clock, 0.1, np.repeat(day.load_kw, 10), np.repeat(day.pv_kw, 10))
    return BatteryProblem("paper day in 240 steps", site, BATTERIES["computed"], end="free")


def run(problem: Problem, variant: Variant, generations: int, seed: int) -> None:
    optimize(problem, variant, seed=seed, generations=generations)


def time_rows(name: str, rounds: int) -> list[list[object]]:
    variant, day = getattr(variants, name), problems.paper_day()
    run(day, variant, 10, 0)  # compilation is not timed
    jobs = {
        f"population 100, 24 steps, {GENERATIONS:,} generations": partial(run, day, variant, GENERATIONS),
        "population 1,000": partial(run, day, variant.replace(population=1_000), GENERATIONS),
        "240 steps": partial(run, paper_day_in_tenths(), variant, GENERATIONS),
        f"{10 * GENERATIONS:,} generations": partial(run, day, variant, 10 * GENERATIONS),
    }
    timings = interleaved(jobs, rounds)
    base = next(iter(timings.values())).median
    return [[variant.name, case, own.median, own.median / base] for case, own in timings.items()]


def objective_rows(objectives: int, rounds: int) -> list[object]:
    """Ten times the population's time over the usual one's, for the same generations."""
    problem, ratios = problems.dtlz(2, objectives), []
    for variant in (variants.NSGA2, variants.NSGA3, variants.SPEA2, variants.DEFAULT):
        run(problem, variant, 10, 0)
        jobs = {
            str(size): partial(run, problem, variant.replace(population=size), 100) for size in (100, 1_000)
        }
        small, large = (own.median for own in interleaved(jobs, rounds).values())
        ratios.append(f"{large / small:.0f} ({large:.2f} s)")
    return [objectives, *ratios]


def memory_rows(name: str, longest: int) -> list[list[object]]:
    budgets = (longest // 100, longest // 10, longest)
    costs = [in_fresh_process(LONG_RUN.format(variant=name, generations=budget)) for budget in budgets]
    return [
        [getattr(variants, name).name, f"{budget:,}", seconds, peak_mb, peak_mb / costs[0][1]]
        for budget, (seconds, peak_mb) in zip(budgets, costs, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--longest", type=int, default=100_000, help="generations of the longest run")
    args = parser.parse_args()
    print_machine("deap_ess", "numba")
    print_table(
        f"The paper's day with one thing ten times as large: medians of {args.seeds} seeds",
        ["variant", "case", "seconds", "x the first"],
        [row for name in VARIANTS for row in time_rows(name, args.seeds)],
    )
    print_table(
        "DTLZ2 for 100 generations: time with a population of 1,000 over that with 100",
        ["objectives", "NSGA-II", "NSGA-III", "SPEA2", "HV-DE"],
        [objective_rows(objectives, args.seeds) for objectives in (2, 3, 5)],
    )
    print_table(
        "One run in a fresh process, start-up included",
        ["variant", "generations", "seconds", "peak MB", "x the first"],
        [row for name in VARIANTS for row in memory_rows(name, args.longest)],
    )


if __name__ == "__main__":
    main()
