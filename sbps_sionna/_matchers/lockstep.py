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
from sbps_sionna._base.jit.rows import aligned, in_lanes, transposed
from sbps_sionna._base.jit.simd import (
    WIDE,
    convert,
    equal,
    full,
    less,
    load,
    maximum,
    minimum,
    reinterpret,
    select,
    store,
)
from sbps_sionna._base.validators import Bits, Flags
from sbps_sionna._matchers.limbs import Limbs

# Fewer words are quicker one by one. For short ones that does not repay compiling more kernels.
_FEWEST_WORDS, _SHORT_WORD = 4, 4096
_LOW, _ALL = 2**32 - 1, 2**WIDE - 1
# The rounding error of one group, and the error at which the floats are read afresh.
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
    #: In matching, the complement of what is left of the index, so that it too is added to.
    rank: NDArray[np.uint64]
    below: NDArray[np.int32]
    factors: NDArray[np.uint32]


def is_worthwhile(words: int, n: int) -> bool:
    """Whether so many words of length ``n`` should go through these kernels."""
    return n <= _SHORT_WORD or words >= _FEWEST_WORDS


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
def _take(lanes: _Lanes, left: int, key: Any, unit: Any, is_slot: bool) -> tuple[Any, Any, Any]:
    """Take out the symbol ``key``, or that in slot ``key // unit`` of the sorted remaining ones.

    Gives the symbol, its first slot and its count.
    """
    symbol = first = full(0, WIDE, np.int32)
    stop = full(left, WIDE, np.int32)
    for other in range(1, len(lanes.below) // WIDE):
        below = load(lanes.below, other * WIDE, WIDE)
        is_later = less(key, below * unit) if is_slot else less(key, other)
        store(lanes.below, other * WIDE, select(is_later, below - 1, below))
        symbol, first = select(is_later, symbol, symbol + 1), select(is_later, first, below)
        stop = select(is_later, minimum(stop, below), stop)
    return symbol, first, stop - first


@helper
def _wide(values: NDArray[np.uint32], at: int) -> Any:
    return convert(load(values, at, WIDE), np.uint64)


@helper
def _narrow(lanes: _Lanes, size: int, skipped: Any, up: Any, group: Any, matching: bool) -> int:
    """Add ``width * skipped / down`` to the rank, and shrink the width to ``width * up / down``.

    Both are whole, so the division is a product with the inverse of ``down``'s odd part, and a
    shift. That is one up, by nearly a limb. So all comes a limb late, and the first limb, a zero,
    goes to the spare vector before the width and the rank.
    """
    shift, odd, inverse = group[1], group[2] & _LOW, group[3]
    store(lanes.factors, 0, skipped)  # read from memory, they are known to have only 32 bits
    store(lanes.factors, WIDE, up)
    borrow = moved = shrunk = full(0, WIDE, np.uint64)
    previous = full(0, WIDE, np.uint32)
    for at in range(0, (size + 1) * WIDE, WIDE):
        limb = load(lanes.width, at, WIDE)
        rest = convert(limb << 1 << 31 - shift | previous >> shift, np.uint64) - borrow
        previous = limb
        quotient = reinterpret(reinterpret(rest, np.uint32) * inverse, np.uint64) & _LOW
        borrow = (quotient * odd - rest) >> 32
        shrunk = quotient * _wide(lanes.factors, WIDE) + (shrunk >> 32)
        store(lanes.width, at - WIDE, shrunk)
        moved = quotient * _wide(lanes.factors, 0) + (moved >> 32)
        rank = load(lanes.rank, at - WIDE, WIDE)
        if matching:
            moved = moved + rank
            store(lanes.rank, at - WIDE, moved & _LOW)
        else:  # the carries wait until the end
            store(lanes.rank, at - WIDE, rank + (moved & _LOW))
    return _trimmed(lanes, size)


@helper
def _place(lanes: _Lanes, size: int, depth: int) -> tuple[Any, Any]:
    """(index + 1/2) / width and its error. The half keeps it off the edges of small intervals."""
    index = width = full(0, WIDE, np.float64)
    last = max(size - depth, 0)
    for at in range((size - 1) * WIDE, (last - 1) * WIDE, -WIDE):
        limb = convert(load(lanes.rank, at, WIDE), np.uint32) ^ _LOW
        index = index * 2.0**32 + convert(limb, np.float64)
        width = width * 2.0**32 + convert(load(lanes.width, at, WIDE), np.float64)
    share = 1.0 / maximum(width, 1.0)
    return (index + 0.5) * share, share * (2.0 if last else 0.0) + _ROUNDING


@kernel
def _match(
    plan: Plan, indices: NDArray[np.uint32], lanes: _Lanes, words: Bits, unsure: Any
) -> None:
    """``indices`` and ``words`` have one column a word.

    The floats pick one of a group's ``down`` equal slots, and integers find its symbols from that.
    """
    n, count = words.shape
    for column in range(0, count, WIDE):
        size, t, doubts = _start(plan, lanes), 0, 0
        for i in range(len(indices)):
            store(lanes.rank, i * WIDE, load(indices, i * count + column, WIDE) ^ _LOW)
        place, error = _place(lanes, size, plan.depth)
        for group in plan.groups:
            down = group[2] << group[1]
            place, up = place * down, full(1, WIDE, np.int32)
            slot = rest = convert(minimum(maximum(place, 0.0), down - 1), np.int32)
            later = np.uint32(down)  # the product of the numbers left at the group's later symbols
            while t < group[0]:
                later = np.uint32(later // np.uint32(n - t))
                unit = up * later
                symbol, first, own = _take(lanes, n - t, rest, unit, True)
                store(words, t * count + column, symbol)
                rest, up, t = rest - first * unit, up * own, t + 1
            share = 1.0 / convert(up, np.float64)
            place = (place - convert(slot - rest, np.float64)) * share
            error = error * down * share + _ROUNDING
            doubts |= ~less(error, minimum(place, 1.0 - place))
            size = _narrow(lanes, size, slot - rest, up, group, True)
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
        for at in range(0, len(lanes.rank), WIDE):
            store(lanes.rank, at, full(0, WIDE, np.uint64))
        for group in plan.groups:
            skipped, up = full(0, WIDE, np.int32), full(1, WIDE, np.int32)
            while t < group[0]:
                symbol = convert(load(words, t * count + column, WIDE), np.int32)
                _, first, own = _take(lanes, n - t, symbol, up, False)
                skipped, up, t = skipped * (n - t) + first * up, up * own, t + 1
            size = _narrow(lanes, size, skipped, up, group, False)
        carry, invalid = full(0, WIDE, np.uint64), equal(load(lanes.width, 0, WIDE), 0)
        for i in range(len(indices)):
            carry = (carry >> 32) + load(lanes.rank, i * WIDE, WIDE)
            store(indices, i * count + column, select(invalid, 0, carry))


def _halves(numbers: Limbs) -> NDArray[np.uint32]:
    return numbers.astype("<u8", copy=False).view("<u4").astype(np.uint32, copy=False)


def _lanes(plan: Plan) -> _Lanes:
    size = (len(plan.total) + 1) * WIDE
    width, index = aligned(size, np.uint32), aligned(size, np.uint64)
    index[:WIDE] = 0
    below, factors = aligned(len(plan.below) * WIDE, np.int32), aligned(2 * WIDE, np.uint32)
    return _Lanes(width[WIDE:], index[WIDE:], below, factors)


def match(plan: Plan, indices: Limbs) -> tuple[Bits, Flags]:
    """The word of each index, and which of them are in doubt."""
    columns = in_lanes(_halves(indices))
    words = np.empty((plan.groups[-1, 0], columns.shape[1]), np.uint8)
    unsure = np.empty(columns.shape[1], bool)
    _match(plan, columns, _lanes(plan), words, unsure)
    return transposed(words)[: len(indices)], unsure[: len(indices)]


def dematch(plan: Plan, words: Bits) -> Limbs:
    """The index of each word; 0 for one of another composition."""
    columns = in_lanes(words)
    indices = np.empty((len(plan.total), columns.shape[1]), np.uint32)
    _dematch(plan, columns, _lanes(plan), indices)
    return transposed(indices)[: len(words)].astype("<u4", copy=False).view("<u8")
