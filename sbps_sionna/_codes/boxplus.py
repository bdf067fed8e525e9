"""Soft XOR on vectors of LLRs."""

import math
from typing import Any

import numpy as np

from sbps_sionna._base.jit.functions import exp
from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.simd import convert, excess, flip_sign, magnitude, maximum, minimum

# (a - b x)^4 has the value and the slope of ln(1 + e^-x) at 0, and stays within 0.018 of it.
_A = math.log(2) ** 0.25
_B = _A / (8 * math.log(2))
# In integers, ln 2 (1 - x / reach)^2 stands for it, and stays within 0.05.
_REACH_NATS, _SHIFT = 3.3, 5
#: The steps in one nat, about 130, for which that shift scales a product's upper half rightly.
STEPS = math.log(2) / _REACH_NATS**2 * 2 ** (16 - _SHIFT)
CERTAIN = 2**15 - 1
_REACH = round(STEPS * _REACH_NATS)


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
def boxplus_in_steps(a: Any, b: Any) -> Any:
    """The same for vectors of int16. The correction is a difference of two squares."""
    x, y = convert(magnitude(a), np.uint16), convert(magnitude(b), np.uint16)
    least, most = minimum(x, y), maximum(x, y)
    near, far = excess(_REACH, most - least), excess(excess(_REACH, most), least)
    product = convert(near - far, np.uint32) * convert((near + far) << _SHIFT, np.uint32)
    size = excess(minimum(least, CERTAIN), convert(product >> 16, np.uint16))
    return flip_sign(convert(size, np.int16), a ^ b)


@helper
def exact_doubt(size: Any) -> Any:
    """:func:`doubt` to within 3e-4, for path metrics that are read as probabilities."""
    t = exp(0.0 - size)
    return t * (1.0 + t * (-0.48509 + t * (0.24844 - t * 0.07047)))
