"""A tour by a loop of its own, with an elite, a bare fitness, the built-in map and its operators in main."""

import array
import random
from random import seed

from deap import base, creator, tools

PLACES = [complex(place * 7 % 11, place * 5 % 13) for place in range(12)]

creator.create("TourFitness", base.Fitness, weights=(-1.0,))
creator.create("HandTour", array.array, typecode="i", fitness=creator.TourFitness)


def length(tour, places):
    return sum(abs(places[tour[stop]] - places[tour[stop - 1]]) for stop in range(len(tour)))


toolbox = base.Toolbox()
toolbox.register("individual", tools.initIterate, creator.HandTour, lambda: random.sample(range(12), 12))
toolbox.register("evaluate", length, places=PLACES)
toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.1)


def main():
    seed(1)
    toolbox.register("evaluate", length, places=PLACES)
    toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.1)
    toolbox.register("crossover", tools.cxOrdered)
    tours = [toolbox.individual() for _ in range(16)]
    for generation in range(40):
        for tour, km in zip(tours, map(toolbox.evaluate, tours), strict=True):
            tour.fitness.values = (km,)
        children = list(map(toolbox.clone, tools.selTournament(tours, 14, 2)))
        for first, second in zip(children[::2], children[1::2], strict=True):
            toolbox.crossover(first, second)
            toolbox.mutate(first)
        tours = tools.selBest(tours, 2) + children
        print(f"generation {generation}: {tours[0].fitness.values[0]:.1f} km")
