"""CMA-ES, whose strategy makes the individuals."""

import numpy as np
from deap import algorithms, base, benchmarks, cma, creator

creator.create("CmaFitness", base.Fitness, weights=(-1.0,))
creator.create("CmaPoint", np.ndarray, fitness=creator.CmaFitness)

toolbox = base.Toolbox()
toolbox.register("evaluate", benchmarks.rosenbrock)


def main():
    np.random.seed(128)  # noqa: NPY002
    strategy = cma.Strategy(centroid=[2.0] * 4, sigma=1.0, lambda_=12)
    toolbox.register("generate", strategy.generate, creator.CmaPoint)
    toolbox.register("update", strategy.update)
    algorithms.eaGenerateUpdate(toolbox, ngen=40)
