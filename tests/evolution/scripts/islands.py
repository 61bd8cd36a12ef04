"""Islands in a ring, each evolved through the toolbox's map, which main gives a pool's."""

import random
from concurrent.futures import ThreadPoolExecutor

from deap import algorithms, base, creator, tools

creator.create("IslandFitness", base.Fitness, weights=(1.0,))
creator.create("Islander", set, fitness=creator.IslandFitness)


def toggle(bag):
    bag ^= {random.randrange(30)}
    return (bag,)


toolbox = base.Toolbox()
toolbox.register("individual", tools.initRepeat, creator.Islander, lambda: random.randrange(30), 5)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("evaluate", lambda bag: (sum(item % 7 - 3 for item in bag),))
toolbox.register("mutate", toggle)
toolbox.register("select", tools.selTournament, tournsize=2)
toolbox.register("migrate", tools.migRing, k=2, selection=tools.selBest)


def main():
    islands = [toolbox.population(n=8) for _ in range(3)]
    with ThreadPoolExecutor(1) as pool:
        toolbox.register("map", pool.map)
        for _ in range(12):
            islands = [algorithms.eaSimple(each, toolbox, 0, 0.6, 3, verbose=False)[0] for each in islands]
            toolbox.migrate(islands)
