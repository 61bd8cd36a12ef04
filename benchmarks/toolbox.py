"""What a user's own operators cost on ZDT1, as ratios within one run: `python -m benchmarks.toolbox`."""

import argparse
import random
from collections.abc import Callable
from functools import partial
from typing import Any

from deap import algorithms, base, benchmarks, creator, tools

from benchmarks.harness import interleaved, print_machine, print_table
from deap_ess import Problem, operators, optimize, problems, variants

POPULATION, GENES = 100, 30
STOCK_SBX = partial(tools.cxSimulatedBinaryBounded, eta=20.0, low=0.0, up=1.0)
STOCK_MUTATION = partial(tools.mutPolynomialBounded, eta=20.0, low=0.0, up=1.0, indpb=1 / GENES)

creator.create("BothMinimised", base.Fitness, weights=(-1.0, -1.0))
creator.create("Genes", list, fitness=creator.BothMinimised)
creator.create("MostOnes", base.Fitness, weights=(1.0,))
creator.create("Bits", list, fitness=creator.MostOnes)


@operators.vectorized("mutate")
def mutate_jitter(genes: Any, context: Any, *, sigma: float = 0.1) -> Any:
    return genes + sigma * context.rng.standard_normal(genes.shape)


def deap_toolbox() -> base.Toolbox:
    toolbox = base.Toolbox()
    toolbox.register("individual", tools.initRepeat, creator.Genes, random.random, GENES)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("evaluate", benchmarks.zdt1)
    toolbox.register("mate", STOCK_SBX)
    toolbox.register("mutate", STOCK_MUTATION)
    toolbox.register("select", tools.selNSGA2)
    return toolbox


def in_deap(generations: int, seed: int) -> None:
    """Every child is crossed or mutated, so it makes as many evaluations as our loop, which does both."""
    random.seed(seed)
    toolbox = deap_toolbox()
    first = toolbox.population(n=POPULATION)
    algorithms.eaMuPlusLambda(first, toolbox, POPULATION, POPULATION, 0.9, 0.1, generations, verbose=False)


def jobs(generations: int) -> dict[str, Callable[[int], Any]]:
    def ours(variant: Any, problem: Problem) -> Callable[[int], Any]:
        return lambda seed: optimize(problem, variant, seed=seed, generations=generations).evaluations

    zdt1, nsga2, toolbox = problems.zdt(1), variants.NSGA2, deap_toolbox()
    borrowed = variants.from_toolbox(toolbox, "stock", select=operators.select_crowding)
    return {
        "compiled NSGA-II": ours(nsga2, zdt1),
        "vectorised mutation": ours(nsga2.replace(mutate=mutate_jitter), zdt1),
        "a mate that does nothing": ours(nsga2.replace(mate=lambda first, second: (first, second)), zdt1),
        "stock SBX and mutation": ours(borrowed, zdt1),
        "the same on the toolbox's individuals": ours(borrowed, Problem.from_toolbox(toolbox, "ZDT1")),
        "eaMuPlusLambda with selNSGA2": partial(in_deap, generations),
    }


def own_loop(rounds: int) -> None:
    """eaSimple on OneMax, bare and as a variant's loop. A seed gives both the same evaluations."""
    toolbox = base.Toolbox()
    toolbox.register("individual", tools.initRepeat, creator.Bits, partial(random.randint, 0, 1), 100)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("evaluate", lambda bits: (sum(bits),))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.05)
    toolbox.register("select", tools.selTournament, tournsize=3)

    def bare(seed: int) -> None:
        random.seed(seed)
        algorithms.eaSimple(toolbox.population(n=300), toolbox, 0.5, 0.2, 40, verbose=False)

    problem, variant = Problem.from_toolbox(toolbox, "ones"), variants.from_toolbox(toolbox, "own", loop=bare)
    runs = {"bare": bare, "as a loop": lambda seed: optimize(problem, variant, seed=seed)}
    runs["as a loop"](0)
    seconds = {name: each.median for name, each in interleaved(runs, rounds).items()}
    rows = [[name, each, each / seconds["bare"]] for name, each in seconds.items()]
    print_table(
        "eaSimple on OneMax, 300 individuals and 40 generations", ["run", "seconds", "over bare"], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=249)
    parser.add_argument("--rounds", type=int, default=15)
    args = parser.parse_args()
    print_machine("deap_ess", "deap", "numpy", "numba")
    own_loop(args.rounds)
    for job in jobs(2).values():
        job(0)
    timings = interleaved(jobs(args.generations), args.rounds, allowance_seconds=20)
    seconds = {name: each.median for name, each in timings.items()}
    compiled, *_, deap = seconds.values()
    print_table(
        f"ZDT1, {POPULATION * (args.generations + 1):,} evaluations, median seconds",
        ["run", "seconds", "compiled runs", "times as fast as DEAP"],
        [[name, each, each / compiled, deap / each] for name, each in seconds.items()],
    )


if __name__ == "__main__":
    main()
