"""The exponential and normal random numbers, on all lanes at once.

Each pair of a path and a Brownian motion has its own xoshiro256++ generator (Blackman and Vigna),
seeded by SplitMix64 from the run's key and the two indices. The Box-Muller transform turns its
output into normals. The series below are accurate to 1e-13 or better.
"""

from math import factorial, pi
from typing import Any

import numpy as np

from .simd import (
    LANES,
    Lanes,
    compiled,
    fma,
    if_above,
    load,
    polynomial,
    recast,
    sqrt,
    store,
    subroutine,
)

_EXP = tuple(1 / factorial(i) for i in range(13))
_ATANH = tuple(1 / (2 * i + 1) for i in range(9))
_SIN = tuple((-1) ** i / factorial(2 * i + 1) for i in range(9))
_COS = tuple((-1) ** i / factorial(2 * i) for i in range(10))
_LOG2 = 0.6931471805599453
_ROUND = 1.5 * 2.0**52  # adding this rounds to an integer, which then sits in the lowest bits
# The bits of 1, of sqrt(1/2) and of 2^52. A real's lowest 52 bits are its mantissa.
_ONE, _ROOT_HALF, _TWO_52 = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000
GENERATOR_ROWS = 4  # the words in the state of a generator
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's increment
_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@compiled
def exp(x: Lanes) -> Lanes:
    """Return e^x. It saturates at e^-300 and e^300, so that products stay within range."""
    x = if_above(x, 300.0, 300.0, if_above(x, -300.0, x, -300.0))
    # With x = k log 2 + rest, the series gives e^rest, and 2^k is written straight into the bits.
    shifted = fma(x, 1 / _LOG2, _ROUND)
    k = shifted - _ROUND
    rest = fma(k, -_LOG2, x)
    power_of_two = recast((recast(shifted) << 52) + _ONE)
    return polynomial(rest, _EXP) * power_of_two


@compiled
def log(x: Lanes) -> Lanes:
    """Return the logarithm of a positive number that is not subnormal."""
    # The bits give x = 2^power * mantissa, and log(mantissa) = 2 atanh(s) has a quick series.
    bits = recast(x) + (_ONE - _ROOT_HALF)
    power = recast((bits >> 52) | _TWO_52) - (2.0**52 + 1023)
    mantissa = recast((bits & (2**52 - 1)) + _ROOT_HALF)  # between sqrt(1/2) and sqrt(2)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return fma(power, _LOG2, (s + s) * polynomial(s * s, _ATANH))


@compiled
def mix(z: Lanes) -> Lanes:
    """Scramble 64 bits: the output function of SplitMix64."""
    z = (z ^ (z >> np.uint64(30))) * _MIX[0]
    z = (z ^ (z >> np.uint64(27))) * _MIX[1]
    return z ^ (z >> np.uint64(31))


@compiled
def seed_lanes(generators: Any, key: np.uint64, first: int) -> None:
    """Seed the generators, four rows each, of the paths from index `first` on.

    `generators` has a column (a lane) for each of LANES paths. A path's seeds depend only on the
    run's `key` and its own index, so it is the same however the paths are shared among threads.
    """
    if len(generators):
        for lane in range(LANES):
            generators[0, lane] = key + np.uint64(first + lane) * GOLDEN
        path = mix(load(generators, 0))
        for row in range(len(generators)):
            store(generators, row, mix(path + np.uint64(row + 1) * GOLDEN))


@compiled
def _bits(generators: Any, stream: int) -> Lanes:
    """Advance one xoshiro256++ generator, and return its 64 random bits.

    Its state is the four rows of `generators` from 4 * `stream` on, with a column for each path.
    """
    row = GENERATOR_ROWS * stream
    a, b = load(generators, row), load(generators, row + 1)
    c, d = load(generators, row + 2), load(generators, row + 3)
    total, c, d = a + d, c ^ a, d ^ b
    store(generators, row, a ^ d)
    store(generators, row + 1, b ^ c)
    store(generators, row + 2, c ^ (b << 17))
    store(generators, row + 3, (d << 45) | (d >> 19))
    return ((total << 23) | (total >> 41)) + a


@compiled
def _between_one_and_two(bits: Lanes) -> Lanes:
    """Return a uniform number in [1, 2), whose mantissa is the top 52 of these bits."""
    return recast((bits >> 12) | _ONE)


@subroutine
def rare_normals(generators: Any, stream: int, out: Any, row: int) -> None:
    """Do as `normals`, where a call costs less than another copy of its code."""
    normals(generators, stream, out, row)


@compiled
def normals(generators: Any, stream: int, out: Any, row: int) -> None:
    """Write independent standard normals to two rows of `out`, from `row` on.

    Both arrays have a column for each path. `stream` says which of the `generators` to advance.
    """
    bits = _bits(generators, stream)
    radius = sqrt(-2.0 * log(2.0 - _between_one_and_two(bits)))
    radius = recast(recast(radius) ^ (bits << 63))  # a random sign, so half a circle will do
    angle = (_between_one_and_two(_bits(generators, stream)) - 1.5) * pi
    square = angle * angle
    store(out, row, radius * polynomial(square, _COS))
    store(out, row + 1, radius * angle * polynomial(square, _SIN))
