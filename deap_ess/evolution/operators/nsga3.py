"""NSGA-III's selection by reference directions, from Deb and Jain (2014)."""

import itertools
import math
from functools import lru_cache

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.chance import Stream, below, permutations
from deap_ess.evolution.kernels.ranking import sort_fronts
from deap_ess.evolution.kernels.scaling import scaled_columns
from deap_ess.evolution.kernels.sorting import grouped
from deap_ess.evolution.operator import operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run


@operator("select")
def select_nsga3(run: Run, population: Population, count: int) -> Integers:
    """Whole fronts while they fit, then from the next those whose directions have the fewest members.

    It leaves one over the size of a member's niche as its crowding.
    """
    population.judged = True
    objectives, count = population.objectives, min(count, len(population))
    directions = reference_directions(objectives.shape[1], count)
    return _select(
        run.stream, objectives, population.violation, count, directions, population.rank, population.crowding
    )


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
def _select(
    stream: Stream,
    objectives: Floats,
    violation: Floats,
    count: int,
    directions: Floats,
    rank: Integers,
    crowding: Floats,
) -> Integers:
    order, edges = sort_fronts(objectives, violation, rank)
    for row in order:
        crowding[row] = 0.0
    last = rank[order[count - 1]]
    if violation[order[count - 1]] > 0:
        return order[:count]
    rows = order[: edges[last + 1]]
    columns = scaled_columns(objectives, rows, edges[1])
    _divide_by_intercepts(columns, edges[1])
    niches, distances = _associate(columns, directions)
    members = np.zeros(len(directions), np.int64)
    chosen = _fill_niches(stream, niches, distances, edges[last], count, members)
    for i in range(count):
        crowding[rows[chosen[i]]] = 1 / members[niches[chosen[i]]]
    return rows[chosen]


@kernel
def _divide_by_intercepts(columns: Floats, leading: int) -> None:
    """Rescale to the plane through the extreme points, unless that plane is degenerate."""
    size = len(columns)
    system = np.ones((size, size + 1))
    for axis in range(size):
        least = np.inf
        for i in range(leading):
            # Offsets under a thousandth count as on the axis, or a poorly converged point would win.
            achievement = columns[axis, i]
            for m in range(size):
                if m != axis and columns[m, i] > 1e-3:
                    achievement = max(achievement, columns[m, i] * 1e6)
            if achievement < least:
                least = achievement
                for m in range(size):
                    system[axis, m] = columns[m, i]
    inverses = _solve(system)
    for inverse in inverses:
        if not 1e-3 < inverse < 1e3:
            return
    for m in range(size):
        for i in range(columns.shape[1]):
            columns[m, i] *= inverses[m]


@kernel
def _solve(system: Floats) -> Floats:
    """Gauss-Jordan on an augmented matrix. A singular one gives NaN, where LAPACK would raise."""
    size = len(system)
    for pivot in range(size):
        best = pivot
        for row in range(pivot, size):
            best = row if abs(system[row, pivot]) > abs(system[best, pivot]) else best
        divisor = system[best, pivot] if abs(system[best, pivot]) > 1e-9 else np.nan
        for column in range(size + 1):
            value = system[best, column] / divisor
            system[best, column] = system[pivot, column]
            system[pivot, column] = value
        for row in range(size):
            factor = system[row, pivot] if row != pivot else 0.0
            for column in range(size + 1):
                system[row, column] -= factor * system[pivot, column]
    return system[:, size].copy()


@kernel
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
    stream: Stream, niches: Integers, distances: Floats, kept: int, count: int, members: Integers
) -> Integers:
    """Raise the emptiest niches level by level: an empty one takes its nearest point, others any."""
    chosen = np.arange(count)
    for i in range(kept):
        members[niches[i]] += 1
    waiting, edges = grouped(np.arange(kept, len(niches)), niches, len(members))
    starts, level = edges.copy(), 0
    turns = permutations(stream, len(members), len(members))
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
    return chosen
