"""A (mu, lambda) evolution strategy whose individuals carry their step sizes."""

import random

from deap import algorithms, base, benchmarks, creator, tools

creator.create("StepFitness", base.Fitness, weights=(-1.0,))
creator.create("Stepper", list, fitness=creator.StepFitness, strategy=None)


def new_individual():
    individual = creator.Stepper(random.uniform(-3, 3) for _ in range(5))
    individual.strategy = [random.uniform(0.5, 2) for _ in individual]
    return individual


toolbox = base.Toolbox()
toolbox.register("population", tools.initRepeat, list, new_individual)
toolbox.register("evaluate", benchmarks.ackley)
toolbox.register("mate", tools.cxESBlend, alpha=0.1)
toolbox.register("mutate", tools.mutESLogNormal, c=1.0, indpb=0.3)
toolbox.register("select", tools.selBest)


def main(ngen=30):
    algorithms.eaMuCommaLambda(toolbox.population(n=5), toolbox, 5, 20, 0.6, 0.3, ngen)
