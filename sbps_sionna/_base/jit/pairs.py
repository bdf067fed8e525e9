"""Complex vectors for kernels: a pair of vectors of 8 lanes, the real and the imaginary parts.

A work array holds one such pair after another, and a *cell* is the number of one.
"""

from typing import Any

import numpy as np

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.shuffles import even_lanes, odd_lanes
from sbps_sionna._base.jit.simd import NARROW, WIDE, load, store

Pair = tuple[Any, Any]


@helper
def load_complex(floats: np.ndarray, at: int) -> Pair:
    """Eight values from ``at`` on, of a complex array that is viewed as floats."""
    both = load(floats, 2 * at, WIDE)
    return even_lanes(both), odd_lanes(both)


@helper
def get(work: np.ndarray, cell: int) -> Pair:
    """What a cell holds."""
    return load(work, cell * WIDE, NARROW), load(work, cell * WIDE + NARROW, NARROW)


@helper
def put(work: np.ndarray, cell: int, value: Pair) -> None:
    """Fill a cell, at the array's precision."""
    store(work, cell * WIDE, value[0])
    store(work, cell * WIDE + NARROW, value[1])


@helper
def conjugate(a: Pair) -> Pair:
    """a*."""
    return a[0], 0.0 - a[1]


@helper
def scaled(a: Pair, factor: Any) -> Pair:
    """The product with a real number or vector."""
    return a[0] * factor, a[1] * factor


@helper
def power(a: Pair) -> Any:
    """|a|^2."""
    return a[0] * a[0] + a[1] * a[1]


@helper
def plus_product(total: Pair, a: Pair, b: Pair) -> Pair:
    """total + a b."""
    return total[0] + a[0] * b[0] - a[1] * b[1], total[1] + a[0] * b[1] + a[1] * b[0]


@helper
def minus_product(total: Pair, a: Pair, b: Pair) -> Pair:
    """total - a b."""
    return total[0] - a[0] * b[0] + a[1] * b[1], total[1] - a[0] * b[1] - a[1] * b[0]


@helper
def plus_inner(total: Pair, a: Pair, b: Pair) -> Pair:
    """total + a* b."""
    return total[0] + a[0] * b[0] + a[1] * b[1], total[1] + a[0] * b[1] - a[1] * b[0]
