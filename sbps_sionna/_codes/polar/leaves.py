"""How a list decoder decides a pruned subtree.

A path's metric is -ln of its probability. A pruned subtree keeps exactly its best words: a free
one forks on its least reliable bits for as long as a fork changes the list.
"""

import numpy as np

from sbps_sionna._base.jit import simd
from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.shuffles import least_lane
from sbps_sionna._base.jit.simd import NARROW, WIDE, load, magnitude, splat, store, trailing_zeros
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.boxplus import doubt
from sbps_sionna._codes.polar.paths import VACANT, Paths, is_wide, take, take_wide, wide_origins


@helper
def _extreme_lane(values: Floats, count: int, sign: float) -> int:
    """The lane of the least of ``sign * values[:count]``."""
    best, lane = np.float32(np.inf), 0
    for first in range(0, count, NARROW):
        part = load(values, first, NARROW) * sign
        part = simd.select(-1 << min(count - first, NARROW), np.inf, part)
        least = least_lane(part)
        if least < best:
            best, lane = least, first + trailing_zeros(simd.equal(part, least))
    return lane


@helper
def _fork(paths: Paths, list_size: int, stage: int) -> bool:
    """Let rivals replace worse paths, best first. Survivors keep their lanes."""
    metrics, rivals, origins, flips = paths.metrics, paths.rivals, paths.origins, paths.flips
    changed = False
    while True:
        best = _extreme_lane(rivals, list_size, 1.0)
        worst = _extreme_lane(metrics, list_size, -1.0)
        if not rivals[best] < metrics[worst]:
            return changed
        metrics[worst], rivals[best], changed = rivals[best], VACANT, True
        for above in range(stage, len(origins)):
            origins[above, worst] = origins[above, best]
        count = flips[best, 0] + 1
        for i in range(1, count):
            flips[worst, i] = flips[best, i]
        flips[worst, 0], flips[worst, count] = count, paths.weakest[origins[stage, best]]


@helper
def frozen(paths: Paths, lanes: int, size: int, start: int) -> None:
    for first in range(0, lanes, NARROW):
        cost = load(paths.metrics, first, NARROW)
        for i in range(size):
            llr = load(paths.llrs, (size + i) * lanes + first, NARROW)
            cost = cost + (doubt(magnitude(llr)) - simd.minimum(llr, 0.0))
            store(paths.signs, (start + i) * lanes + first, splat(1.0, NARROW))
        store(paths.metrics, first, cost)


@helper
def repeated(paths: Paths, list_size: int, lanes: int, stage: int, start: int) -> None:
    size = 1 << stage
    for first in range(0, lanes, NARROW):
        total = cost = splat(0.0, NARROW)
        for i in range(size):
            llr = load(paths.llrs, (size + i) * lanes + first, NARROW)
            total, cost = total + llr, cost + (doubt(magnitude(llr)) - simd.minimum(llr, 0.0))
        cost = load(paths.metrics, first, NARROW) + (cost + simd.minimum(total, 0.0))
        store(paths.metrics, first, cost)
        store(paths.rivals, first, cost + magnitude(total))
        store(paths.row, first, simd.flip_sign(splat(1.0, NARROW), total))
        store(paths.weakest, first, splat(0.0, NARROW))
    paths.flips[:lanes, 0] = 0
    _fork(paths, list_size, stage)
    for first in range(0, lanes, NARROW):
        flipped = 0
        for lane in range(NARROW):
            flipped |= paths.flips[first + lane, 0] << lane
        sign = take(paths.row, 0, paths.origins[stage], first, lanes)
        sign = simd.select(flipped, 0.0 - sign, sign)
        for i in range(size):
            store(paths.signs, (start + i) * lanes + first, sign)


@helper
def _next_weakest(paths: Paths, lanes: int, size: int) -> None:
    """Take each lane's least magnitude out of the rows 0 to ``size``, into ``paths.row``."""
    for first in range(0, lanes, NARROW):
        least, where = splat(VACANT, NARROW), splat(0.0, NARROW)
        row = where
        for i in range(size):
            value = load(paths.llrs, i * lanes + first, NARROW)
            where = simd.select(simd.less(value, least), row, where)
            least, row = simd.minimum(value, least), row + 1.0
        store(paths.row, first, least)
        store(paths.weakest, first, where)
    for lane in range(lanes):
        paths.llrs[np.uintp(int(paths.weakest[lane]) * lanes + lane)] = VACANT


@helper
def _decide_free(paths: Paths, lanes: int, stage: int, start: int) -> None:
    """Each survivor's hard decisions, before its flips."""
    size, signs, span = lanes << stage, paths.signs[start * lanes :], max(lanes, WIDE)
    if not is_wide(1 << stage, lanes):
        for at in range(0, size, NARROW):
            llr = take(paths.llrs, size + at, paths.origins[stage], 0, NARROW)
            store(signs, at, simd.flip_sign(splat(1.0, NARROW), llr))
        return
    for first in range(0, span, WIDE):
        wanted = wide_origins(paths, stage, first, lanes)
        for at in range(0, size, span):
            llrs = take_wide(paths.llrs, size + at, wanted, span)
            store(signs, at + first, simd.flip_sign(splat(1.0, WIDE), llrs))


@helper
def free(paths: Paths, list_size: int, lanes: int, stage: int, start: int) -> None:
    size, origins = 1 << stage, paths.origins[stage]
    for first in range(0, lanes, NARROW):
        cost = load(paths.metrics, first, NARROW)
        for i in range(size):  # the rows of the lower stages are unused here
            reliability = magnitude(load(paths.llrs, (size + i) * lanes + first, NARROW))
            store(paths.llrs, i * lanes + first, reliability)
            cost = cost + doubt(reliability)
        store(paths.metrics, first, cost)
    paths.flips[:lanes, 0] = 0
    for _ in range(min(size, list_size - 1)):
        _next_weakest(paths, lanes, size)
        for first in range(0, lanes, NARROW):
            penalty = take(paths.row, 0, origins, first, lanes)
            store(paths.rivals, first, load(paths.metrics, first, NARROW) + penalty)
        if not _fork(paths, list_size, stage):
            break
    _decide_free(paths, lanes, stage, start)
    for lane in range(lanes):
        for i in range(paths.flips[lane, 0]):
            paths.signs[np.uintp((start + paths.flips[lane, i + 1]) * lanes + lane)] *= -1
