"""Soft XOR on vectors of LLRs."""

import math
from typing import Any

from sbps_sionna._base.jit.functions import exp
from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.simd import flip_sign, magnitude, maximum, minimum

# (a - b x)^4 has the value and the slope of ln(1 + e^-x) at 0, and stays within 0.018 of it.
_A = math.log(2) ** 0.25
_B = _A / (8 * math.log(2))


@helper
def doubt(size: Any) -> Any:
    """About ln(1 + e^-size): what even the likelier value of a bit costs a path."""
    root = maximum(_A - size * _B, 0.0)
    square = root * root
    return square * square


@helper
def boxplus(a: Any, b: Any) -> Any:
    """The LLR of the XOR of two bits: the min-sum rule and its correction."""
    x, y = magnitude(a), magnitude(b)
    size = minimum(x, y) + doubt(x + y) - doubt(magnitude(x - y))
    return flip_sign(magnitude(size), flip_sign(a, b))


@helper
def exact_doubt(size: Any) -> Any:
    """:func:`doubt` to within 3e-4, for path metrics that are read as probabilities."""
    t = exp(0.0 - size)
    return t * (1.0 + t * (-0.48509 + t * (0.24844 - t * 0.07047)))
