"""Differential evolution as a class, with a toolbox of its own and a penalty."""

import random

from deap import base, benchmarks, creator, tools

creator.create("AgentFitness", base.Fitness, weights=(-1.0,))
creator.create("Agent", list, fitness=creator.AgentFitness)


class Optimiser:
    def __init__(self):
        self.toolbox = base.Toolbox()
        self.toolbox.register("individual", tools.initRepeat, creator.Agent, lambda: random.uniform(-3, 3), 4)
        self.toolbox.register("select", tools.selRandom, k=3)
        self.toolbox.register("evaluate", benchmarks.griewank)
        self.toolbox.decorate("evaluate", tools.DeltaPenalty(lambda agent: max(agent) < 3, 100))

    def run(self):
        agents = [self.toolbox.individual() for _ in range(10)]
        for agent in agents:
            agent.fitness.values = self.toolbox.evaluate(agent)
        for turn in range(500):
            trial, donors = self.toolbox.clone(agents[turn % 10]), self.toolbox.select(agents)
            for gene, (a, b, c) in enumerate(zip(*donors, strict=True)):
                trial[gene] = a + 0.8 * (b - c) if random.random() < 0.7 else trial[gene]
            trial.fitness.values = self.toolbox.evaluate(trial)
            agents[turn % 10] = max(agents[turn % 10], trial, key=lambda agent: agent.fitness)


optimiser = Optimiser()
toolbox, main = optimiser.toolbox, optimiser.run
