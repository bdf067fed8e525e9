"""Elementary functions on vectors of float32, to within a few units in the last place."""

import math
from typing import Any

import numpy as np

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.simd import convert, maximum, reinterpret
from sbps_sionna._base.jit.vector import Vector

_LN_2, _MANTISSA, _BIAS = math.log(2), 23, 127
_ROOT_HALF = int(np.float32(math.sqrt(0.5)).view(np.int32))
# e^x stays a normal float down to here.
_LEAST_EXPONENT = -80.0


@helper
def log(x: Vector) -> Vector:
    """For positive x = 2^e m, with m near 1: ln m = 2 artanh((m - 1) / (m + 1)), as a series."""
    bits = reinterpret(x, np.int32)
    exponent = (bits - _ROOT_HALF) >> _MANTISSA
    m = reinterpret(bits - (exponent << _MANTISSA), np.float32)
    z = (m - 1.0) / (m + 1.0)
    square = z * z
    series = 2.0 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9))))
    return convert(exponent, np.float32) * _LN_2 + z * series


@helper
def exp(x: Vector) -> Vector:
    """For x <= 0: a power of two, times Taylor's series of what is left."""
    x = maximum(x, _LEAST_EXPONENT)
    exponent = convert(x * (1 / _LN_2) - 0.5, np.int32)
    r = x - convert(exponent, np.float32) * _LN_2
    series = 1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120)))))
    return series * reinterpret((exponent + _BIAS) << _MANTISSA, np.float32)


@helper
def cos_and_sin(turns: Vector) -> tuple[Any, Any]:
    """For an angle from -1/2 to 1/2 of a turn, by Taylor's series of half of it."""
    half = turns * math.pi
    q = half * half
    odd_tail = 1 / 362880 - q * (1 / 39916800)
    even_tail = 1 / 40320 - q * (1 / 3628800 - q * (1 / 479001600))
    sine = half * (1.0 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * odd_tail))))
    cosine = 1.0 - q * (1 / 2 - q * (1 / 24 - q * (1 / 720 - q * even_tail)))
    return cosine * cosine - sine * sine, 2.0 * sine * cosine
