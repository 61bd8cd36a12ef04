"""Stable sorts that suit a few hundred numbers, where a comparison sort loses its time to branches."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import larger, smaller

_CROWDED_BUCKET = 32


@kernel
def argsort(keys: Floats) -> Integers:
    """Spread the keys over buckets, then finish each. Linear for even keys, and N log N at worst."""
    count = len(keys)
    low, high = np.inf, -np.inf
    for i in range(count):
        low, high = smaller(keys[i], low), larger(keys[i], high)
    scale = 2 * count / (high - low)
    buckets = np.zeros(count, np.int64)
    if 0 < scale < np.inf:
        for i in range(count):
            buckets[i] = int((keys[i] - low) * scale)
    order, edges = grouped(np.arange(count), buckets, 2 * count + 1)
    for bucket in range(2 * count + 1):
        if edges[bucket + 1] - edges[bucket] > _CROWDED_BUCKET:
            _merge_sort(keys, order[edges[bucket] : edges[bucket + 1]])
    _insertion_sort(keys, order)
    return order


@kernel
def grouped(rows: Integers, groups: Integers, count: int) -> tuple[Integers, Integers]:
    """`rows` in order of `groups[row]`, and the edges between the `count` groups."""
    edges = np.zeros(count + 2, np.int64)
    for i in range(len(rows)):
        edges[at(groups[at(rows[i])] + 2)] += 1
    total = 0
    for group in range(count + 2):
        total += edges[group]
        edges[group] = total
    order = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        group = at(groups[at(rows[i])] + 1)
        order[at(edges[group])] = rows[i]
        edges[group] += 1
    return order, edges[: count + 1]


@inlined
def at(index: int) -> int:
    """An index known not to be negative, which spares Numba its test for wrapping round."""
    return np.uint64(index)  # type: ignore[return-value]


@inlined
def _insertion_sort(keys: Floats, order: Integers) -> None:
    for i in range(1, len(order)):
        row, place = order[i], i
        key = keys[at(row)]
        while place > 0 and keys[at(order[at(place - 1)])] > key:
            order[at(place)] = order[at(place - 1)]
            place -= 1
        order[at(place)] = row


@kernel
def _merge_sort(keys: Floats, order: Integers) -> None:
    count, width = len(order), 1
    while width < count:
        runs = order.copy()
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            left, right = start, middle
            for place in range(start, end):
                if right == end or (left < middle and keys[runs[left]] <= keys[runs[right]]):
                    order[place], left = runs[left], left + 1
                else:
                    order[place], right = runs[right], right + 1
        width *= 2


@kernel
def argmin(values: Floats) -> int:
    """For non-negative floats, which sort as their bits do: a minimum of integers compiles to vector code."""
    bits = values.view(np.int64)
    least = bits[0]
    for i in range(len(bits)):
        least = min(least, bits[i])
    place = 0
    while bits[place] != least:
        place += 1
    return place
