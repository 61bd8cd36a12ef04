"""A DEAP script with one objective and a main of its own: which crossover and mutation suit a tour?"""

import math
import random

from deap import algorithms, base, creator, tools

from deap_ess import Experiment, Problem, variants

_map = random.Random(1)
CITIES = [(_map.uniform(0, 100), _map.uniform(0, 100)) for _ in range(30)]


def length(tour):
    return (sum(math.dist(CITIES[tour[stop - 1]], CITIES[city]) for stop, city in enumerate(tour)),)


creator.create("Short", base.Fitness, weights=(-1.0,))
creator.create("Tour", list, fitness=creator.Short)

toolbox = base.Toolbox()
toolbox.register("order", random.sample, range(len(CITIES)), len(CITIES))
toolbox.register("individual", tools.initIterate, creator.Tour, toolbox.order)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("evaluate", length)
toolbox.register("mate", tools.cxPartialyMatched)
toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.05)
toolbox.register("select", tools.selTournament, tournsize=3)


def main():
    random.seed(42)
    best = tools.HallOfFame(1)
    algorithms.eaSimple(toolbox.population(n=100), toolbox, cxpb=0.7, mutpb=0.2, ngen=200, halloffame=best)
    print("The shortest tour:", best[0])


# All above is plain DEAP.
problem = Problem.from_toolbox(toolbox, "tour", labels=["length (km)"])
mine = variants.from_toolbox(toolbox, "Mine", loop=main)
family = variants.factorial(mine, mate=tools.cxOrdered, mutate=tools.mutInversion)
experiment = Experiment("own_main", [problem], family, seeds=range(20), evaluations=10_000)

if __name__ == "__main__":
    experiment.main()
