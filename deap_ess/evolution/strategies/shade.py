"""Success-history adaptive differential evolution with a shrinking population: L-SHADE.

After Tanabe and Fukunaga (2014).
"""

import math

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.fastmath import clip
from deap_ess.evolution.kernels.rng import Stream, below, bits_at, draw, normal, reserve, uniform, unit
from deap_ess.evolution.kernels.sorting import argsort, at
from deap_ess.evolution.population import copy_row
from deap_ess.evolution.strategies.search import Search, better

_HISTORY = 6


def restart_shade(search: Search, points: Floats, final_size: int, elite: float) -> None:
    """Evolve a population, and a new one whenever all its members have become alike."""
    size = len(points)
    while True:
        _evolve(search, points, size, final_size, elite)
        points = search.uniform(_size(search, size, final_size))


def _size(search: Search, first: int, final: int) -> int:
    return round(first + (final - first) * min(search.run.progress, 1.0))


def _evolve(search: Search, points: Floats, first_size: int, final_size: int, elite: float) -> None:
    stream, box = search.run.stream, (search.lower, search.upper, search.run.categorical)
    values, violation = (each.copy() for each in search.evaluate(points))
    archive, history, generation = points.copy(), np.full((_HISTORY, 2), 0.5), 0
    while True:
        order, size = _best_first(values, violation), _size(search, first_size, final_size)
        if size < len(points):
            kept, order = order[:size], np.arange(size)
            points, values, violation = points.take(kept, axis=0), values[kept], violation[kept]
        trials, settings = _trials(stream, points, order, archive, history, elite, *box)
        tried = search.evaluate(trials)
        generation += 1
        _select(
            stream,
            points,
            values,
            violation,
            trials,
            *tried,
            settings,
            archive,
            history[generation % _HISTORY],
        )
        if generation % 20 == 0 and (values == values[0]).all() and (violation == violation[0]).all():
            return


@kernel
def _best_first(values: Floats, violation: Floats) -> Integers:
    order = argsort(values)
    return order[argsort(violation[order])] if violation.any() else order


@kernel
def _trials(
    stream: Stream,
    points: Floats,
    order: Integers,
    archive: Floats,
    history: Floats,
    elite: float,
    lower: Floats,
    upper: Floats,
    categorical: Flags,
) -> tuple[Floats, Floats]:
    """A trial for each member by current-to-pbest/1/bin, and the scale factor and crossover rate of each."""
    size, width = points.shape
    trials, settings = np.empty((size, width)), np.empty((size, 2))
    for i in range(size):
        slot, scale = below(stream, len(history)), 0.0
        while scale <= 0:
            scale = min(history[slot, 0] + 0.1 * math.tan(math.pi * (uniform(stream) - 0.5)), 1.0)
        rate = clip(history[slot, 1] + 0.1 * normal(draw(stream)), 0.0, 1.0)
        settings[i, 0], settings[i, 1] = scale, rate
        leader = order[below(stream, max(round(elite * size), 2))]
        first = second = (i + 1 + below(stream, size - 1)) % size
        while second in (first, i):
            second = below(stream, 2 * size)
        block, surely = reserve(stream, width), below(stream, width)
        others, row = (points, second) if second < size else (archive, second - size)
        for j in range(width):
            own, ahead, behind = points[at(i), j], points[at(first), j], others[at(row), j]
            gene = own + scale * (points[at(leader), j] - own + ahead - behind)
            if categorical[j]:  # choices have no differences, so members that disagree stand in for one
                gene = points[leader, j] if uniform(stream) < scale else own
                if uniform(stream) < scale * (0.1 + 0.4 * (round(ahead) != round(behind))):
                    gene = lower[j] + uniform(stream) * (upper[j] - lower[j])
            inside = clip(gene, lower[j], upper[j])
            gene = gene if gene == inside else (own + inside) / 2
            trials[at(i), j] = gene if (unit(bits_at(block, j)) < rate) | (j == surely) else own
    return trials, settings


@kernel
def _select(
    stream: Stream,
    points: Floats,
    values: Floats,
    violation: Floats,
    trials: Floats,
    trial_values: Floats,
    trial_violation: Floats,
    settings: Floats,
    archive: Floats,
    means: Floats,
) -> None:
    """Each trial replaces its parent unless it is worse. `means` learns from those that are better."""
    sums = np.zeros((2, 2))
    for i in range(len(points)):
        if better(trial_values[i], trial_violation[i], values[i], violation[i]):
            copy_row(points, i, archive, below(stream, len(points)))
            gain = values[i] - trial_values[i] if violation[i] <= 0 else violation[i] - trial_violation[i]
            for k in range(2 if 0 < gain < np.inf else 0):
                sums[k, 0] += gain * settings[i, k] ** 2
                sums[k, 1] += gain * settings[i, k]
        if not better(values[i], violation[i], trial_values[i], trial_violation[i]):
            copy_row(trials, i, points, i)
            values[i], violation[i] = trial_values[i], trial_violation[i]
    for k in range(2):
        if sums[k, 1] > 0:
            means[k] = sums[k, 0] / sums[k, 1]  # the weighted Lehmer mean
