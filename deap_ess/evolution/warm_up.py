"""Compiling ahead, so that two workers that start together share the work instead of repeating it."""

import numpy as np

from deap_ess.evolution.functions import unwrap
from deap_ess.evolution.kernels.rng import new_stream
from deap_ess.evolution.operator import Operator
from deap_ess.evolution.population import DoubleBuffer, Population
from deap_ess.evolution.run import Run
from deap_ess.evolution.variant import Algorithm, Variant

_OURS = "deap_ess.evolution.operators."


def compile_breeding(variant: Algorithm) -> None:
    """Compile, or load, what a run needs after its first selection. It calls none of the user's functions.

    A worker that starts a run at the same time compiles the problem and the selection, and then finds these
    in the cache.
    """
    if not isinstance(variant, Variant) or variant.loop:
        return
    run, rows = Run(np.zeros(1), np.ones(1), new_stream(0)), np.arange(2)
    population = Population.of(np.zeros((2, 1)), np.zeros((2, 2)), np.zeros(2))
    population.judged = True
    buffer = DoubleBuffer(population, 2, 2)
    buffer.keep(population, rows)
    buffer.merge(population.genes, population.objectives, population.violation)
    calls = {"select_parents": (population, 2), "mate": (population, rows), "mutate": (population.genes,)}
    for role, arguments in calls.items():
        operator = unwrap(getattr(variant, role))[0]
        if isinstance(operator, Operator) and operator.__module__.startswith(_OURS) and operator.role == role:
            operator.whole(run, *arguments)
