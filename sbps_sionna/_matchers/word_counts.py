"""Enumerates the words whose summed cost stays within a budget, in bounded precision.

Entry (i, e) counts the ways to fill the positions from i on with e left to spend, as a mantissa
of up to 48 bits under a 16-bit exponent. Counts round down, so that every index still has its word
(Gültekin, van Houtum, Şerbetli and Willems, 2018), and the index streams through one register.

A trellis that would pass ``MAX_ENTRIES`` keeps a band around the typical path. Below the band
nothing is counted, and budget above it is given up.
"""

import bisect
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import in_lanes, in_whole_vectors, transposed
from sbps_sionna._base.jit.shuffles import gather
from sbps_sionna._base.jit.simd import (
    NARROW,
    convert,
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
from sbps_sionna._base.validators import Bits, Floats, Ints
from sbps_sionna._matchers import limbs

MAX_ENTRIES = 2**24  # 128 MiB
MANTISSA = 48
_LOW = 2**MANTISSA - 1
# From this symbol on it is worth a branch to ask whether any block has come so far.
_RARE = 8


class Trellis(NamedTuple):
    """``counts[i, e - floors[i]]`` is entry (i, e). ``costs`` is ``(n, alphabet)``, rising."""

    costs: Ints
    floors: Ints
    #: The counts, and after each row its last entry again, for all budgets that can exceed it.
    padded: Ints
    width: int

    @property
    def counts(self) -> Ints:
        return self.padded[:, : self.width]


def gibbs(costs: Ints, steepness: float) -> Floats:
    """Each position's pmf in typical words: proportional to exp(-steepness * cost)."""
    return softmax(-steepness * costs, axis=1)


def _floors(costs: Ints, budget: int, width: int) -> Ints:
    """The band's lower edge: half its width under what typical words have left to spend."""
    rows, positions = np.unique(costs, axis=0, return_inverse=True)
    low, high = 0.0, 40.0
    for _ in range(50):
        pmf = gibbs(rows, (low + high) / 2)
        means = (pmf * rows).sum(axis=1)[positions]
        low, high = ((low + high) / 2, high) if means.sum() > budget else (low, (low + high) / 2)
    spread = np.sqrt((pmf * rows**2).sum(axis=1)[positions] - means**2).max()
    if width < 16 * spread:
        raise ValueError(
            f"a sphere of {len(costs)} symbols with {budget + 1} energy levels does not fit "
            f"{MAX_ENTRIES * 8 >> 20} MiB; shorten the word, or shape fewer levels with levels="
        )
    left = budget - np.concatenate([[0], np.cumsum(means)])
    return np.clip(np.floor(left + 0.25).astype(np.int64) - width // 2, 0, budget + 1 - width)


@helper
def _entry(trellis: Trellis, position: int, left: int) -> tuple[int, int, int]:
    """The mantissa and the exponent of an entry, and the budget that is kept there."""
    column = min(left - trellis.floors[position], trellis.width - 1)
    entry = trellis.padded[np.uintp(position), np.uintp(max(column, 0))] * (column >= 0)
    return entry & _LOW, entry >> MANTISSA & 0xFFFF, column + trellis.floors[position]


@helper
def _share(trellis: Trellis, position: int, left: int, symbol: int, exponent: int) -> int:
    """How many indices a symbol gets, in units of 2^exponent."""
    mantissa, own, _ = _entry(trellis, position + 1, left - trellis.costs[position, symbol])
    return mantissa >> min(exponent - own, 63)


@kernel
def _count(trellis: Trellis, precision: int) -> None:
    n, alphabet = trellis.costs.shape
    for column in range(trellis.padded.shape[1]):
        trellis.padded[n, column] = 1
    for position in range(n - 1, -1, -1):
        for column in range(trellis.padded.shape[1]):
            left, exponent = min(column, trellis.width - 1) + trellis.floors[position], 0
            for cost in trellis.costs[position]:
                exponent = max(exponent, _entry(trellis, position + 1, left - cost)[1])
            while True:
                total = 0
                for symbol in range(alphabet):
                    total += _share(trellis, position, left, symbol, exponent)
                if total >> precision == 0:
                    break
                exponent += 1
            trellis.padded[position, column] = total | exponent << MANTISSA


def build(costs: Ints, budget: int, precision: int = MANTISSA) -> Trellis:
    """The trellis for every budget up to ``budget``, or for a band of them below it."""
    n = len(costs)
    budget = min(budget, int(costs.max(axis=1).sum()))
    width = min(budget + 1, MAX_ENTRIES // (n + 1))
    floors = _floors(costs, budget, width) if width <= budget else np.zeros(n + 1, np.int64)
    padded = np.empty((n + 1, width + 1 - np.diff(floors).min()), np.int64)
    trellis = Trellis(np.ascontiguousarray(costs), floors, padded, width)
    _count(trellis, precision)
    return trellis


def tables(trellis: Trellis) -> dict[str, Ints]:
    """Its arrays, with each entry taken apart."""
    mantissas, exponents = trellis.counts & _LOW, trellis.counts >> MANTISSA & 0xFFFF
    return {
        "costs": trellis.costs,
        "floors": trellis.floors,
        "mantissas": mantissas,
        "exponents": exponents.astype(np.uint16),
    }


def word_count(trellis: Trellis, budget: int) -> int:
    """How many words the trellis holds for a budget."""
    column = min(budget - int(trellis.floors[0]), trellis.counts.shape[1] - 1)
    entry = int(trellis.counts[0, column]) if column >= 0 else 0
    return (entry & _LOW) << (entry >> MANTISSA & 0xFFFF)


def least_budget(trellis: Trellis, words: int) -> int:
    """The least budget with so many words."""
    budgets = range(int(trellis.floors[0]) + trellis.counts.shape[1])
    return bisect.bisect_left(budgets, words, key=lambda budget: word_count(trellis, budget))


@helper
def _entries(trellis: Trellis, position: int, columns: Any, cost: int) -> tuple[Any, Any]:
    """The mantissas and the exponents ``cost`` under some columns, which are -1 or more.

    The cost only moves the start of the loads, so the addresses serve all symbols. What is read
    before a row's start does not count.
    """
    stride = trellis.padded.shape[1]
    entries = gather(trellis.padded, position * stride - min(cost, stride - 2) - 1, columns + 1)
    entries = select(less(columns, cost), 0, entries)
    return entries & _LOW, reinterpret(reinterpret(entries, np.uint64) >> MANTISSA, np.int64)


@helper
def _arrive(trellis: Trellis, position: int, left: Any) -> tuple[Any, Any, Any]:
    """The budgets that a position keeps, their exponents, and their columns in the next row."""
    floor = trellis.floors[position]
    left = minimum(left, floor + trellis.width - 1)
    own = gather(trellis.padded, position * trellis.padded.shape[1], maximum(left - floor, 0))
    exponents = select(less(left, floor), 0, own >> MANTISSA & 0xFFFF)
    return left, exponents, maximum(left - trellis.floors[position + 1], -1)


@helper
def _shares(trellis: Trellis, position: int, columns: Any, symbol: int, exponent: Any) -> Any:
    """:func:`_share` for the columns from :func:`_arrive`."""
    mantissa, own = _entries(trellis, position + 1, columns, trellis.costs[position, symbol])
    shifts = reinterpret(exponent - own, np.uint64)
    shares = reinterpret(mantissa, np.uint64) >> shifts
    return reinterpret(select(less(shifts, 64), shares, full(0, NARROW, np.uint64)), np.int64)


@helper
def _costs(trellis: Trellis, position: int, symbols: Any) -> Any:
    alphabet = trellis.costs.shape[1]
    return gather(trellis.costs, position * alphabet, minimum(symbols, alphabet - 1))


@kernel
def _unrank(trellis: Trellis, windows: Ints, state: Ints, words: Bits) -> None:
    """Position by position over all blocks, so that they share the cache lines of a row.

    The arrays have one column a block. ``windows[i]`` holds the indices' bits from 8 i up.
    """
    lefts, heads, unreads = state[0], state[1], state[2]
    n, blocks = words.shape
    for position in range(n):
        for at in range(0, blocks, NARROW):
            left, exponent, columns = _arrive(trellis, position, load(lefts, at, NARROW))
            unread = minimum(load(unreads, at, NARROW), exponent)
            count = load(unreads, at, NARROW) - unread
            places = (convert(unread, np.int32) >> 3) * blocks + lane_numbers()
            window = gather(windows, at, places)
            head = load(heads, at, NARROW) << count | window >> (unread & 7) & (1 << count) - 1
            symbol = total = skipped = full(0, NARROW, np.int64)
            for other in range(1, trellis.costs.shape[1]):
                total = total + _shares(trellis, position, columns, other - 1, exponent)
                symbol = select(less(head, total), symbol, symbol + 1)
                skipped = select(less(head, total), skipped, total)
                if other >= _RARE and not less(other - 1, symbol):
                    break
            store(words, position * blocks + at, symbol)
            store(lefts, at, left - _costs(trellis, position, symbol))
            store(heads, at, head - skipped)
            store(unreads, at, unread)


@kernel
def _rank(trellis: Trellis, words: Bits, state: Ints, sums: Ints, digits: Bits) -> None:
    """Adds up what each symbol skips. ``sums[i]`` counts in 2^(8 i), and carries at the end."""
    (lefts, amounts, places), (n, blocks) = (state[0], state[1], state[2]), words.shape
    for position in range(n):
        for at in range(0, blocks, NARROW):
            left, exponent, columns = _arrive(trellis, position, load(lefts, at, NARROW))
            symbol = convert(load(words, position * blocks + at, NARROW), np.int64)
            skipped = full(0, NARROW, np.int64)
            for other in range(1, trellis.costs.shape[1]):
                if other >= _RARE and not less(other - 1, symbol):
                    break
                share = _shares(trellis, position, columns, other - 1, exponent)
                skipped = skipped + select(less(symbol, other), 0, share)
            store(lefts, at, left - _costs(trellis, position, symbol))
            store(amounts, at, skipped << (exponent & 7))
            store(places, at, minimum(exponent >> 3, len(sums) - 1))
        for block in range(blocks):
            sums[np.uintp(places[block]), block] += amounts[block]
    for block in range(len(digits)):
        carry = 0
        for i in range(digits.shape[1]):
            carry = (carry >> 8) + sums[i, block]
            digits[block, i] = carry * (lefts[block] >= 0)


def match(trellis: Trellis, budget: int, bits: Bits) -> Bits:
    """The words whose ranks in lexicographic order the rows of ``bits`` are."""
    k, count = bits.shape[1], bits.shape[1] // 8 + 1
    whole = in_whole_vectors(bits, NARROW)
    digits = limbs.from_bits(whole, count // 8 + 2).astype("<u8", copy=False)
    blocks = len(digits)
    windows = np.ndarray((count, blocks), "<i8", digits, strides=(1, digits.strides[0]))
    words = np.empty((len(trellis.costs), blocks), np.uint8)
    state = np.repeat([[budget], [0], [k]], blocks, axis=1)
    _unrank(trellis, windows.astype(np.int64, order="C"), state, words)
    return transposed(words)[: len(bits)]


def dematch(trellis: Trellis, budget: int, words: Bits, k: int) -> Bits:
    """The inverse of :func:`match`; zeros for a word over the budget."""
    columns = in_lanes(words, NARROW)
    digits = np.empty((len(words), k // 8 + 1), np.uint8)
    sums = np.zeros((digits.shape[1] + 1, columns.shape[1]), np.int64)
    _rank(trellis, columns, np.full((3, columns.shape[1]), budget), sums, digits)
    return np.unpackbits(digits[:, ::-1], axis=1)[:, 8 * digits.shape[1] - k :]
