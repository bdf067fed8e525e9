"""How a list decoder decides a pruned subtree.

A path's metric is -ln of its probability. A pruned subtree keeps exactly its best words: a free
one forks on its least reliable bits for as long as a fork changes the list.
"""

from typing import Any

import numpy as np

from sbps_sionna._base.jit import simd
from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.shuffles import least_lane, permute
from sbps_sionna._base.jit.simd import NARROW, load, magnitude, splat, store, trailing_zeros
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.boxplus import doubt
from sbps_sionna._codes.polar.paths import (
    PACKED,
    VACANT,
    Paths,
    inherited,
    origins_of,
    put_bits,
    set_aside,
    span_mask,
    take,
    word_at,
)


@helper
def _extreme_lane(values: Floats, start: int, stop: int, sign: float) -> np.uintp:
    """The lane of the least of ``sign * values[start:stop]``. The start is in the first vector."""
    best, lane = np.float32(np.inf), 0
    for first in range(0, stop, NARROW):
        part = load(values, first, NARROW) * sign
        place = simd.convert(simd.lane_numbers() + (first - start), np.uint32)
        part = simd.select(simd.less(stop - start - 1, place), np.inf, part)
        least = least_lane(part)
        if least < best:
            best, lane = least, first + trailing_zeros(simd.equal(part, least))
    return np.uintp(lane)  # as an index it needs no wraparound test


@helper
def _contested(paths: Paths, lanes: int) -> int:
    """A mask that has some lane of each block in which a rival may beat a path."""
    best, worst = load(paths.rivals, 0, NARROW), load(paths.metrics, 0, NARROW)
    for first in range(NARROW, lanes, NARROW):
        best = simd.minimum(best, load(paths.rivals, first, NARROW))
        worst = simd.maximum(worst, load(paths.metrics, first, NARROW))
    for step in (1, 2, 4):
        worst = simd.maximum(
            worst, permute(worst, simd.lane_numbers() ^ step * (step < paths.width))
        )
    return simd.less(best, worst)


@helper
def _fork(paths: Paths, list_size: int, lanes: int, stage: int) -> bool:
    """Let rivals replace worse paths, best first. Survivors keep their lanes."""
    metrics, rivals, origins, flips = paths.metrics, paths.rivals, paths.origins, paths.flips
    changed, contested, width = False, _contested(paths, lanes), min(paths.width, NARROW)
    while contested:
        start = trailing_zeros(contested) & -width
        best = _extreme_lane(rivals, start, start + list_size, 1.0)
        worst = _extreme_lane(metrics, start, start + list_size, -1.0)
        if not rivals[best] < metrics[worst]:
            contested &= -1 << start + width
            continue
        metrics[worst], rivals[best], changed = rivals[best], VACANT, True
        for above in range(np.uintp(stage), np.uintp(len(origins))):
            origins[above, worst] = origins[above, best]
        count = np.uintp(paths.flip_counts[best])
        for i in range(count):
            flips[worst, i] = flips[best, i]
        flips[worst, count] = paths.weakest[np.uintp(origins[stage, best])]
        paths.flip_counts[worst] = count + np.uintp(1)
    return changed


@helper
def _ones(llr: Any, list_size: int) -> Any:
    """All ones where the likelier bit is 1. At -0, a shaper's single path takes 0, and a list 1."""
    return simd.reinterpret(llr + (0.0 if list_size == 1 else -0.0), np.int32) >> 31


@helper
def _fill(paths: Paths, lanes: int, first: int, size: int, start: int, bits: Any) -> None:
    for begin in range(start, start + size, PACKED):
        put_bits(paths, word_at(begin, lanes) + first, span_mask(start, size), bits)


@helper
def frozen(paths: Paths, lanes: int, size: int, start: int) -> None:
    for first in range(0, lanes, NARROW):
        cost = load(paths.metrics, first, NARROW)
        for i in range(size):
            llr = load(paths.llrs, (size + i) * lanes + first, NARROW)
            cost = cost + (doubt(magnitude(llr)) - simd.minimum(llr, 0.0))
        store(paths.metrics, first, cost)
        _fill(paths, lanes, first, size, start, simd.full(0, NARROW, np.int32))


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
        store(paths.row, first, total)
        store(paths.weakest, first, splat(0.0, NARROW))
        store(paths.flip_counts, first, splat(0.0, NARROW))
    _fork(paths, list_size, lanes, stage)
    for first in range(0, lanes, NARROW):
        total = take(paths.row, 0, origins_of(paths, stage, first), lanes)
        ones = _ones(total, list_size) ^ 0 - load(paths.flip_counts, first, NARROW)
        _fill(paths, lanes, first, size, start, ones)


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
def _decide_free(paths: Paths, list_size: int, lanes: int, size: int, start: int) -> None:
    """Give each path its hard decisions, and as its rival the flip of the weakest."""
    for first in range(0, lanes, NARROW):
        cost, least = load(paths.metrics, first, NARROW), splat(VACANT, NARROW)
        for begin in range(0, size, PACKED):
            bits = simd.full(0, NARROW, np.int32)
            bit = simd.full(1, NARROW, np.int32) << (start & PACKED - 1)
            for i in range(begin, min(begin + PACKED, size)):
                llr = load(paths.llrs, (size + i) * lanes + first, NARROW)
                store(paths.llrs, i * lanes + first, magnitude(llr))  # lower stages are unused here
                cost, least = cost + doubt(magnitude(llr)), simd.minimum(least, magnitude(llr))
                bits, bit = bits | _ones(llr, list_size) & bit, bit + bit
            put_bits(paths, word_at(start + begin, lanes) + first, span_mask(start, size), bits)
        store(paths.metrics, first, cost)
        store(paths.flip_counts, first, splat(0.0, NARROW))
        store(paths.rivals, first, cost + least)


@helper
def free(paths: Paths, list_size: int, lanes: int, stage: int, start: int) -> None:
    size = 1 << stage
    _decide_free(paths, list_size, lanes, size, start)
    if not _contested(paths, lanes):
        return
    for _ in range(min(size, list_size - 1)):
        _next_weakest(paths, lanes, size)
        for first in range(0, lanes, NARROW):
            penalty = take(paths.row, 0, origins_of(paths, stage, first), lanes)
            store(paths.rivals, first, load(paths.metrics, first, NARROW) + penalty)
        if not _fork(paths, list_size, lanes, stage):
            break
    for begin in range(start, start + size, PACKED):
        at = word_at(begin, lanes)
        set_aside(paths, at, lanes)
        for first in range(0, lanes, NARROW):
            put_bits(
                paths, at + first, span_mask(start, size), inherited(paths, stage, first, lanes)
            )
    for lane in range(lanes):
        for i in range(paths.flip_counts[lane]):
            position = start + paths.flips[lane, i]
            paths.words[np.uintp(word_at(position, lanes) + lane)] ^= 1 << (position & PACKED - 1)
