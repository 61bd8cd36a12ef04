"""Between rows of arrays and DEAP's individuals."""

from collections.abc import MutableSequence, Sequence
from typing import Any

import numpy as np
from deap import base

from deap_ess.arrays import Floats
from deap_ess.evolution.population import Population


class Fitness(base.Fitness):  # type: ignore[misc]
    """Minimises any number of objectives, with no class made in `deap.creator`."""

    @property
    def weights(self) -> tuple[float, ...]:
        return (-1.0,) * len(self.wvalues)

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(-value for value in self.wvalues)

    @values.setter
    def values(self, values: Sequence[float]) -> None:
        self.wvalues: tuple[float, ...] = tuple(-value for value in values)

    @values.deleter
    def values(self) -> None:
        self.wvalues = ()


class Individual(list[float]):
    """A list of genes with a `fitness`. In our loop it also has a `violation`, and its `row`."""

    violation: float
    row: int

    def __init__(self, genes: Sequence[float] = ()) -> None:
        super().__init__(genes)
        self.fitness = Fitness()


def as_individuals(population: Population) -> list[Individual]:
    """The population for an operator that knows only Pareto dominance.

    An infeasible individual's values lie beyond every feasible one's, in order of violation. Plain dominance
    on them is then constrained dominance, and no NaN reaches the operator.
    """
    values = population.objectives.copy()
    infeasible = population.violation > 0
    if infeasible.any():
        feasible = values[~infeasible] if not infeasible.all() else np.zeros((1, values.shape[1]))
        places = np.unique(population.violation[infeasible], return_inverse=True)[1] + 1
        values[infeasible] = feasible.max(axis=0) + np.outer(places, 1 + np.abs(feasible).max(axis=0))
    individuals = [Individual(genes) for genes in population.genes.tolist()]
    columns = values.tolist(), population.violation.tolist(), population.standing()[1].tolist()
    for row, (individual, own, violation, crowding) in enumerate(zip(individuals, *columns, strict=True)):
        individual.fitness.values, individual.fitness.crowding_dist = own, crowding
        individual.violation, individual.row = violation, row
    return individuals


def overwrite(individual: MutableSequence[Any], genes: Floats) -> None:
    """Gene by gene, since lists, `array.array` and NumPy arrays share no slice assignment."""
    for index, gene in enumerate(genes.tolist()):
        individual[index] = gene
