"""A polar code as the arrays that its kernels read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.rows import Words
from sbps_sionna._base.validators import Floats, Ints
from sbps_sionna._codes.crc import parity_matrix

# The steps of a decoder. The first three move through the tree, and the rest decide a subtree
# whose bits are all frozen, all free, all frozen but the last, or all free but the first.
LEFT, RIGHT, COMBINE, FROZEN, FREE, REPEATED, EVEN = range(7)
#: Channel LLRs are clipped here, far below the LLR of a shortened bit.
LLR_LIMIT = 100.0
SHORTENED_LLR = 1e5


class PolarTables(NamedTuple):
    """A mother code of N bits, in natural order, with its CRC and its rate matching."""

    #: The positions of the information bits, then those of the CRC.
    info: NDArray[np.uint16]
    #: ``(CRC bits, N)``: all ones at the positions that each parity check covers.
    checks: Words
    #: The same checks on the mother code word, 32 positions to an integer, the first lowest.
    word_checks: NDArray[np.int32]
    #: For each bit on the channel, its position in the mother code word.
    sent: NDArray[np.uint16]
    #: ln(P(0)/P(1)) of each mother code bit before the channel is seen.
    prior: Floats
    #: The decoder's steps: what to do, log2 of the subtree's size, and its first position.
    program: NDArray[np.int32]
    #: Those of SC, which alone knows ``EVEN``.
    sc_program: NDArray[np.int32]


def _program(free: NDArray[np.bool_], has_even: bool) -> NDArray[np.int32]:
    """The walk through the decoding tree, pruned where a subtree can be decided at once."""
    before = np.concatenate([[0], np.cumsum(free)]).tolist()
    steps = []

    def visit(stage: int, start: int) -> None:
        size = 1 << stage
        count = before[start + size] - before[start]
        if count == 0:
            steps.append((FROZEN, stage, start))
        elif count == 1 and free[start + size - 1]:
            steps.append((REPEATED, stage, start))
        elif count == size:
            steps.append((FREE, stage, start))
        elif has_even and count == size - 1 and not free[start]:
            steps.append((EVEN, stage, start))
        else:
            steps.append((LEFT, stage, start))
            visit(stage - 1, start)
            steps.append((RIGHT, stage, start))
            visit(stage - 1, start + size // 2)
            steps.append((COMBINE, stage, start))

    visit(len(free).bit_length() - 1, 0)
    return np.array(steps, np.int32)


def on_code_bits(table: np.ndarray) -> np.ndarray:
    """The transposed polar transform, along the last axis: from what each input bit adds to a sum
    modulo 2, what each code bit does."""
    table = table.copy()
    for stage in range(table.shape[-1].bit_length() - 1):
        halves = table.reshape(-1, 2, 1 << stage)
        halves[:, 1] ^= halves[:, 0]
    return table


def polar_tables(
    length: int, info: Ints, crc: int, sent: Ints, shortened: Ints, spare: Sequence[int] = ()
) -> PolarTables:
    """The tables of a code whose last ``crc`` positions of ``info`` hold a CRC.

    The ``spare`` positions are not frozen either: the decoder decides them, and drops them.
    """
    k = len(info) - crc
    checks = np.zeros((crc, length), np.uint16)
    if crc:
        checks[:, info] = np.hstack([parity_matrix(k, crc).T, np.eye(crc)]) * 0xFFFF
    prior = np.zeros(length, np.float32)
    prior[shortened] = SHORTENED_LLR
    free = np.isin(np.arange(length), [*info, *spare])
    programs = _program(free, has_even=False), _program(free, has_even=True)
    packed = np.packbits(on_code_bits(checks), axis=1, bitorder="little").view("<i4")
    return PolarTables(
        info.astype(np.uint16), checks, packed, sent.astype(np.uint16), prior, *programs
    )
