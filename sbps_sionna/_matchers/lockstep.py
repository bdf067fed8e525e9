"""Ranks words of a fixed composition in lexicographic order, 16 at a time.

It is the arithmetic coding of ``constant_composition``, with a word in each lane of a vector. All
words have as many symbols left, so all divide by the same number. Big integers are rows of 32-bit
limbs, one vector a limb. Floats pick the symbols; a lane in which they cannot be sure is reported,
and left to the exact kernels.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import aligned, transposed
from sbps_sionna._base.jit.simd import (
    WIDE,
    convert,
    equal,
    full,
    less,
    load,
    maximum,
    minimum,
    select,
    store,
)
from sbps_sionna._base.validators import Bits, Flags
from sbps_sionna._matchers.limbs import Limbs

#: Fewer words are quicker one by one.
FEWEST_WORDS = 4
_LOW, _ALL = 2**32 - 1, 2**WIDE - 1
# The rounding error of one step, and the error at which the floats are read afresh.
_ROUNDING, _STALE = 1e-14, 1e-10
# More limbs would overflow a float.
_DEEPEST = 30


class Plan(NamedTuple):
    """What is the same for every word of a composition."""

    #: The number of words, and how many symbols are smaller than each.
    total: NDArray[np.uint32]
    below: NDArray[np.int32]
    #: For each group of symbols: the position after it, and the product of the numbers of symbols
    #: left, as a power of two, an odd part, and that part's inverse modulo 2^32.
    groups: NDArray[np.int64]
    #: How many leading limbs are read as floats. The lanes' widths drift apart as the root of n.
    depth: int


class _Lanes(NamedTuple):
    width: NDArray[np.uint32]
    rank: NDArray[np.int64]
    below: NDArray[np.int32]


def plan_for(composition: Sequence[int], total: Limbs) -> Plan:
    """``total`` is the number of words."""
    n, groups, down = sum(composition), [], 1
    for left in range(n, 0, -1):
        down *= left
        if left == 1 or down * (left - 1) > _LOW // 2:
            shift = (down & -down).bit_length() - 1
            groups.append((n - left + 1, shift, down >> shift, pow(down >> shift, -1, 2**32)))
            down = 1
    below = np.cumsum([0, *composition[:-1]], dtype=np.int32)
    depth = min(4 + math.isqrt(n) // 5, _DEEPEST)
    return Plan(_halves(total[None])[0], below, np.array(groups), depth)


@helper
def _start(plan: Plan, lanes: _Lanes) -> int:
    for i in range(len(plan.total)):
        store(lanes.width, i * WIDE, full(plan.total[i], WIDE, np.uint32))
    for symbol in range(len(plan.below)):
        store(lanes.below, symbol * WIDE, full(plan.below[symbol], WIDE, np.int32))
    return _trimmed(lanes, len(plan.total) - 2)


@helper
def _trimmed(lanes: _Lanes, size: int) -> int:
    while size > 1 and equal(load(lanes.width, (size - 1) * WIDE, WIDE), 0) == _ALL:
        size -= 1
    return size


@helper
def _take(lanes: _Lanes, left: int, key: Any, is_slot: bool) -> tuple[Any, Any, Any]:
    """Take out the symbol ``key``, or that in the slot ``key`` of the sorted remaining ones.

    Gives the symbol, its first slot and its count.
    """
    symbol = first = full(0, WIDE, np.int32)
    stop = full(left, WIDE, np.int32)
    for other in range(1, len(lanes.below) // WIDE):
        below = load(lanes.below, other * WIDE, WIDE)
        is_later = less(key, below) if is_slot else less(key, other)
        store(lanes.below, other * WIDE, select(is_later, below - 1, below))
        symbol, first = select(is_later, symbol, symbol + 1), select(is_later, first, below)
        stop = select(is_later, minimum(stop, below), stop)
    return symbol, first, stop - first


@helper
def _limb_product(quotient: Any, factor: Any, state: tuple[Any, Any], shift: int) -> tuple:
    """One limb of ``quotient * factor >> shift``, which comes a step late, and the next state."""
    carry, held = state
    product = quotient * factor + carry
    low = product & _LOW
    return (held | low << (32 - shift)) & _LOW, (product >> 32, low >> shift)


@helper
def _narrow(lanes: _Lanes, size: int, skipped: Any, up: Any, group: Any, matching: bool) -> int:
    """Move the index by ``width * skipped / down``, and shrink the width to ``width * up / down``.

    Both are whole, so the division is a product with the inverse of ``down``'s odd part. The first
    vector of the width and of the index is spare, and takes the limb that comes before the first.
    """
    shift, odd, inverse = group[1], group[2] & _LOW, group[3] & _LOW
    skipped = convert(convert(skipped, np.uint32), np.uint64)
    up = convert(convert(up, np.uint32), np.uint64)
    zero = full(0, WIDE, np.uint64)
    borrow = owed = convert(zero, np.int64)
    moved = shrunk = zero, zero
    for at in range(0, (size + 1) * WIDE, WIDE):
        rest = convert(load(lanes.width, at, WIDE), np.int64) - borrow
        quotient = (convert(rest, np.uint64) & _LOW) * inverse & _LOW
        borrow = (convert(quotient * odd, np.int64) - rest) >> 32
        part, moved = _limb_product(quotient, skipped, moved, shift)
        width, shrunk = _limb_product(quotient, up, shrunk, shift)
        store(lanes.width, at - WIDE, width)
        index = load(lanes.rank, at - WIDE, WIDE)
        if matching:
            index = index - convert(part, np.int64) + owed
            index, owed = index & _LOW, index >> 32
        else:  # the carries wait until the end
            index = index + convert(part, np.int64)
        store(lanes.rank, at - WIDE, index)
    return _trimmed(lanes, size)


@helper
def _place(lanes: _Lanes, size: int, depth: int) -> tuple[Any, Any]:
    """(index + 1/2) / width and its error. The half keeps it off the edges of small intervals."""
    index = width = full(0, WIDE, np.float64)
    last = max(size - depth, 0)
    for at in range((size - 1) * WIDE, (last - 1) * WIDE, -WIDE):
        limb = convert(load(lanes.rank, at, WIDE), np.uint32)
        index = index * 2.0**32 + convert(limb, np.float64)
        width = width * 2.0**32 + convert(load(lanes.width, at, WIDE), np.float64)
    share = 1.0 / maximum(width, 1.0)
    return (index + 0.5) * share, share * (2.0 if last else 0.0) + _ROUNDING


@kernel
def _match(
    plan: Plan, indices: NDArray[np.uint32], lanes: _Lanes, words: Bits, unsure: Any
) -> None:
    """``indices`` and ``words`` have one column a word."""
    n, count = words.shape
    for column in range(0, count, WIDE):
        size, t, doubts = _start(plan, lanes), 0, 0
        for i in range(len(indices)):
            store(lanes.rank, i * WIDE, load(indices, i * count + column, WIDE))
        place, error = _place(lanes, size, plan.depth)
        for group in plan.groups:
            skipped, up = full(0, WIDE, np.int32), full(1, WIDE, np.int32)
            while t < group[0]:
                left = n - t
                place, error = place * left, error * left
                slot = convert(minimum(maximum(place, 0.0), left - 1), np.int32)
                symbol, first, own = _take(lanes, left, slot, True)
                share = 1.0 / convert(own, np.float64)
                place = (place - convert(first, np.float64)) * share
                error = error * share + _ROUNDING
                doubts |= ~less(error, minimum(place, 1.0 - place))
                skipped, up = skipped * left + first * up, up * own
                store(words, t * count + column, symbol)
                t += 1
            size = _narrow(lanes, size, skipped, up, group, True)
            if less(error, _STALE) != _ALL:
                place, error = _place(lanes, size, plan.depth)
        for lane in range(WIDE):
            unsure[column + lane] = doubts >> lane & 1


@kernel
def _dematch(plan: Plan, words: Bits, lanes: _Lanes, indices: NDArray[np.uint32]) -> None:
    """A word of another composition runs out of a symbol, which leaves it a width of 0."""
    n, count = words.shape
    for column in range(0, count, WIDE):
        size, t = _start(plan, lanes), 0
        lanes.rank[:] = 0
        for group in plan.groups:
            skipped, up = full(0, WIDE, np.int32), full(1, WIDE, np.int32)
            while t < group[0]:
                symbol = convert(load(words, t * count + column, WIDE), np.int32)
                _, first, own = _take(lanes, n - t, symbol, False)
                skipped, up, t = skipped * (n - t) + first * up, up * own, t + 1
            size = _narrow(lanes, size, skipped, up, group, False)
        carry, invalid = full(0, WIDE, np.int64), equal(load(lanes.width, 0, WIDE), 0)
        for i in range(len(indices)):
            carry = (carry >> 32) + load(lanes.rank, i * WIDE, WIDE)
            store(indices, i * count + column, select(invalid, 0, carry))


def _halves(numbers: Limbs) -> NDArray[np.uint32]:
    return numbers.astype("<u8", copy=False).view("<u4").astype(np.uint32, copy=False)


def _lanes(plan: Plan) -> _Lanes:
    size = (len(plan.total) + 1) * WIDE
    width, index = aligned(size, np.uint32), aligned(size, np.int64)
    index[:WIDE] = 0
    return _Lanes(width[WIDE:], index[WIDE:], aligned(len(plan.below) * WIDE, np.int32))


def _columns(rows: NDArray[Any]) -> NDArray[Any]:
    spare = -len(rows) % WIDE
    return transposed(np.pad(rows, ((0, spare), (0, 0)), "edge") if spare else rows)


def match(plan: Plan, indices: Limbs) -> tuple[Bits, Flags]:
    """The word of each index, and which of them are in doubt."""
    columns = _columns(_halves(indices))
    words = np.empty((plan.groups[-1, 0], columns.shape[1]), np.uint8)
    unsure = np.empty(columns.shape[1], bool)
    _match(plan, columns, _lanes(plan), words, unsure)
    return transposed(words)[: len(indices)], unsure[: len(indices)]


def dematch(plan: Plan, words: Bits) -> Limbs:
    """The index of each word; 0 for one of another composition."""
    columns = _columns(words)
    indices = np.empty((len(plan.total), columns.shape[1]), np.uint32)
    _dematch(plan, columns, _lanes(plan), indices)
    return transposed(indices)[: len(words)].astype("<u4", copy=False).view("<u8")
