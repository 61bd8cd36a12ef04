"""Logarithm, exponential and cosine as plain arithmetic, good to about 1e-11.

A loop that calls the C library runs one number at a time. These compile to vector instructions, and give
the same bits on every machine.
"""

import math

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.compiled import inlined, kernel

_LN2 = math.log(2)
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits


@inlined
def log(x: float) -> float:
    """For `x >= 0`; gives about -709 at 0."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    series = (2 + q * (2 / 3)) + q * q * (
        (2 / 5 + q * (2 / 7)) + q * q * (2 / 9 + q * (2 / 11 + q * (2 / 13)))
    )
    result: float = np.int32(exponent) * _LN2 + s * series
    return result


@inlined
def exp(x: float) -> float:
    """The argument is clipped to [-300, 300], which keeps slow denormal numbers out of later products."""
    x = clip(x, -300.0, 300.0)
    rounded = x * (1 / _LN2) + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LN2
    q = r * r
    high = (1 / 24 + r * (1 / 120)) + q * ((1 / 720 + r * (1 / 5040)) + q * (1 / 40320 + r * (1 / 362880)))
    series = (1 + r) + q * ((1 / 2 + r * (1 / 6)) + q * high)
    scale = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    result: float = series * scale
    return result


@inlined
def power(base: float, exponent: float) -> float:
    return exp(exponent * log(base))


@kernel
def powers(bases: Floats, exponent: float) -> None:
    """Raise numbers in place, none negative. The processor overlaps short loops better than a long one."""
    if not (1 <= exponent < 64 and exponent == int(exponent)):
        for i in range(len(bases)):
            bases[i] = exponent * log(bases[i])
        for i in range(len(bases)):
            bases[i] = exp(bases[i])
        return
    # By squaring. The floor keeps slow denormal numbers out.
    whole, floor = int(exponent), 1e-130 ** (1 / exponent)
    for i in range(len(bases)):
        square, result = larger(bases[i], floor), 1.0
        for bit in range(6):
            result *= square if whole >> bit & 1 else 1.0
            square *= square if whole >> bit > 1 else 1.0
        bases[i] = result


@inlined
def cos(x: float) -> float:
    """For `x` in [0, pi / 2]."""
    q = x * x
    high = 1 / 40320 - q * (1 / 3628800 - q * (1 / 479001600 - q * (1 / 87178291200 - q / 20922789888000)))
    return 1 - q * (1 / 2 - q * (1 / 24 - q * (1 / 720 - q * high)))


@inlined
def smaller(a: float, b: float) -> float:
    """`min` without its care for NaN, which makes it one instruction."""
    return a if a < b else b


@inlined
def larger(a: float, b: float) -> float:
    return a if a > b else b


@inlined
def clip(x: float, low: float, high: float) -> float:
    return smaller(larger(x, low), high)
