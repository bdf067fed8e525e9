"""Counts the words whose summed cost stays within a budget, in bounded precision.

Entry (i, e) counts the ways to fill the positions from i on with e left to spend, as a mantissa
of up to 48 bits under a 16-bit exponent. Counts round down, so that every index still has its word
(Gültekin, van Houtum, Şerbetli and Willems, 2018).

A trellis that would pass ``MAX_ENTRIES`` keeps a band around the typical path. Below the band
nothing is counted, and budget above it is given up.
"""

import bisect
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.validators import Floats, Ints

MAX_ENTRIES = 2**24  # 128 MiB
MANTISSA = 48
LOW = 2**MANTISSA - 1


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
def _entry(trellis: Trellis, position: int, left: int) -> tuple[int, int]:
    """The mantissa and the exponent of an entry."""
    column = min(left - trellis.floors[position], trellis.width - 1)
    entry = trellis.padded[np.uintp(position), np.uintp(max(column, 0))] * (column >= 0)
    return entry & LOW, entry >> MANTISSA & 0xFFFF


@helper
def _share(trellis: Trellis, position: int, left: int, symbol: int, exponent: int) -> int:
    """How many indices a symbol gets, in units of 2^exponent."""
    mantissa, own = _entry(trellis, position + 1, left - trellis.costs[position, symbol])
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
    mantissas, exponents = trellis.counts & LOW, trellis.counts >> MANTISSA & 0xFFFF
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
    return (entry & LOW) << (entry >> MANTISSA & 0xFFFF)


def least_budget(trellis: Trellis, words: int) -> int:
    """The least budget with so many words."""
    budgets = range(int(trellis.floors[0]) + trellis.counts.shape[1])
    return bisect.bisect_left(budgets, words, key=lambda budget: word_count(trellis, budget))
