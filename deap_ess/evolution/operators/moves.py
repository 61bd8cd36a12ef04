"""The kinds of move that `mate_adaptive` chooses among."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import clip, power
from deap_ess.evolution.kernels.rng import Stream, below, bits_at, reserve, uniform, unit
from deap_ess.evolution.kernels.scaling import inverse_ranges
from deap_ess.evolution.kernels.sorting import at
from deap_ess.evolution.operators.crossover import sbx
from deap_ess.evolution.operators.differential import LONGEST_ONWARD, PART_OF_GENES, window_pair
from deap_ess.evolution.population import copy_row, take_rows

# WHOLE, PART and FEW add a difference of two members to every gene, to a third of them, or to one or two.
# BORROW copies genes from another member, and MOMENTUM carries on from where the front once was.
SBX, WHOLE, PART, FEW, BORROW, MOMENTUM, MOVES = range(7)

_ETA = 20.0
_MOST_ENTRANTS = 40  # in the search for neighbours among three or more objectives


@kernel
def make_children(
    stream: Stream,
    genes: Floats,
    objectives: Floats,
    violation: Floats,
    order: Integers,
    parents: Integers,
    moves: Integers,
    past_genes: Floats,
    past_objectives: Floats,
    lower: Floats,
    upper: Floats,
    settings: tuple[float, float, float, float],
) -> Floats:
    """A child of each parent by its move. `order` is by the first objective, as are the past populations.

    With `soft`, a gene that would pass a bound goes halfway to it: early in a run, genes that clipping makes
    equal look better than they are.
    """
    rate, scale, sticky, soft = settings
    size, width = genes.shape
    children, places = take_rows(genes, parents), np.empty(size, np.int64)
    for place in range(size):
        places[order[place]] = place
    scales, past = inverse_ranges(objectives, violation, size), past_genes.reshape(-1, width)
    crossing, count, step = np.empty(len(parents), np.int64), 0, np.empty(width)
    for i in range(len(parents)):
        parent, move = parents[i], moves[i]
        if move == SBX:
            crossing[count] = i
            count += 1
            continue
        if uniform(stream) >= rate:
            continue
        factor, share = scale * (0.5 + uniform(stream)), 1.0
        if move == MOMENTUM:
            slot, place = below(stream, len(past_genes)), places[parent]
            if len(scales) > 2:
                place = _nearest(past_objectives[slot], objectives[parent], scales)
            factor = LONGEST_ONWARD * uniform(stream)
            for j in range(width):
                step[j] = genes[at(parent), j] - past[at(slot * size + place), j]
        else:
            if move == FEW or (move == BORROW and uniform(stream) < 0.5):
                ahead = below(stream, size)
                behind = (ahead + 1 + below(stream, size - 1)) % size
            elif len(scales) > 2:
                ahead, behind = _near_pair(stream, objectives, scales, parent)
            else:
                ahead, behind = window_pair(stream, places[parent], size)
                ahead, behind = order[ahead], order[behind]
            if move == PART:
                share = PART_OF_GENES
            elif move == FEW:
                # A whole difference between two local optima leads from a third to the next.
                factor, share = 1.0 if uniform(stream) < 0.5 else factor, 1 / width
            elif move == BORROW:
                ahead, behind = behind if ahead == parent else ahead, parent
                factor, share = 1.0, uniform(stream) / 2
            for j in range(width):
                step[j] = genes[at(ahead), j] - genes[at(behind), j]
        if share < 1:
            block, surely = reserve(stream, width), below(stream, width)
            for j in range(width):
                step[j] = step[j] if (unit(bits_at(block, j)) < share) | (j == surely) else 0.0
        frees, row = uniform(stream) >= sticky, at(i)
        for j in range(width):
            gene, low, high = children[row, j], lower[j], upper[j]
            moved = gene + factor * step[j] if frees | ((low < gene) & (gene < high)) else gene
            inside = clip(moved, low, high)
            children[row, j] = (gene + inside) / 2 if (soft > 0) & (inside != moved) else inside
    crossed = sbx(stream, children, crossing[:count], lower, upper, rate, _ETA)
    for i in range(count):
        copy_row(crossed, i, children, crossing[i])
    return children


@inlined
def _near_pair(stream: Stream, objectives: Floats, scales: Floats, row: int) -> tuple[int, int]:
    """The two nearest to `row` of some members, whose number is log-uniform, in either order."""
    first = below(stream, len(objectives))
    second = (first + 1) % len(objectives)
    least = next_least = np.inf
    for _ in range(int(2 * power(_MOST_ENTRANTS / 2, uniform(stream)))):
        other, distance = below(stream, len(objectives)), 0.0
        for m in range(len(scales)):
            distance += ((objectives[at(other), m] - objectives[at(row), m]) * scales[m]) ** 2
        if other != first and distance < next_least:
            second, next_least = other, distance
            if distance < least:
                first, second, least, next_least = second, first, distance, least
    return (first, second) if uniform(stream) < 0.5 else (second, first)


@kernel
def _nearest(objectives: Floats, point: Floats, scales: Floats) -> int:
    best, least = 0, np.inf
    for row in range(len(objectives)):
        distance = 0.0
        for m in range(len(scales)):
            distance += ((objectives[row, m] - point[m]) * scales[m]) ** 2
        if distance < least:
            best, least = row, distance
    return best
