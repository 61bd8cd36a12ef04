"""Categorical genes under operators that were written for numbers. No choice is nearer than another."""

from typing import Any

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.evolution.functions import Function
from deap_ess.evolution.kernels.rng import uniforms
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run


def mate_with_choices(mate: Function, run: Run, population: Population, parents: Integers) -> Any:
    """Uniform crossover of the choices, and `mate` for the other genes."""
    children, choices = mate(run, population, parents), population.genes[parents][:, run.categorical]
    pairs = len(parents) // 2
    first, second = choices[: 2 * pairs : 2], choices[1::2]
    swapped = (_variates(run, first) < 0.5) & run.pairs_to_mate(pairs)[:, None]
    first[swapped], second[swapped] = second[swapped], first[swapped]
    children[:, run.categorical] = choices
    return children


def mutate_with_choices(mutate: Function, run: Run, genes: Floats) -> None:
    """A choice that `mutate` moves becomes any other. It sees them mid-range, where no bound stops a move."""
    choices, middle = genes[:, run.categorical], ((run.lower + run.upper) / 2)[run.categorical]
    genes[:, run.categorical] = middle
    mutate(run, genes)
    genes[:, run.categorical] = _others(run, choices, genes[:, run.categorical] != middle)


def switched(run: Run, genes: Floats, rate: float) -> Floats:
    """The choices among `genes`, each of which has become another with this probability."""
    choices = genes[:, run.categorical]
    return _others(run, choices, _variates(run, choices) < rate)


def _others(run: Run, choices: Floats, where: Flags) -> Floats:
    last = run.upper[run.categorical]
    return np.where(where, (choices + 1 + np.floor(_variates(run, choices) * last)) % (last + 1), choices)


def _variates(run: Run, like: Floats) -> Floats:
    return uniforms(run.stream, like.size).reshape(like.shape)
