"""How the list decides a leaf of the tree, and which paths it keeps.

It also keeps account of what it drops: ``lost`` is the logarithm of the probability that the
dropped paths would still have. Each dynamic frozen bit halves that (Yuan, Duffy and Médard,
"Soft-output successive cancellation list decoding").
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base.jit.functions import exp
from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.shuffles import gather, lane_sum, least_lane
from sbps_sionna._base.jit.simd import (
    WIDE,
    flip_sign,
    full,
    lanes_in,
    less,
    load,
    magnitude,
    maximum,
    minimum,
    ones,
    reinterpret,
    select,
    splat,
    store,
)
from sbps_sionna._codes.boxplus import exact_doubt
from sbps_sionna._codes.polar.long_list.memory import (
    LANES,
    PACKED,
    Paths,
    Words,
    origins_at,
    word_count,
    words_at,
)
from sbps_sionna._codes.polar.paths import VACANT

# The bound that keeps a full list is bisected until it fills all but this share of it.
_SLACK, _BISECTIONS = 1 / 32, 16


class Limits(NamedTuple):
    """The most paths, and how many nats a path may fall behind the best."""

    paths: int
    window: float


@helper
def _live(count: int, first: int) -> int:
    """The mask of a tile's lanes that hold a path."""
    return (1 << min(count - first, WIDE)) - 1


@helper
def _with_lost(lost: float, masses: Any, best: float) -> float:
    """``masses`` are relative to a path of the metric ``best``."""
    return np.logaddexp(lost, math.log(lane_sum(masses) + 1e-30) - best)


@helper
def _offer(paths: Paths, masks: Words, count: int, stage: int, has_bit: bool) -> float:
    """Work out both metrics of every path, and give the least."""
    size, lanes, best = 1 << stage, paths.lanes, splat(VACANT, WIDE)
    for first in range(0, count, WIDE):
        register, at = load(paths.registers, first, WIDE), size * (lanes + first)
        total = cost = splat(0.0, WIDE)
        for word in range(word_count(stage)):
            coset = full(0, WIDE, np.int32)
            for i in range(word * PACKED, min(word * PACKED + PACKED, size)):
                bit = ones(register & masks[i]) & 1
                llr = load(paths.llrs, at + i * WIDE, WIDE)
                llr = flip_sign(llr, reinterpret(bit << 31, np.float32))
                total, cost = total + llr, cost + (exact_doubt(magnitude(llr)) - minimum(llr, 0.0))
                coset = coset | bit << i % PACKED
            store(paths.cosets, word * lanes + first, coset)
        total = total if has_bit else splat(0.0, WIDE)
        cost = load(paths.metrics, first, WIDE) + (cost + minimum(total, 0.0))
        cost = select(~_live(count, first), VACANT, cost)
        store(paths.offers, first, cost)
        store(paths.offers, lanes + first, cost + magnitude(total) if has_bit else cost + VACANT)
        store(paths.likelier, first, select(less(total, 0.0), 1, full(0, WIDE, np.int32)))
        store(paths.entered, first, register)
        best = minimum(best, cost)
    return least_lane(best)


@helper
def _count_below(paths: Paths, count: int, bound: float) -> int:
    found = 0
    for first in range(0, count, WIDE):
        found += lanes_in(less(load(paths.offers, first, WIDE), bound))
        found += lanes_in(less(load(paths.offers, paths.lanes + first, WIDE), bound))
    return found


@helper
def _bounds(paths: Paths, count: int, best: float, limits: Limits) -> tuple[Any, Any, int]:
    """Offers under the first bound are kept, and of those under the second so many more."""
    high = np.float32(best + limits.window)
    if 2 * count <= limits.paths or _count_below(paths, count, high) <= limits.paths:
        return high, high, 0
    low, room = np.float32(best), limits.paths
    for _ in range(_BISECTIONS):
        middle = np.float32((low + high) / 2)
        left = limits.paths - _count_below(paths, count, middle)
        if left < 0:
            high = middle
        else:
            low, room = middle, left
            if room <= _SLACK * limits.paths:
                break
    return low, high, room


@helper
def _first_lanes(mask: int, most: int) -> int:
    while lanes_in(mask) > most:
        mask &= mask - 1
    return mask


@helper
def _pick(paths: Paths, count: int, best: float, limits: Limits, lost: float) -> tuple[int, float]:
    low, high, room = _bounds(paths, count, best, limits)
    picks, kept, masses = paths.picks, 0, splat(0.0, WIDE)
    for first in range(0, count, WIDE):
        chosen = 0
        for row in range(2):
            offers = load(paths.offers, row * paths.lanes + first, WIDE)
            sure = less(offers, low)
            extra = _first_lanes(less(offers, high) & ~sure, room) if room else 0
            room -= lanes_in(extra)
            masses = masses + select(sure | extra, 0.0, exp(best - offers))
            chosen |= (sure | extra) << row * WIDE
        if chosen == (1 << WIDE) - 1:
            store(picks, kept, (load(LANES, 0, WIDE) + first) * 2)
            kept += WIDE
        elif chosen:
            for lane in range(WIDE):
                picks[np.uintp(kept)] = 2 * (first + lane)
                kept += chosen >> lane & 1
                picks[np.uintp(kept)] = 2 * (first + lane) + 1
                kept += chosen >> WIDE + lane & 1
    store(picks, kept, full(picks[kept - 1], WIDE, np.int32))  # spare lanes copy the last path
    return kept, _with_lost(lost, masses, best)


@helper
def decide(
    paths: Paths,
    masks: Words,
    column: int,
    count: int,
    step: Words,
    has_bit: bool,
    limits: Limits,
    lost: float,
) -> tuple[int, float]:
    """A subtree of frozen bits, but for a last one with ``column`` if it ``has_bit``."""
    stage, lanes = int(step[1]), paths.lanes
    side, best = step[2] >> stage & 1, _offer(paths, masks, count, stage, has_bit)
    count, lost = _pick(paths, count, best, limits, lost - step[3] * math.log(2))
    all_bits, words = (1 << min(1 << stage, PACKED)) - 1, words_at(paths, stage, side)
    for first in range(0, count, WIDE):
        pick = load(paths.picks, first, WIDE)
        origin, row = pick >> 1, pick & 1
        is_one = 0 - (gather(paths.likelier, 0, origin) ^ row)
        store(paths.origins, origins_at(paths, stage, side) + first, origin)
        store(paths.metrics, first, gather(paths.offers, 0, origin + row * lanes))
        store(paths.registers, first, gather(paths.entered, 0, origin) ^ is_one & column)
        for word in range(word_count(stage)):
            coset = gather(paths.cosets, word * lanes, origin)
            store(paths.words, words + word * lanes + first, coset ^ is_one & all_bits)
    return count, lost


@helper
def _weakest(paths: Paths, size: int, first: int) -> Any:
    least = splat(VACANT, WIDE)
    for at in range(size * (paths.lanes + first), size * (paths.lanes + first + WIDE), WIDE):
        least = minimum(least, magnitude(load(paths.llrs, at, WIDE)))
    return least


@helper
def is_plain(
    paths: Paths, count: int, stage: int, limits: Limits, lost: float
) -> tuple[bool, float]:
    """Whether no flip in a subtree of free bits would make the list; if so, ``lost`` after it."""
    least, most = splat(VACANT, WIDE), splat(0.0, WIDE)
    for first in range(0, count, WIDE):
        metrics = load(paths.metrics, first, WIDE)
        least, most = minimum(least, metrics), maximum(most, metrics)
    best, masses = least_lane(least), splat(0.0, WIDE)
    bound = np.float32(best + limits.window)
    if count == limits.paths:
        bound = min(bound, -least_lane(0.0 - most))
    for first in range(0, count, WIDE):
        flipped = load(paths.metrics, first, WIDE) + _weakest(paths, 1 << stage, first)
        if less(flipped, bound):
            return False, lost
        masses = masses + select(~_live(count, first), 0.0, exp(best - flipped))
    return True, _with_lost(lost, masses, best)


@helper
def follow_signs(paths: Paths, columns: Words, count: int, stage: int, side: int) -> None:
    """Decide a subtree of free bits by the signs of its LLRs."""
    size, lanes, words = 1 << stage, paths.lanes, words_at(paths, stage, side)
    for first in range(0, count, WIDE):
        register, cost = load(paths.registers, first, WIDE), splat(0.0, WIDE)
        for word in range(word_count(stage)):
            bits = full(0, WIDE, np.int32)
            for i in range(word * PACKED, min(word * PACKED + PACKED, size)):
                llr = load(paths.llrs, size * (lanes + first) + i * WIDE, WIDE)
                is_one = reinterpret(llr, np.int32) >> 31
                bits, register = bits | is_one & 1 << i % PACKED, register ^ is_one & columns[i]
                cost = cost + exact_doubt(magnitude(llr))
            store(paths.words, words + word * lanes + first, bits)
        store(paths.registers, first, register)
        store(paths.metrics, first, load(paths.metrics, first, WIDE) + cost)
        own = minimum(load(LANES, 0, WIDE) + first, count - 1)
        store(paths.origins, origins_at(paths, stage, side) + first, own)
