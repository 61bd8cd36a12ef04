"""Random numbers from SplitMix64, whose state is a counter.

Draw `i` of a reserved block depends on no other draw, so loops over a block compile to vector instructions.
Passing NumPy's `Generator` into a kernel costs more than most of these kernels take.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import cos, log

Stream = NDArray[np.uint64]
Bits = Any  # np.uint64, which kernels mix freely with other integers

_STEP = np.uint64(0x9E3779B97F4A7C15)
_ONE_BITS = np.uint64(0x3FF0000000000000)


def new_stream(seed: int) -> Stream:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def reserve(stream: Stream, count: int) -> Bits:
    """Take the next `count` draws off the stream, as a block to read with `bits_at`."""
    block = stream[0]
    stream[0] = block + np.uint64(count) * _STEP
    return block


@inlined
def bits_at(block: Bits, index: int) -> Bits:
    z = block + np.uint64(index + 1) * _STEP
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def unit(bits: Bits) -> float:
    """Uniform on [0, 1), from the high 52 bits."""
    value: float = np.uint64((bits >> np.uint64(12)) | _ONE_BITS).view(np.float64) - 1.0
    return value


@inlined
def coin(bits: Bits) -> bool:
    """Fair, from the lowest bit, and so independent of `unit`."""
    heads: bool = (bits & np.uint64(1)) == np.uint64(1)
    return heads


@inlined
def normal(bits: Bits) -> float:
    """N(0, 1) by Box and Muller: 40 bits for the radius, 23 for a quarter turn and one for the sign."""
    radius = math.sqrt(-2 * log(1 - unit(bits >> np.uint64(24) << np.uint64(24))))
    size = radius * cos(math.pi / 2 * unit(bits >> np.uint64(1) << np.uint64(41)))
    return size if coin(bits) else -size


@inlined
def draw(stream: Stream) -> Bits:
    return bits_at(reserve(stream, 1), 0)


@inlined
def uniform(stream: Stream) -> float:
    return unit(draw(stream))


@inlined
def below(stream: Stream, count: int) -> int:
    return int(uniform(stream) * count)


@kernel
def uniforms(stream: Stream, count: int) -> Floats:
    block = reserve(stream, count)
    values = np.empty(count)
    for i in range(count):
        values[i] = unit(bits_at(block, i))
    return values


@kernel
def permutations(stream: Stream, size: int, count: int) -> Integers:
    """The first `count` entries of shuffles of `range(size)`, laid end to end."""
    rounds = (count + size - 1) // size
    block = reserve(stream, rounds * size)
    entries = np.empty(rounds * size, np.int64)
    for start in range(0, rounds * size, size):
        for i in range(size):
            other = start + int(unit(bits_at(block, start + i)) * (i + 1))
            entries[start + i] = entries[other]
            entries[other] = i
    return entries[:count]
