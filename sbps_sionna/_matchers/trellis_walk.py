"""Matches and dematches along a trellis of word counts, for many blocks at once.

Counts have short mantissas, so each index streams through one register.
"""

from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import aligned, in_lanes, in_whole_vectors, transposed
from sbps_sionna._base.jit.shuffles import gather, lower_half
from sbps_sionna._base.jit.simd import (
    convert,
    equal,
    full,
    lane_numbers,
    less,
    load,
    maximum,
    minimum,
    reinterpret,
    select,
    store,
)
from sbps_sionna._base.validators import Bits, Ints
from sbps_sionna._matchers import limbs
from sbps_sionna._matchers.word_counts import LOW, MANTISSA, Trellis

_LANES = 4


class _Blocks(NamedTuple):
    """Where each block stands. The kernels take ``_LANES`` blocks at a time, in short passes."""

    lefts: Ints
    #: The exponent of its entry, and its budget's column in the next row, plus 1 and at least 0.
    exponents: Ints
    columns: Ints
    symbols: Ints
    #: In matching, the index's leading part. In dematching, the indices that the symbol skips.
    amounts: Ints
    #: In matching, how many bits of the index lie under that part.
    unread: Ints
    #: The first blocks of the vectors in which some block has not yet come to its symbol.
    pending: Ints


@helper
def _exponents(entries: Any) -> Any:
    return reinterpret(reinterpret(entries, np.uint64) >> MANTISSA, np.int64)


@helper
def _arrive(trellis: Trellis, position: int, blocks: _Blocks) -> None:
    """Cut each budget to what a position keeps, and look up its entry."""
    floor, next_floor = trellis.floors[position], trellis.floors[position + 1]
    for at in range(0, len(blocks.lefts), _LANES):
        left = minimum(load(blocks.lefts, at, _LANES), floor + trellis.width - 1)
        store(blocks.lefts, at, left)
        store(blocks.exponents, at, maximum(left - floor, 0))  # for now, the entry's column
        store(blocks.columns, at, maximum(left - next_floor + 1, 0))
        blocks.pending[np.uintp(at // _LANES)] = at
    for at in range(0, len(blocks.lefts), _LANES):
        own = gather(trellis.padded[position], 0, load(blocks.exponents, at, _LANES))
        is_below = less(load(blocks.lefts, at, _LANES), floor)
        store(blocks.exponents, at, select(is_below, 0, _exponents(own)))


@helper
def _shares(trellis: Trellis, position: int, cost: int, blocks: _Blocks, at: int) -> Any:
    """How many indices a symbol of that cost gets, in units of 2^exponent.

    The cost only moves the start of the loads. What is read before a row's start does not count.
    """
    stride, columns = trellis.padded.shape[1], load(blocks.columns, at, _LANES)
    entries = gather(trellis.padded, (position + 1) * stride - min(cost, stride - 2) - 1, columns)
    entries = select(less(columns, cost + 1), 0, entries)
    shifts = reinterpret(load(blocks.exponents, at, _LANES) - _exponents(entries), np.uint64)
    shares = reinterpret(entries & LOW, np.uint64) >> shifts
    return reinterpret(select(less(shifts, 64), shares, full(0, _LANES, np.uint64)), np.int64)


@helper
def _spend(costs: Ints, blocks: _Blocks) -> None:
    for at in range(0, len(blocks.lefts), _LANES):
        spent = gather(costs, 0, load(blocks.symbols, at, _LANES))
        store(blocks.lefts, at, load(blocks.lefts, at, _LANES) - spent)


@kernel
def _unrank(trellis: Trellis, windows: Ints, blocks: _Blocks, words: Bits) -> None:
    """Position by position over all blocks, so that they share the cache lines of a row.

    The arrays have one column a block. ``windows[i]`` holds the indices' bits from 8 i up.
    """
    (n, count), heads, pending = words.shape, blocks.amounts, blocks.pending
    for position in range(n):
        _arrive(trellis, position, blocks)
        for at in range(0, count, _LANES):
            before = load(blocks.unread, at, _LANES)
            unread = minimum(before, load(blocks.exponents, at, _LANES))
            places = (convert(unread, np.int32) >> 3) * count + lower_half(lane_numbers())
            window, read = gather(windows, at, places) >> (unread & 7), before - unread
            store(heads, at, load(heads, at, _LANES) << read | window & (1 << read) - 1)
            store(blocks.unread, at, unread)
            store(blocks.symbols, at, full(0, _LANES, np.int64))
        costs, waiting = trellis.costs[position], len(pending)
        for symbol in range(len(costs) - 1):
            cost, kept = costs[symbol], np.uintp(0)
            for at in pending[:waiting]:
                head, own = load(heads, at, _LANES), load(blocks.symbols, at, _LANES)
                share = _shares(trellis, position, cost, blocks, at)
                goes_on = equal(own, symbol) & ~less(head, share)
                store(heads, at, select(goes_on, head - share, head))
                store(blocks.symbols, at, select(goes_on, own + 1, own))
                pending[kept], kept = at, kept + np.uintp(goes_on != 0)
            waiting = int(kept)
        _spend(costs, blocks)
        for at in range(0, count, _LANES):
            store(words, position * count + at, load(blocks.symbols, at, _LANES))


@kernel
def _rank(trellis: Trellis, words: Bits, blocks: _Blocks, sums: Ints, digits: Bits) -> None:
    """Adds up what each symbol skips. ``sums[i]`` counts in 2^(8 i), and carries at the end."""
    (n, count), skipped, pending = words.shape, blocks.amounts, blocks.pending
    for position in range(n):
        _arrive(trellis, position, blocks)
        costs, waiting = trellis.costs[position], len(pending)
        for at in range(0, count, _LANES):
            given = load(words, position * count + at, _LANES)
            store(blocks.symbols, at, minimum(given, len(costs) - 1))
            store(skipped, at, full(0, _LANES, np.int64))
        for symbol in range(len(costs) - 1):
            cost, kept = costs[symbol], np.uintp(0)
            for at in pending[:waiting]:
                own, total = load(blocks.symbols, at, _LANES), load(skipped, at, _LANES)
                share = _shares(trellis, position, cost, blocks, at)
                store(skipped, at, total + select(less(own, symbol + 1), 0, share))
                pending[kept], kept = at, kept + np.uintp(less(symbol + 1, own) != 0)
            waiting = int(kept)
        _spend(costs, blocks)
        for block in range(count):
            digit = np.uintp(min(blocks.exponents[block] >> 3, len(sums) - 1))
            sums[digit, block] += skipped[block] << (blocks.exponents[block] & 7)
    for block in range(len(digits)):
        carry = 0
        for i in range(digits.shape[1]):
            carry = (carry >> 8) + sums[i, block]
            digits[block, i] = carry * (blocks.lefts[block] >= 0)


def _start(count: int, budget: int, k: int) -> _Blocks:
    rows = aligned(7 * count, np.int64).reshape(7, count)
    rows[:] = np.array([budget, 0, 0, 0, 0, k, 0])[:, None]
    return _Blocks(*rows)._replace(pending=rows[-1, : count // _LANES])


def match(trellis: Trellis, budget: int, bits: Bits) -> Bits:
    """The words whose ranks in lexicographic order the rows of ``bits`` are."""
    k, count = bits.shape[1], bits.shape[1] // 8 + 1
    whole = in_whole_vectors(bits, _LANES)
    digits = limbs.from_bits(whole, count // 8 + 2).astype("<u8", copy=False)
    blocks = len(digits)
    windows = np.ndarray((count, blocks), "<i8", digits, strides=(1, digits.strides[0]))
    words = np.empty((len(trellis.costs), blocks), np.uint8)
    _unrank(trellis, windows.astype(np.int64, order="C"), _start(blocks, budget, k), words)
    return transposed(words)[: len(bits)]


def dematch(trellis: Trellis, budget: int, words: Bits, k: int) -> Bits:
    """The inverse of :func:`match`; zeros for a word over the budget."""
    columns = in_lanes(words, _LANES)
    digits = np.empty((len(words), k // 8 + 1), np.uint8)
    sums = np.zeros((digits.shape[1] + 1, columns.shape[1]), np.int64)
    _rank(trellis, columns, _start(columns.shape[1], budget, k), sums, digits)
    return np.unpackbits(digits[:, ::-1], axis=1)[:, 8 * digits.shape[1] - k :]
