"""A list decoder's walk through the pruned tree of one block."""

import numpy as np

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.shuffles import permute
from sbps_sionna._base.jit.simd import (
    NARROW,
    WIDE,
    flip_sign,
    lane_numbers,
    load,
    reinterpret,
    splat,
    store,
)
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.boxplus import boxplus
from sbps_sionna._codes.polar import leaves
from sbps_sionna._codes.polar.paths import (
    PACKED,
    Paths,
    inherited,
    origins_of,
    put_bits,
    set_aside,
    span_mask,
    take,
    word_at,
)
from sbps_sionna._codes.polar.tables import COMBINE, FREE, FROZEN, LEFT, RIGHT, PolarTables


@helper
def _left(llrs: Floats, span: int) -> None:
    """``span`` counts the values of the left half."""
    for at in range(2 * span - WIDE, span - WIDE, -WIDE):  # one narrow row takes row 0 along
        store(llrs, at, boxplus(load(llrs, at + span, WIDE), load(llrs, at + 2 * span, WIDE)))


@helper
def _right(paths: Paths, lanes: int, stage: int, start: int, in_trunk: bool) -> None:
    llrs, half = paths.llrs, 1 << (stage - 1)
    for first in range(0, lanes, NARROW):
        wanted = origins_of(paths, stage, first)
        for begin in range(0, half, PACKED):
            bits = load(paths.words, word_at(start + begin, lanes) + first, NARROW)
            bits = bits >> (start & PACKED - 1)
            for row in range(half + begin, half + min(begin + PACKED, half)):
                if in_trunk:
                    a = splat(paths.trunk[np.uintp(row + half)], NARROW)
                    b = splat(paths.trunk[np.uintp(row + 2 * half)], NARROW)
                else:
                    a = take(llrs, (row + half) * lanes, wanted, lanes)
                    b = take(llrs, (row + 2 * half) * lanes, wanted, lanes)
                sign, bits = reinterpret(bits << 31, np.float32), bits >> 1
                store(llrs, row * lanes + first, b + flip_sign(a, sign))


@helper
def _combine(paths: Paths, lanes: int, stage: int, start: int) -> None:
    """The left half moves to the lanes of the survivors, and gets the right half added."""
    half = 1 << (stage - 1)
    for begin in range(start, start + half, PACKED):
        left, right = word_at(begin, lanes), word_at(begin + half, lanes)
        set_aside(paths, left, lanes)
        for first in range(0, lanes, NARROW):
            moved = inherited(paths, stage - 1, first, lanes)
            added = load(paths.words, right + first, NARROW) >> (half & PACKED - 1)
            put_bits(paths, left + first, span_mask(start, half), moved ^ added)


@helper
def _rewritten(paths: Paths, lanes: int, stage: int) -> None:
    for lane in range(lanes):
        paths.origins[stage, lane] = lane


@helper
def descend_trunk(code: PolarTables, paths: Paths, lanes: int) -> int:
    """Take the first steps on the trunk, whose upper half holds the channel LLRs. Gives how many.

    The subtree that they end at is written to all lanes of its block. Only a block that has the
    lanes to itself takes any steps.
    """
    steps, size, blocks = 0, len(code.prior), lanes // paths.width
    while blocks == 1 and code.program[steps, 0] == LEFT and size > WIDE:
        steps, size = steps + 1, size >> 1
        _left(paths.trunk, size)
    owners = lane_numbers() * blocks >> 3
    for row in range(size, 2 * size):
        llrs = permute(load(paths.trunk, row * blocks, NARROW), owners)
        for first in range(0, lanes, NARROW):
            store(paths.llrs, row * lanes + first, llrs)
    return steps


@helper
def decode_paths(
    code: PolarTables, paths: Paths, list_size: int, lanes: int, trunk_steps: int
) -> None:
    """Extend the paths in ``paths.metrics``, from where so many steps on the trunk have led.

    With no such steps the channel LLRs are the rows N to 2N. The last row of ``paths.origins`` then
    says afterwards which of the paths each survivor came from.
    """
    program, first_stage = code.program, len(paths.origins) - 1 - trunk_steps
    _rewritten(paths, lanes, first_stage)
    for step in range(trunk_steps, len(program)):
        action = program[step, 0]
        stage = np.intp(program[step, 1])
        start = np.intp(program[step, 2])
        if action == LEFT:
            _left(paths.llrs, lanes << (stage - 1))
            _rewritten(paths, lanes, stage - 1)
        elif action == RIGHT:
            _right(paths, lanes, stage, start, start == 0 and stage > first_stage)
            _rewritten(paths, lanes, stage - 1)
        elif action == COMBINE:
            _combine(paths, lanes, stage, start)
        elif action == FROZEN:
            leaves.frozen(paths, lanes, 1 << stage, start)
        elif action == FREE:
            leaves.free(paths, list_size, lanes, stage, start)
        else:
            leaves.repeated(paths, list_size, lanes, stage, start)
