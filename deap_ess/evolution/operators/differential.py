"""Differential variation along the front."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import clip, power
from deap_ess.evolution.kernels.ranking import by_objective
from deap_ess.evolution.kernels.rng import Stream, below, bits_at, reserve, uniform, unit
from deap_ess.evolution.operator import operator
from deap_ess.evolution.operators.crossover import mate_sbx
from deap_ess.evolution.population import Population, copy_row, take_rows
from deap_ess.evolution.run import Run

SNAPSHOTS = 8  # snapshot s is renewed every 4 * 2**s generations
LONGEST_ONWARD = 1.5
_BORROWING = 0.06
_WHOLE_MOVES = 0.4
PART_OF_GENES = 1 / 3


@operator("mate", scale=(0, 1e6))
def mate_differential(
    run: Run,
    population: Population,
    parents: Integers,
    *,
    scale: float = 0.7,
    momentum: float = 0.25,
    sticky: float = 0.7,
) -> Floats:
    """Move each parent by the difference between two of its neighbours on the front, in a fixed mix.

    A few borrow genes from a neighbour. Differences mean little until there is a front, so the share of the
    population that is dominated mates by SBX.

    Parameters
    ----------
    scale : float, default 0.7
        The mean length of a move, in such differences.
    momentum : float, default 0.25
        The share of moves that instead carry on the way their part of the front has lately gone.
    sticky : float, default 0.7
        The share of moves that leave alone any gene that is on a bound.

    Returns
    -------
    tuple
        The two children, when called on two individuals.

    Raises
    ------
    InputError
        If an option is out of range, or the genes are not numbers with bounds.

    Examples
    --------
    >>> from functools import partial
    >>> from deap_ess import optimize, problems, variants
    >>> variant = variants.NSGA2.replace(mate=partial(mate_differential, scale=0.5))
    >>> optimize(problems.zdt(1), variant, seed=1, generations=2).evaluations
    300
    """
    if "snapshots" not in run.memory:
        run.memory["snapshots"] = np.empty((SNAPSHOTS, *population.genes.shape))
        run.memory["matings"] = 0
    age = run.memory["matings"]
    run.memory["matings"] += 1
    unsettled = 2 * int(len(parents) / 2 * (1 - population.settled()))
    crossed = mate_sbx.whole(run, population, parents[:unsettled])
    order = by_objective(population.objectives, population.violation, 0)
    moved = _moved(
        run.stream,
        population.genes,
        order,
        parents[unsettled:],
        run.memory["snapshots"],
        run.lower,
        run.upper,
        (run.crossover_rate, scale, momentum if age else 0.0, sticky),
    )
    remember(population.genes, order, run.memory["snapshots"], age)
    return np.concatenate((crossed, moved))


@kernel
def _moved(
    stream: Stream,
    genes: Floats,
    order: Integers,
    parents: Integers,
    snapshots: Floats,
    lower: Floats,
    upper: Floats,
    settings: tuple[float, float, float, float],
) -> Floats:
    rate, scale, momentum, sticky = settings
    places = np.empty(len(order), np.int64)
    for place in range(len(order)):
        places[order[place]] = place
    children = take_rows(genes, parents)
    for i in range(len(parents)):
        if uniform(stream) >= rate:
            continue
        place, kind = places[parents[i]], uniform(stream)
        first, second = window_pair(stream, place, len(order))
        if kind < momentum:
            ahead, behind = genes[parents[i]], snapshots[below(stream, len(snapshots)), place]
            factor, share = LONGEST_ONWARD * uniform(stream), 1.0
        elif kind < momentum + _BORROWING:
            ahead, behind = genes[order[first]], genes[parents[i]]
            factor, share = 1.0, PART_OF_GENES * uniform(stream)
        else:
            ahead, behind = genes[order[first]], genes[order[second]]
            factor = scale * (0.5 + uniform(stream))
            share = 1.0 if uniform(stream) < _WHOLE_MOVES else PART_OF_GENES
        frees = uniform(stream) >= sticky
        child, block, surely = children[i], reserve(stream, len(lower)), below(stream, len(lower))
        for j in range(len(lower)):
            chosen = (unit(bits_at(block, j)) < share) | (j == surely)
            free = frees | ((lower[j] < child[j]) & (child[j] < upper[j]))
            step = factor if chosen & free else 0.0
            child[j] = clip(child[j] + step * (ahead[j] - behind[j]), lower[j], upper[j])
    return children


@inlined
def window_pair(stream: Stream, place: int, size: int) -> tuple[int, int]:
    """Two places in a window round `place`, whose width is log-uniform from 3 to the whole population."""
    width = min(int(3 * power(size / 3, uniform(stream))), size)
    start = min(max(place - width // 2, 0), size - width)
    first = below(stream, width)
    return start + first, start + (first + 1 + below(stream, width - 1)) % width


@kernel
def remember(genes: Floats, order: Integers, snapshots: Floats, age: int) -> None:
    """Copy the rows, in order, into each snapshot that is due at this age."""
    for slot in range(len(snapshots)):
        if age % (4 << slot) == 0:
            for place in range(len(order)):
                copy_row(genes, order[place], snapshots[slot], place)
