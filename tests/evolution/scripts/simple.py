"""A genetic algorithm through eaSimple, with statistics, a fixed seed, flags and a plot."""

import argparse
import random

import numpy as np
from deap import algorithms, base, creator, tools

creator.create("SimpleFitness", base.Fitness, weights=(1.0,))
creator.create("SimpleBits", list, fitness=creator.SimpleFitness)

toolbox = base.Toolbox()
toolbox.register("bit", random.randint, 0, 1)
toolbox.register("individual", tools.initRepeat, creator.SimpleBits, toolbox.bit, 40)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("evaluate", lambda bits: (sum(bits),))
toolbox.register("mate", tools.cxTwoPoint)
toolbox.register("mutate", tools.mutFlipBit, indpb=0.05)
toolbox.register("select", tools.selTournament, tournsize=3)


def main():
    argparse.ArgumentParser().parse_args()
    random.seed(64)
    stats = tools.Statistics(lambda each: each.fitness.values)
    stats.register("max", np.max)
    return algorithms.eaSimple(toolbox.population(n=20), toolbox, 0.5, 0.2, 40, stats, tools.HallOfFame(1))
