"""Pruned successive cancellation, on 16 blocks at once in integers of 16 bits.

Each lane of a vector is a block, so even the smallest subtree fills a register. The LLRs of the
current subtree of ``size`` bits are the vectors ``size`` to ``2 size`` of one array, and the
decided code bits are bit-sliced words that serve as lane masks.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import TILE, Words, aligned
from sbps_sionna._base.jit.shuffles import transpose_tile
from sbps_sionna._base.jit.simd import (
    WIDE,
    convert,
    equal,
    flip_sign,
    full,
    less,
    load,
    magnitude,
    maximum,
    minimum,
    reinterpret,
    saturated_difference,
    saturated_sum,
    select,
    store,
)
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.boxplus import CERTAIN, STEPS, boxplus_in_steps
from sbps_sionna._codes.polar.tables import (
    COMBINE,
    EVEN,
    FREE,
    FROZEN,
    LEFT,
    LLR_LIMIT,
    RIGHT,
    PolarTables,
)
from sbps_sionna._codes.polar.words import combine

Steps = NDArray[np.int16]
# As an integer, the size of a NaN is greater.
_INFINITY = int(np.float32(np.inf).view(np.int32))


class _Memory(NamedTuple):
    #: The blocks' channel LLRs, one row each.
    rows: Steps
    tile: Steps
    llrs: Steps


@helper
def _in_steps(logits: Any) -> Any:
    """As ln(P(0)/P(1)), with the size rounded up, so that no sign is lost."""
    size = minimum(magnitude(logits), LLR_LIMIT) * -STEPS - 0.999
    steps = convert(flip_sign(size, logits), np.int32)
    return convert(minimum(maximum(steps, -CERTAIN - 1), CERTAIN), np.int16)  # one instruction


@helper
def _recover(code: PolarTables, logits: Floats, memory: _Memory, is_first: bool) -> bool:
    """Undo the rate matching, into the upper half of the LLRs. Gives whether none was NaN."""
    (count, n), stride, greatest = logits.shape, memory.rows.shape[1], full(0, WIDE, np.int32)
    for row in range(count):
        for first in range(0, n, WIDE):
            at = min(first, n - WIDE)  # the last vector overlaps the one before it
            values = load(logits, row * n + at, WIDE)
            greatest = maximum(greatest, reinterpret(magnitude(values), np.int32))
            store(memory.rows, row * stride + at, _in_steps(values))
    root = memory.llrs[len(code.prior) * WIDE :]
    repeats = n > len(code.prior)
    if repeats or is_first:  # else all that is not written again is still in place
        for j in range(len(code.prior)):
            store(root, j * WIDE, full(CERTAIN * (code.prior[j] > 0), WIDE, np.int16))
    for first in range(0, n, WIDE):
        transpose_tile(memory.rows, first, stride, memory.tile)
        for j in range(min(WIDE, n - first)):
            at, llr = code.sent[np.uintp(first + j)] * WIDE, load(memory.tile, j * WIDE, WIDE)
            store(root, at, saturated_sum(load(root, at, WIDE), llr) if repeats else llr)
    return not less(_INFINITY, greatest)


@helper
def _fill(codewords: Words, start: int, size: int, word: int) -> None:
    for at in range(start, start + size, WIDE):
        store(codewords, at, full(word, WIDE, np.uint16))


@helper
def _decide_even(llrs: Steps, size: int, codewords: Words, start: int) -> None:
    """Wagner's rule: where the signs have odd parity, the first of the weakest bits is flipped."""
    least, signs = full(2**16 - 1, WIDE, np.uint16), full(0, WIDE, np.int16)
    for at in range(size * WIDE, 2 * size * WIDE, WIDE):
        llr = load(llrs, at, WIDE)
        least, signs = minimum(least, convert(magnitude(llr), np.uint16)), signs ^ llr
    odd = less(signs, 0)
    for i in range(size):
        llr = load(llrs, (size + i) * WIDE, WIDE)
        flipped = equal(convert(magnitude(llr), np.uint16), least) & odd
        codewords[np.uintp(start + i)], odd = less(llr, 0) ^ flipped, odd ^ flipped


@helper
def _walk(program: NDArray[np.int32], llrs: Steps, codewords: Words) -> None:
    for step in range(len(program)):
        action, size, start = program[step, 0], 1 << program[step, 1], program[step, 2]
        half, node = size >> 1, size * WIDE
        if action == LEFT:
            if program[step + 1, 0] != FROZEN:
                for at in range(node, node + half * WIDE, WIDE):
                    a, b = load(llrs, at, WIDE), load(llrs, at + half * WIDE, WIDE)
                    store(llrs, at - half * WIDE, boxplus_in_steps(a, b))
        elif action == RIGHT:
            for i in range(half):
                at, ones = node + i * WIDE, codewords[np.uintp(start + i)]
                a, b = load(llrs, at, WIDE), load(llrs, at + half * WIDE, WIDE)
                llr = select(ones, saturated_difference(b, a), saturated_sum(b, a))
                store(llrs, at - half * WIDE, llr)
        elif action == COMBINE:
            combine(codewords, start, half)
        elif action == FROZEN:
            _fill(codewords, start, size, 0)
        elif action == FREE:
            for i in range(size):
                codewords[np.uintp(start + i)] = less(load(llrs, node + i * WIDE, WIDE), 0)
        elif action == EVEN:
            _decide_even(llrs, size, codewords, start)
        else:
            total = full(0, WIDE, np.int32)
            for at in range(node, 2 * node, WIDE):
                total = total + convert(load(llrs, at, WIDE), np.int32)
            _fill(codewords, start, size, less(total, 0))


@kernel
def _decode(code: PolarTables, logits: Floats, memory: _Memory, sliced: Words) -> bool:
    for group in range(len(sliced)):
        if not _recover(code, logits[group * WIDE : (group + 1) * WIDE], memory, group == 0):
            return False
        _walk(code.sc_program, memory.llrs, sliced[group])
    return True


def decode(code: PolarTables, logits: Floats, sliced: Words) -> bool:
    """Decide code words from contiguous float32 logits. Gives whether none of those was NaN.

    A small subtree writes a whole vector, which is why the rows of ``sliced`` have one to spare.
    """
    stride = (len(code.sent) // WIDE + 1 | 1) * WIDE
    rows = aligned(WIDE * stride, np.int16).reshape(WIDE, stride)
    rows[len(logits) :] = 0
    numbers = aligned(TILE, np.int16), aligned(2 * len(code.prior) * WIDE, np.int16)
    return bool(_decode(code, logits, _Memory(rows, *numbers), sliced))
