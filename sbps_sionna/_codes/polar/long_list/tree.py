"""The walk through one level's tree."""

import numpy as np

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.shuffles import gather
from sbps_sionna._base.jit.simd import WIDE, flip_sign, load, reinterpret, store
from sbps_sionna._codes.boxplus import boxplus
from sbps_sionna._codes.polar.long_list import leaves
from sbps_sionna._codes.polar.long_list.leaves import Limits
from sbps_sionna._codes.polar.long_list.memory import (
    PACKED,
    PACKED_STAGE,
    Paths,
    ancestor_row,
    origins_at,
    word_count,
    words_at,
)
from sbps_sionna._codes.polar.long_list.tables import Levels
from sbps_sionna._codes.polar.tables import COMBINE, FREE, LEFT, REPEATED, RIGHT


@helper
def _left(paths: Paths, count: int, half: int) -> None:
    llrs, span = paths.llrs, half * WIDE
    for first in range(0, count, WIDE):
        child = half * (paths.lanes + first)
        for at in range(0, span, WIDE):
            a, b = load(llrs, 2 * child + at, WIDE), load(llrs, 2 * child + span + at, WIDE)
            store(llrs, child + at, boxplus(a, b))


@helper
def _right(paths: Paths, count: int, stage: int) -> None:
    llrs, size, lanes = paths.llrs, 1 << stage, paths.lanes
    half, words = size // 2, words_at(paths, stage - 1, 0)
    for first in range(0, count, WIDE):
        at = origins_at(paths, stage - 1, 0) + first
        wanted = load(paths.origins, at, WIDE)
        low, high = np.intp(paths.origins[at]), np.intp(paths.origins[at + WIDE - 1])
        for word in range(word_count(stage - 1)):
            bits = load(paths.words, words + word * lanes + first, WIDE)
            for i in range(word * PACKED, min(word * PACKED + PACKED, half)):
                a = ancestor_row(llrs, size * lanes + i * WIDE, size, wanted, low, high)
                b = ancestor_row(llrs, size * lanes + (half + i) * WIDE, size, wanted, low, high)
                sign, bits = reinterpret(bits << 31, np.float32), bits >> 1
                store(llrs, half * (lanes + first) + i * WIDE, b + flip_sign(a, sign))


@helper
def _combine(paths: Paths, count: int, stage: int, side: int) -> None:
    words, lanes, rows = paths.words, paths.lanes, word_count(stage - 1)
    left, right = words_at(paths, stage - 1, 0), words_at(paths, stage - 1, 1)
    for first in range(0, count, WIDE):
        middle = load(paths.origins, origins_at(paths, stage - 1, 1) + first, WIDE)
        origin = gather(paths.origins, origins_at(paths, stage - 1, 0), middle)
        store(paths.origins, origins_at(paths, stage, side) + first, origin)
        own = words_at(paths, stage, side) + first
        for row in range(0, rows * lanes, lanes):
            second = load(words, right + row + first, WIDE)
            both = gather(words, left + row, middle) ^ second
            if stage <= PACKED_STAGE:
                store(words, own, both | second << (1 << stage - 1))
            else:
                store(words, own + row, both)
                store(words, own + rows * lanes + row, second)


@helper
def walk(
    code: Levels, level: int, paths: Paths, count: int, limits: Limits, lost: float
) -> tuple[int, float]:
    """Extend ``count`` paths through a level whose LLRs are in place. Gives the count and loss."""
    at = code.starts[level]
    while at < code.starts[level + 1]:
        step, at = code.program[at], at + 1
        action, stage, start = step[0], np.intp(step[1]), np.intp(step[2])
        if action == LEFT:
            _left(paths, count, 1 << stage - 1)
        elif action == RIGHT:
            _right(paths, count, stage)
        elif action == COMBINE:
            _combine(paths, count, stage, start >> stage & 1)
        elif action == FREE:
            is_plain, lost = leaves.is_plain(paths, count, stage, limits, lost)
            if is_plain:
                columns, at = code.columns[level, stage, start:], np.intp(step[3])
                leaves.follow_signs(paths, columns, count, stage, start >> stage & 1)
        else:
            masks = code.masks[level, stage, start:]
            column = code.columns[level, 0, start + (1 << stage) - 1]
            count, lost = leaves.decide(
                paths, masks, column, count, step, action == REPEATED, limits, lost
            )
    return count, lost
