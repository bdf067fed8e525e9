"""Exact big integers for kernels: arrays of 64-bit limbs, least significant first.

``size`` counts the limbs in use. Arrays keep two spare limbs, and all past ``size`` are zero.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.simd import trailing_zeros
from sbps_sionna._base.validators import Bits

Limbs = NDArray[np.uint64]
_BASE = 2.0**64


def to_limbs(value: int) -> Limbs:
    """A Python integer as limbs."""
    count = max(-(-value.bit_length() // 64), 1) + 2
    return np.frombuffer(value.to_bytes(8 * count, "little"), "<u8").astype(np.uint64)


def from_bits(bits: Bits, count: int) -> Limbs:
    """Rows of bits, most significant first, as rows of ``count`` limbs."""
    padded = np.zeros((len(bits), 64 * count), np.uint8)
    padded[:, 64 * count - bits.shape[1] :] = bits
    return np.packbits(padded, axis=1).view(">u8")[:, ::-1].astype(np.uint64, order="C")


def to_bits(numbers: Limbs, k: int) -> Bits:
    """The lowest ``k`` bits of each row of limbs, most significant first."""
    bits = np.unpackbits(numbers[:, ::-1].astype(">u8", order="C").view(np.uint8), axis=1)
    return np.ascontiguousarray(bits[:, bits.shape[1] - k :])


@intrinsic
def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """The low and the high limb of a b + c."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, y, z = (builder.zext(value, ir.IntType(128)) for value in args)
        total = builder.add(builder.mul(x, y), z)
        halves = total, builder.lshr(total, total.type(64))
        limbs = [builder.trunc(half, ir.IntType(64)) for half in halves]
        return context.make_tuple(builder, signature.return_type, limbs)

    return types.UniTuple(types.uint64, 2)(*[types.uint64] * 3), generate


@helper
def scale(x: Limbs, size: int, numerator: int, denominator: int, out: Limbs) -> int:
    """``out = x * numerator / denominator``, which must be whole; ``out`` may be ``x``.

    An exact quotient needs no division: each limb follows from the denominator's inverse
    modulo 2^64 (Jebelean, 1993). Returns the result's size.
    """
    shift = np.uint64(trailing_zeros(denominator))
    odd = np.uint64(denominator) >> shift
    inverse = (np.uint64(3) * odd) ^ np.uint64(2)
    for _ in range(4):  # Newton's iteration doubles the five right bits each time
        inverse *= np.uint64(2) - odd * inverse
    carry = borrow = previous = np.uint64(0)
    for i in range(size + 1):
        product, carry = _multiply_add(x[i], numerator, carry)
        quotient = (product - borrow) * inverse
        borrow = _multiply_add(quotient, odd, 0)[1] + np.uint64(product < borrow)
        if i:
            out[i - 1] = previous | (quotient << np.uint64(1)) << (np.uint64(63) - shift)
        previous = quotient >> shift
    out[size] = previous
    size += 1
    while size > 1 and out[size - 1] == 0:
        size -= 1
    return size


@helper
def add(x: Limbs, y: Limbs, size: int) -> None:
    """``x += y``, where ``y`` has ``size`` limbs."""
    carry = np.uint64(0)
    for i in range(size):
        total = x[i] + y[i]
        x[i], carry = total + carry, np.uint64((total < y[i]) | (total + carry < total))
    while carry:
        x[size] += carry
        carry, size = np.uint64(x[size] == 0), size + 1


@helper
def subtract(x: Limbs, y: Limbs, size: int) -> None:
    """``x -= y``, where ``size`` covers both and ``y <= x``."""
    borrow = np.uint64(0)
    for i in range(size):
        rest = x[i] - y[i]
        x[i], borrow = rest - borrow, np.uint64((x[i] < y[i]) | (rest < borrow))


@helper
def less(x: Limbs, y: Limbs, size: int) -> bool:
    """Whether ``x < y``, where ``size`` covers both."""
    i = size - 1
    while i and x[i] == y[i]:
        i -= 1
    return bool(x[i] < y[i])


@helper
def leading(x: Limbs, size: int) -> float:
    """The limbs ``size - 1`` and ``size - 2`` as a float: the ratio of two is that of the whole."""
    return float(x[size - 1]) * _BASE + (float(x[size - 2]) if size > 1 else 0.0)
