"""NSGA-II with two objectives, whose main takes a seed."""

import random

from deap import algorithms, base, benchmarks, creator, tools

creator.create("FrontFitness", base.Fitness, weights=(-1.0, -1.0))
creator.create("FrontPoint", list, fitness=creator.FrontFitness)

toolbox = base.Toolbox()
toolbox.register("individual", tools.initRepeat, creator.FrontPoint, random.random, 6)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("evaluate", benchmarks.zdt1)
toolbox.register("mate", tools.cxSimulatedBinaryBounded, low=0, up=1, eta=20)
toolbox.register("mutate", tools.mutPolynomialBounded, low=0, up=1, eta=20, indpb=0.2)
toolbox.register("select", tools.selNSGA2)


def main(seed=None):
    random.seed(seed)
    population, children = [], toolbox.population(n=16)
    for _ in range(30):
        for child, values in zip(children, toolbox.map(toolbox.evaluate, children), strict=True):
            child.fitness.values = values
        population = toolbox.select(population + children, 16)
        children = algorithms.varAnd(tools.selTournamentDCD(population, 16), toolbox, 0.9, 1)
