"""The cyclic redundancy checks of 3GPP TS 38.212, 5.1."""

import functools

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.validators import Bits, Flags

#: The generator polynomials that polar codes use, by their degree.
POLYNOMIALS = {6: 0x61, 11: 0xE21, 16: 0x11021}
#: Those of a transport block and of its code blocks.
CRC16, CRC24A, CRC24B = POLYNOMIALS[16], 0x1864CFB, 0x1800063
Remainders = NDArray[np.uint32]


def degree(polynomial: int) -> int:
    """The bits of its CRC. The polynomial 1 stands for none."""
    return polynomial.bit_length() - 1


@kernel
def _divide(polynomial: int, length: int, remainders: Remainders) -> None:
    remainder = 1 << length >> 1
    for i in range(len(remainders) - 1, -1, -1):
        remainder <<= 1
        if remainder >> length:
            remainder ^= polynomial
        remainders[i] = remainder


@functools.lru_cache(maxsize=16)
def _remainders(polynomial: int, k: int) -> Remainders:
    """The CRC of each word of k bits that has a single 1."""
    remainders = np.empty(k, np.uint32)
    _divide(polynomial, degree(polynomial), remainders)
    return remainders


@functools.lru_cache(maxsize=16)
def _planes(polynomial: int, k: int) -> Bits:
    """The same as three rows of bytes, the lowest first. Vectors hold four times as many."""
    return (_remainders(polynomial, k) >> np.array([[0], [8], [16]])).astype(np.uint8)


@kernel
def _sum(planes: Bits, bits: Bits, sums: Remainders) -> None:
    for block in range(len(bits)):
        row, low, middle, high = bits[block], np.uint8(0), np.uint8(0), np.uint8(0)
        for i in range(planes.shape[1]):
            mask = np.uint8(-row[i])
            low, middle = (
                np.uint8(low ^ planes[0, i] & mask),
                np.uint8(middle ^ planes[1, i] & mask),
            )
            high = np.uint8(high ^ planes[2, i] & mask)
        sums[block] = low | np.uint32(middle) << 8 | np.uint32(high) << 16


def _as_bits(numbers: Remainders, length: int) -> Bits:
    return (numbers[:, None] >> np.arange(length)[::-1] & 1).astype(np.uint8)


def parity_matrix(k: int, length: int) -> Bits:
    """The ``(k, length)`` matrix that gives the CRC of k bits, modulo 2.

    >>> parity_matrix(1, 6).tolist()
    [[1, 0, 0, 0, 0, 1]]
    """
    return _as_bits(_remainders(POLYNOMIALS[length], k), length)


def _crc(rows: Bits, k: int, polynomial: int) -> Bits:
    sums = np.empty(len(rows), np.uint32)
    _sum(_planes(polynomial, k), np.ascontiguousarray(rows), sums)
    return _as_bits(sums, degree(polynomial))


def attach(bits: Bits, polynomial: int) -> Bits:
    """Each row followed by its CRC."""
    if not degree(polynomial):
        return bits
    return np.hstack([bits, _crc(bits, bits.shape[1], polynomial)])


def detach(rows: Bits, polynomial: int) -> tuple[Bits, Flags]:
    """Each row without its CRC, and whether that was right."""
    k = rows.shape[1] - degree(polynomial)
    if k == rows.shape[1]:
        return rows, np.ones(len(rows), bool)
    return rows[:, :k], (_crc(rows, k, polynomial) == rows[:, k:]).all(axis=1)
