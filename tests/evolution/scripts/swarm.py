"""Particle swarm optimisation, which moves its individuals in place and evaluates them one by one."""

import random

from deap import base, benchmarks, creator, tools

creator.create("SwarmFitness", base.Fitness, weights=(1.0,))
creator.create("Bird", list, fitness=creator.SwarmFitness, speed=list, best=None)


def fly(bird, leader, pull):
    for axis, place in enumerate(bird):
        pulls = (random.uniform(0, pull) * (goal[axis] - place) for goal in (bird.best, leader))
        bird.speed[axis] = 0.7 * bird.speed[axis] + sum(pulls)
        bird[axis] += bird.speed[axis]


def hatch():
    bird = creator.Bird(random.uniform(-6, 6) for _ in range(2))
    bird.speed = [0.0, 0.0]
    return bird


toolbox = base.Toolbox()
toolbox.register("population", tools.initRepeat, list, hatch)
toolbox.register("update", fly, pull=1.5)
toolbox.register("evaluate", benchmarks.h1)


def main():
    birds = toolbox.population(n=6)
    for _ in range(80):
        for bird in birds:
            bird.fitness.values = toolbox.evaluate(bird)
            if bird.best is None or bird.best.fitness < bird.fitness:
                bird.best = creator.Bird(bird)
                bird.best.fitness.values = bird.fitness.values
        leader = max((bird.best for bird in birds), key=lambda best: best.fitness)
        for bird in birds:
            toolbox.update(bird, leader)
