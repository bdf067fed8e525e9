"""Flooding belief propagation for a quasi-cyclic code, vectorised along its circulants.

A column of Z beliefs is stored twice in a row, so that a cyclic shift is a plain load at an
offset. Messages are summed into a row of the same shape, whose halves are then folded.
"""

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.simd import WIDE, align_stack, less, load
from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._codes.ldpc.check_nodes import LLR_LIMIT, Memory, allocate, update_checks


@helper
def _update_beliefs(llrs: Floats, z: int, stride: int, memory: Memory) -> None:
    for column in range(len(llrs) // z):
        channel, at = llrs[column * z : (column + 1) * z], column * stride
        low, high, beliefs = memory.sums[at:], memory.sums[at + z :], memory.beliefs[at:]
        again = memory.beliefs[at + z :]
        for i in range(z):
            beliefs[i] = channel[i] + low[i] + high[i]
        for i in range(z):
            again[i] = beliefs[i]
    memory.sums[:] = 0


@helper
def _meets_checks(offsets: Ints, rows: Ints, z: int, beliefs: Floats) -> bool:
    for row in range(len(rows) - 1):
        for first in range(0, z, WIDE):
            unmet = 0
            for edge in range(rows[row], rows[row + 1]):
                unmet ^= less(load(beliefs, offsets[edge] + first, WIDE), 0.0)
            if unmet & (1 << min(WIDE, z - first)) - 1:
                return False
    return True


@kernel
def _decode(
    offsets: Ints,
    rows: Ints,
    z: int,
    llrs: Floats,
    iterations: int,
    memory: Memory,
    bits: Bits,
    ok: Flags,
) -> None:
    align_stack()
    stride = 2 * z + WIDE
    for block in range(len(llrs)):
        memory.messages[:] = 0
        memory.sums[:] = 0
        _update_beliefs(llrs[block], z, stride, memory)
        for iteration in range(iterations):
            unmet = at = 0
            for row in range(len(rows) - 1):
                edges = offsets[rows[row] : rows[row + 1]]
                for first in range(0, z, WIDE):
                    unmet |= update_checks(
                        edges, first, (1 << min(WIDE, z - first)) - 1, at, memory
                    )
                    at += len(edges) * WIDE
            if iteration and not unmet:
                break
            _update_beliefs(llrs[block], z, stride, memory)
        ok[block] = _meets_checks(offsets, rows, z, memory.beliefs)
        for column in range(llrs.shape[1] // z):
            beliefs, decided = memory.beliefs[column * stride :], bits[block, column * z :]
            for i in range(z):
                decided[i] = beliefs[i] < 0


def decode(edges: Ints, z: int, llrs: Floats, iterations: int) -> tuple[Bits, Flags]:
    """All code bits, and whether they meet every check.

    The LLRs ``(blocks, columns * z)`` are ln(P(0)/P(1)), and get clipped.
    """
    np.clip(llrs, -LLR_LIMIT, LLR_LIMIT, out=llrs)
    stride = 2 * z + WIDE
    rows = np.searchsorted(edges[:, 0], np.arange(edges[-1, 0] + 2))
    memory = allocate(llrs.shape[1] // z * stride, len(edges) * (z + WIDE), np.diff(rows).max())
    bits, ok = np.empty(llrs.shape, np.uint8), np.empty(len(llrs), bool)
    _decode(edges[:, 1] * stride + edges[:, 2], rows, z, llrs, iterations, memory, bits, ok)
    return bits, ok
