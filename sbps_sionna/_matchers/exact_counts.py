"""The trellis of enumerative sphere shaping in exact integers, for ``precision="exact"``.

Its arrays hold Python's integers, so it is some tens of times slower, and far larger.
"""

import bisect
import math
import sys
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.validators import Bits, Ints
from sbps_sionna._matchers.word_counts import MAX_ENTRIES

# What one entry takes beside its digits: a pointer, and an integer's header.
_OVERHEAD = 8 + sys.getsizeof(0)


class ExactTrellis(NamedTuple):
    """``counts[i, e]`` is entry (i, e). A last column of zeros stands for every e below 0."""

    costs: Ints
    counts: np.ndarray


def build(costs: Ints, budget: int) -> ExactTrellis:
    """The trellis for every budget up to ``budget``."""
    n, alphabet = costs.shape
    size = (n + 1) * (budget + 1) * (_OVERHEAD + n * math.log2(alphabet) / 16)
    if size > 32 * MAX_ENTRIES:
        raise ValueError(
            f"an exact sphere of {n} symbols with {budget + 1} energy levels would take "
            f"{size / 2**20:.0f} MiB, and the limit is {32 * MAX_ENTRIES >> 20}; use precision=48"
        )
    counts = np.zeros((n + 1, budget + 2), object)
    counts[n, :-1] = 1
    for position in reversed(range(n)):
        for cost in costs[position][costs[position] <= budget]:
            counts[position, cost:-1] += counts[position + 1, : budget + 1 - cost]
    return ExactTrellis(costs, counts)


def word_count(trellis: ExactTrellis, budget: int) -> int:
    """How many words stay within a budget."""
    return trellis.counts[0, budget]


def least_budget(trellis: ExactTrellis, words: int) -> int:
    """The least budget with so many words."""
    return bisect.bisect_left(trellis.counts[0, :-1], words)


def tables(trellis: ExactTrellis) -> dict[str, np.ndarray]:
    """Its costs, and along a last axis the bytes of each count, lowest first."""
    counts = trellis.counts[:, :-1]
    size = -(-counts[0, -1].bit_length() // 8)
    digits = np.frombuffer(b"".join(one.to_bytes(size, "little") for one in counts.flat), np.uint8)
    return {"costs": trellis.costs, "counts": digits.reshape(*counts.shape, size)}


def _shares(trellis: ExactTrellis, position: int, left: Ints, symbol: int) -> np.ndarray:
    return trellis.counts[position + 1, np.maximum(left - trellis.costs[position, symbol], -1)]


def match(trellis: ExactTrellis, budget: int, bits: Bits) -> Bits:
    """The words whose ranks in lexicographic order the rows of ``bits`` are."""
    (n, alphabet), spare = trellis.costs.shape, -bits.shape[1] % 8
    ranks = np.array([int.from_bytes(row) >> spare for row in np.packbits(bits, axis=1)], object)
    words, left = np.zeros((len(bits), n), np.uint8), np.full(len(bits), budget)
    for position in range(n):
        rows = np.arange(len(bits))
        for symbol in range(alphabet - 1):
            shares = _shares(trellis, position, left[rows], symbol)
            is_beyond = ranks[rows] >= shares
            rows = rows[is_beyond]
            ranks[rows] -= shares[is_beyond]
            words[rows, position] += 1
        left -= trellis.costs[position, words[:, position]]
    return words


def dematch(trellis: ExactTrellis, budget: int, words: Bits, k: int) -> Bits:
    """The inverse of :func:`match`; zeros for a word over the budget."""
    ranks, left = np.zeros(len(words), object), np.full(len(words), budget)
    for position, symbols in enumerate(words.T):
        for symbol in range(symbols.max(initial=0)):
            rows = np.flatnonzero(symbols > symbol)
            ranks[rows] += _shares(trellis, position, left[rows], symbol)
        left -= trellis.costs[position, symbols]
    ranks[left < 0], size = 0, k // 8 + 1
    digits = np.frombuffer(b"".join((rank % 2**k).to_bytes(size) for rank in ranks), np.uint8)
    return np.unpackbits(digits.reshape(len(words), size), axis=1)[:, 8 * size - k :]
