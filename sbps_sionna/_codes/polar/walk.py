"""A list decoder's walk through the pruned tree of one block."""

import numpy as np

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.simd import NARROW, WIDE, flip_sign, load, reinterpret, store
from sbps_sionna._codes.boxplus import boxplus
from sbps_sionna._codes.polar import leaves
from sbps_sionna._codes.polar.paths import (
    PACKED,
    Paths,
    origins_of,
    put_bits,
    span_mask,
    take,
    word_at,
)
from sbps_sionna._codes.polar.tables import COMBINE, FREE, FROZEN, LEFT, RIGHT, PolarTables


@helper
def _left(paths: Paths, lanes: int, half: int) -> None:
    llrs, span = paths.llrs, half * lanes
    for at in range(2 * span - WIDE, span - WIDE, -WIDE):  # one narrow row takes row 0 along
        store(llrs, at, boxplus(load(llrs, at + span, WIDE), load(llrs, at + 2 * span, WIDE)))


@helper
def _right(paths: Paths, lanes: int, stage: int, start: int) -> None:
    llrs, half = paths.llrs, 1 << (stage - 1)
    size = half * lanes
    for first in range(0, lanes, NARROW):
        wanted = origins_of(paths, stage, first)
        for begin in range(0, half, PACKED):
            bits = load(paths.words, word_at(start + begin, lanes) + first, NARROW)
            bits = bits >> (start & PACKED - 1)
            for at in range(begin * lanes, min(begin + PACKED, half) * lanes, lanes):
                a, b = (
                    take(llrs, 2 * size + at, wanted, lanes),
                    take(llrs, 3 * size + at, wanted, lanes),
                )
                sign, bits = reinterpret(bits << 31, np.float32), bits >> 1
                store(llrs, size + at + first, b + flip_sign(a, sign))


@helper
def _combine(paths: Paths, lanes: int, stage: int, start: int) -> None:
    """The left half moves to the lanes of the survivors, and gets the right half added."""
    half = 1 << (stage - 1)
    for begin in range(start, start + half, PACKED):
        left, right = word_at(begin, lanes), word_at(begin + half, lanes)
        for first in range(0, lanes, NARROW):
            store(
                paths.row, first, reinterpret(load(paths.words, left + first, NARROW), np.float32)
            )
        for first in range(0, lanes, NARROW):
            moved = reinterpret(
                take(paths.row, 0, origins_of(paths, stage - 1, first), lanes), np.int32
            )
            added = load(paths.words, right + first, NARROW) >> (half & PACKED - 1)
            put_bits(paths, left + first, span_mask(start, half), moved ^ added)


@helper
def _rewritten(paths: Paths, lanes: int, stage: int) -> None:
    for lane in range(lanes):
        paths.origins[stage, lane] = lane


@helper
def decode_paths(code: PolarTables, paths: Paths, list_size: int, lanes: int) -> None:
    """Extend the paths in ``paths.metrics``, whose channel LLRs are the rows N to 2N.

    Afterwards the last row of ``paths.origins`` says which of them each survivor came from.
    """
    program = code.program
    _rewritten(paths, lanes, len(paths.origins) - 1)
    for step in range(len(program)):
        action = program[step, 0]
        stage = np.intp(program[step, 1])
        start = np.intp(program[step, 2])
        if action == LEFT:
            _left(paths, lanes, 1 << (stage - 1))
            _rewritten(paths, lanes, stage - 1)
        elif action == RIGHT:
            _right(paths, lanes, stage, start)
            _rewritten(paths, lanes, stage - 1)
        elif action == COMBINE:
            _combine(paths, lanes, stage, start)
        elif action == FROZEN:
            leaves.frozen(paths, lanes, 1 << stage, start)
        elif action == FREE:
            leaves.free(paths, list_size, lanes, stage, start)
        else:
            leaves.repeated(paths, list_size, lanes, stage, start)
