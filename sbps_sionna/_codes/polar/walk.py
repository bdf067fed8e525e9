"""A list decoder's walk through the pruned tree of one block."""

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.simd import NARROW, WIDE, align_stack, load, store
from sbps_sionna._codes.boxplus import boxplus
from sbps_sionna._codes.polar import leaves
from sbps_sionna._codes.polar.paths import Paths, is_wide, lane_count, take, take_wide, wide_origins
from sbps_sionna._codes.polar.tables import COMBINE, FREE, FROZEN, LEFT, RIGHT, PolarTables

_lane_count = helper(lane_count)


@helper
def _left(paths: Paths, lanes: int, half: int) -> None:
    llrs, span = paths.llrs, half * lanes
    if span >= WIDE:
        for at in range(span, 2 * span, WIDE):
            store(llrs, at, boxplus(load(llrs, at + span, WIDE), load(llrs, at + 2 * span, WIDE)))
        return
    for at in range(span, 2 * span, NARROW):
        store(llrs, at, boxplus(load(llrs, at + span, NARROW), load(llrs, at + 2 * span, NARROW)))


@helper
def _right(paths: Paths, lanes: int, stage: int, start: int) -> None:
    llrs, half = paths.llrs, 1 << (stage - 1)
    size, signs, span = half * lanes, paths.signs[start * lanes :], max(lanes, WIDE)
    if not is_wide(half, lanes):
        for at in range(0, size, NARROW):
            a = take(llrs, 2 * size + at, paths.origins[stage], 0, NARROW)
            b = take(llrs, 3 * size + at, paths.origins[stage], 0, NARROW)
            store(llrs, size + at, b + load(signs, at, NARROW) * a)
        return
    for first in range(0, span, WIDE):
        wanted = wide_origins(paths, stage, first, lanes)
        for at in range(0, size, span):
            a = take_wide(llrs, 2 * size + at, wanted, span)
            b = take_wide(llrs, 3 * size + at, wanted, span)
            store(llrs, size + at + first, b + load(signs, at + first, WIDE) * a)


@helper
def _combine(paths: Paths, lanes: int, stage: int, start: int) -> None:
    half = 1 << (stage - 1)
    size, signs, span = half * lanes, paths.signs[start * lanes :], max(lanes, WIDE)
    if not is_wide(half, lanes):
        for at in range(0, size, NARROW):
            left = take(signs, at, paths.origins[stage - 1], 0, NARROW)
            store(signs, at, left * load(signs, size + at, NARROW))
        return
    for at in range(0, size, span):
        for first in range(0, span, WIDE):
            store(paths.row, first, load(signs, at + first, WIDE))
        for first in range(0, span, WIDE):
            left = take_wide(paths.row, 0, wide_origins(paths, stage - 1, first, lanes), span)
            store(signs, at + first, left * load(signs, size + at + first, WIDE))


@helper
def _rewritten(paths: Paths, lanes: int, stage: int) -> None:
    for lane in range(lanes):
        paths.origins[stage, lane] = lane


@helper
def _run(program: NDArray[np.int32], paths: Paths, list_size: int, lanes: int) -> None:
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


@helper
def decode_paths(code: PolarTables, paths: Paths, list_size: int) -> None:
    """Extend the paths in ``paths.metrics``, whose channel LLRs are the rows N to 2N.

    Afterwards the last row of ``paths.origins`` says which of them each survivor came from.
    """
    align_stack()
    if list_size <= NARROW:  # with a constant width, the loops over a row disappear
        _run(code.program, paths, list_size, np.intp(NARROW))
    elif _lane_count(list_size) == 2 * WIDE:
        _run(code.program, paths, list_size, np.intp(2 * WIDE))
    else:
        _run(code.program, paths, list_size, _lane_count(list_size))
