"""How a list decoder decides a pruned subtree.

A path's metric is -ln of its probability. A pruned subtree keeps exactly its best words: a free
one forks on its least reliable bits for as long as a fork changes the list.
"""

from typing import Any

import numpy as np

from sbps_sionna._base.jit import simd
from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.shuffles import least_lane
from sbps_sionna._base.jit.simd import NARROW, load, magnitude, splat, store, trailing_zeros
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.boxplus import doubt
from sbps_sionna._codes.polar.paths import (
    PACKED,
    VACANT,
    Paths,
    origins_of,
    put_bits,
    span_mask,
    take,
    word_at,
)


@helper
def _extreme_lane(values: Floats, count: int, sign: float) -> np.uintp:
    """The lane of the least of ``sign * values[:count]``."""
    best, lane = np.float32(np.inf), 0
    for first in range(0, count, NARROW):
        part = load(values, first, NARROW) * sign
        part = simd.select(-1 << min(count - first, NARROW), np.inf, part)
        least = least_lane(part)
        if least < best:
            best, lane = least, first + trailing_zeros(simd.equal(part, least))
    return np.uintp(lane)  # as an index it needs no wraparound test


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
        for above in range(np.uintp(stage), np.uintp(len(origins))):
            origins[above, worst] = origins[above, best]
        count = np.uintp(paths.flip_counts[best])
        for i in range(count):
            flips[worst, i] = flips[best, i]
        flips[worst, count] = paths.weakest[np.uintp(origins[stage, best])]
        paths.flip_counts[worst] = count + np.uintp(1)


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
    _fork(paths, list_size, stage)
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
def _decide_free(paths: Paths, list_size: int, lanes: int, stage: int, start: int) -> None:
    """Each survivor's hard decisions, before its flips."""
    size = 1 << stage
    for first in range(0, lanes, NARROW):
        wanted = origins_of(paths, stage, first)
        for begin in range(0, size, PACKED):
            bits = simd.full(0, NARROW, np.int32)
            for i in range(min(begin + PACKED, size) - 1, begin - 1, -1):
                llr = take(paths.llrs, (size + i) * lanes, wanted, lanes)
                bits = bits + bits - _ones(llr, list_size)
            placed = bits << (start & PACKED - 1)
            put_bits(paths, word_at(start + begin, lanes) + first, span_mask(start, size), placed)


@helper
def free(paths: Paths, list_size: int, lanes: int, stage: int, start: int) -> None:
    size = 1 << stage
    for first in range(0, lanes, NARROW):
        cost = load(paths.metrics, first, NARROW)
        for i in range(size):  # the rows of the lower stages are unused here
            reliability = magnitude(load(paths.llrs, (size + i) * lanes + first, NARROW))
            store(paths.llrs, i * lanes + first, reliability)
            cost = cost + doubt(reliability)
        store(paths.metrics, first, cost)
        store(paths.flip_counts, first, splat(0.0, NARROW))
    for _ in range(min(size, list_size - 1)):
        _next_weakest(paths, lanes, size)
        for first in range(0, lanes, NARROW):
            penalty = take(paths.row, 0, origins_of(paths, stage, first), lanes)
            store(paths.rivals, first, load(paths.metrics, first, NARROW) + penalty)
        if not _fork(paths, list_size, stage):
            break
    _decide_free(paths, list_size, lanes, stage, start)
    for lane in range(lanes):
        for i in range(paths.flip_counts[lane]):
            position = start + paths.flips[lane, i]
            paths.words[np.uintp(word_at(position, lanes) + lane)] ^= 1 << (position & PACKED - 1)
