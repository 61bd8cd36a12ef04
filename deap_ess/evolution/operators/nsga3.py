"""NSGA-III's selection by reference directions, from Deb and Jain (2014)."""

import itertools
import math
from functools import lru_cache

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.hyperplane import no_landmarks, on_hyperplane
from deap_ess.evolution.kernels.ranking import sort_fronts
from deap_ess.evolution.kernels.rng import Stream, below, permutations
from deap_ess.evolution.kernels.sorting import grouped
from deap_ess.evolution.operator import operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run


@operator("select")
def select_nsga3(run: Run, population: Population, count: int) -> Integers:
    """Whole fronts while they fit, then from the next those whose directions have the fewest members.

    It leaves one over the size of a member's niche as its crowding.

    Returns
    -------
    list
        The survivors, when called on individuals and a count.

    Raises
    ------
    InputError
        If an individual has no fitness.

    Examples
    --------
    Of four points on a line, the one that adds least to the spread is dropped:

    >>> from deap_ess import Problem, optimize, variants
    >>> line = Problem("line", [0], [10], lambda x: (x[0], 10 - x[0]))
    >>> three = variants.NSGA2.replace(select=select_nsga3, population=3)
    >>> optimize(line, three, seed=1, initial=[[0], [1], [5], [10]], evaluations=4).genes.tolist()
    [[0.0], [5.0], [10.0]]
    """
    population.judged = True
    objectives, count = population.objectives, min(count, len(population))
    if "landmarks" not in run.memory:
        run.memory["landmarks"] = no_landmarks(objectives.shape[1])
    order, edges = sort_fronts(objectives, population.violation, population.rank)
    population.crowding.fill(0.0)
    if objectives.shape[1] == 1 or population.violation[order[count - 1]] > 0:
        return order[:count]
    directions = reference_directions(objectives.shape[1], count)
    last = population.rank[order[count - 1]]
    kept, end = edges[last : last + 2].tolist()
    rows = order[: _drop_repeats(objectives, order, kept, end, count)]
    columns = on_hyperplane(objectives, rows, int(edges[1]) if kept else len(rows), run.memory["landmarks"])
    return _fill_niches(run.stream, rows, columns, directions, kept, count, population.crowding)


@lru_cache(maxsize=16)
def reference_directions(objectives: int, most: int) -> Floats:
    """Unit vectors, a row each, through the finest Das-Dennis lattice that has at most `most` points.

    A lattice too coarse to have inner points gets a second one, half its size, if there is room.
    """
    points = _lattice(objectives, max(most, objectives))
    if not points.all(axis=1).any() and most - len(points) >= objectives:
        points = np.vstack([points, (_lattice(objectives, most - len(points)) + 1 / objectives) / 2])
    directions: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return directions


def _lattice(objectives: int, most: int) -> Floats:
    parts = 1
    while parts < most and math.comb(parts + objectives, objectives - 1) <= most:
        parts += 1
    slots = parts + objectives - 1
    bars = [(-1, *cuts, slots) for cuts in itertools.combinations(range(slots), objectives - 1)]
    return (np.diff(bars) - 1) / parts


@kernel
def _drop_repeats(objectives: Floats, rows: Integers, start: int, end: int, least: int) -> int:
    """Close `rows[start:end]` up over points that repeat the one before. The new end is at least `least`.

    A niche picks among its members by chance, so copies would otherwise multiply where the front has gaps.
    """
    size = start + 1
    for i in range(start + 1, end):
        new = size + end - i <= least
        for m in range(objectives.shape[1]):
            new |= objectives[rows[i], m] != objectives[rows[size - 1], m]
        rows[size] = rows[i]
        size += new
    return size


@inlined
def _associate(columns: Floats, directions: Floats) -> tuple[Integers, Floats]:
    """Each point's nearest direction, the one it reaches furthest along, and its squared distance."""
    size = columns.shape[1]
    niches, furthest, along = np.zeros(size, np.int64), np.full(size, -1.0), np.empty(size)
    for niche in range(len(directions)):
        for i in range(size):
            along[i] = 0.0
        for m in range(len(columns)):
            weight = directions[niche, m]
            for i in range(size):
                along[i] += weight * columns[m, i]
        for i in range(size):
            further = along[i] > furthest[i]
            niches[i] = niche if further else niches[i]
            furthest[i] = along[i] if further else furthest[i]
    distances = np.zeros(size)
    for m in range(len(columns)):
        for i in range(size):
            distances[i] += (columns[m, i] - furthest[i] * directions[niches[i], m]) ** 2
    return niches, distances


@kernel
def _fill_niches(
    stream: Stream,
    rows: Integers,
    columns: Floats,
    directions: Floats,
    kept: int,
    count: int,
    crowding: Floats,
) -> Integers:
    """Raise the emptiest niches level by level: an empty one takes its nearest point, others any."""
    niches, distances = _associate(columns, directions)
    turns = permutations(stream, len(directions), len(directions))
    chosen, members = np.arange(count), np.zeros(len(turns), np.int64)
    for i in range(kept):
        members[niches[i]] += 1
    waiting, edges = grouped(np.arange(kept, len(niches)), niches, len(members))
    starts, level = edges.copy(), 0
    while kept < count:
        for niche in turns:
            start, end = starts[niche], edges[niche + 1]
            if members[niche] == level and start < end and kept < count:
                pick = start + below(stream, end - start) if level else start
                for place in range(start, start if level else end):
                    pick = place if distances[waiting[place]] < distances[waiting[pick]] else pick
                chosen[kept], waiting[pick] = waiting[pick], waiting[start]
                kept, starts[niche], members[niche] = kept + 1, start + 1, level + 1
        level += 1
    for i in range(count):
        crowding[rows[chosen[i]]] = 1 / members[niches[chosen[i]]]
        chosen[i] = rows[chosen[i]]
    return chosen
