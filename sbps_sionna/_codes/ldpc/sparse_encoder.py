"""An encoder for any sparse parity-check matrix (Richardson and Urbanke, 2001).

Most parity bits follow one after another, each from a check in which it is the only unknown. The
few others, the gap, are solved from the checks that are left over. DVB-S2's codes have no gap.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import Words, pack, unpack
from sbps_sionna._base.jit.simd import WIDE
from sbps_sionna._base.validators import Bits, Ints

#: Preparing takes time as the cube of the gap, and memory as the gap times n.
MAX_GAP = 8192
Checks = Sequence[Sequence[int]]


class Encoder(NamedTuple):
    """Check i has the columns ``columns[starts[i]:starts[i + 1]]``."""

    starts: Ints
    columns: Ints
    #: The columns of the information bits, ascending.
    information: Ints
    #: ``(steps, 2)``: a check, and the column that it gives.
    steps: Ints
    #: The left-over checks that the gap must meet, and its columns.
    gap_checks: Ints
    gap_columns: Ints
    #: Row i is 1 at the gap's columns that flip when check i of ``gap_checks`` fails.
    corrections: Bits


def _triangulate(checks: Checks, n: int) -> tuple[list[tuple[int, int]], list[int]]:
    """The steps, and the columns that had to be guessed. The first n - m columns count as known."""
    unknown = [{column for column in check if column >= n - len(checks)} for check in checks]
    rows_of: list[list[int]] = [[] for _ in range(n)]
    for row, columns in enumerate(unknown):
        for column in columns:
            rows_of[column].append(row)
    queue = sorted((len(columns), row) for row, columns in enumerate(unknown) if columns)
    steps, guessed = [], []
    while queue:
        count, row = heapq.heappop(queue)
        if count != len(unknown[row]):
            continue
        column = max(unknown[row], key=lambda column: (len(rows_of[column]), column))
        if count == 1:
            steps.append((row, column))
        else:
            guessed.append(column)
        for other in rows_of[column]:
            unknown[other].remove(column)
            if unknown[other]:
                heapq.heappush(queue, (len(unknown[other]), other))
    return steps, guessed


def _effects(checks: Checks, n: int, steps: list[tuple[int, int]], left: list[int]) -> list[int]:
    """For each free column, the left-over checks that it flips, as the bits of an integer."""
    effects = [0] * n
    for i, row in enumerate(left):
        for column in checks[row]:
            effects[column] ^= 1 << i
    for row, given in reversed(steps):
        if effect := effects[given]:
            for column in checks[row]:
                effects[column] ^= effect
    return effects


def _solve_gap(
    effects: list[int], order: list[int], size: int
) -> tuple[list[int], list[int], Bits]:
    """Independent columns, tried in ``order``; as many checks; and the corrections for those.

    A basis vector holds its checks in its low ``size`` bits, and the columns that sum to it above.
    """
    basis: dict[int, int] = {}
    chosen: list[int] = []
    taken = 0
    for column in order:
        if len(chosen) == size:
            break
        vector = effects[column]
        while known := vector & taken:
            vector ^= basis[known.bit_length() - 1]
        if own := vector & (1 << size) - 1:
            pivot = own.bit_length() - 1
            vector |= 1 << size + len(chosen)
            basis = {bit: old ^ vector if old >> pivot & 1 else old for bit, old in basis.items()}
            basis[pivot], taken = vector, taken | 1 << pivot
            chosen.append(column)
    packed = b"".join(
        (vector >> size).to_bytes(size // 8 + 1, "little") for vector in basis.values()
    )
    sums = np.frombuffer(packed, np.uint8).reshape(len(basis), size // 8 + 1)
    return list(basis), chosen, np.unpackbits(sums, axis=1, count=len(chosen), bitorder="little")


def prepare(checks: Checks, n: int) -> Encoder:
    """The encoder whose parity takes the last columns, as far as their rank allows."""
    steps, guessed = _triangulate(checks, n)
    left = sorted(set(range(len(checks))) - {row for row, _ in steps})
    if len(left) > MAX_GAP:
        raise ValueError(
            f"the parity-check matrix may leave {MAX_GAP} checks that substitution cannot solve; "
            f"it leaves {len(left)}. Put the columns of the parity bits last"
        )
    free = sorted(set(range(n)) - {column for _, column in steps})
    order = [*guessed, *sorted(set(free) - set(guessed), reverse=True)]
    pivots, gap, corrections = _solve_gap(_effects(checks, n, steps, left), order, len(left))
    return Encoder(
        starts=np.cumsum([0, *map(len, checks)]),
        columns=np.concatenate([np.array(check, np.int64) for check in checks]),
        information=np.setdiff1d(free, gap).astype(np.int64),
        steps=np.array(steps, np.int64).reshape(-1, 2),
        gap_checks=np.array([left[pivot] for pivot in pivots], np.int64),
        gap_columns=np.array(gap, np.int64),
        corrections=corrections,
    )


@helper
def _check(code: Encoder, row: int, words: Words) -> np.uint16:
    total = np.uint16(0)
    for at in range(code.starts[row], code.starts[row + 1]):
        total = np.uint16(total ^ words[code.columns[at]])
    return total


@helper
def _substitute(code: Encoder, words: Words) -> None:
    for step in range(len(code.steps)):
        words[code.steps[step, 1]] ^= _check(code, code.steps[step, 0], words)


@kernel
def _encode(
    code: Encoder, bits: Bits, every: Ints, words: Words, scratch: Words, out: Bits
) -> None:
    """16 bit-sliced blocks at once: substitute with a gap of zeros, mend the gap, and again."""
    gap = len(code.gap_columns)
    for first in range(0, len(bits), WIDE):
        pack(bits[first : first + WIDE], code.information, scratch, words)
        _substitute(code, words)
        if gap:
            scratch[:gap] = 0
            for i in range(gap):
                failed, flips = _check(code, code.gap_checks[i], words), code.corrections[i]
                for j in range(gap):
                    scratch[j] ^= failed if flips[j] else np.uint16(0)
            for j in range(gap):
                words[code.gap_columns[j]] = scratch[j]
            _substitute(code, words)
        unpack(words, every, scratch, out[first : first + WIDE])


def encode(code: Encoder, bits: Bits, n: int) -> Bits:
    """Code words ``(blocks, n)``."""
    out, (words, scratch) = np.empty((len(bits), n), np.uint8), np.empty((2, n), np.uint16)
    _encode(code, np.ascontiguousarray(bits), np.arange(n), words, scratch, out)
    return out
