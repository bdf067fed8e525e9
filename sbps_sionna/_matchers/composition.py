"""From a distribution to the symbol counts of a word."""

import heapq
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._base import validators

MAX_ALPHABET = 256


def multinomial(counts: Sequence[int]) -> int:
    """The number of words with these counts."""
    return math.prod(map(math.comb, np.cumsum(counts).tolist(), counts))


def word_bits(counts: Sequence[int]) -> int:
    """floor(log2(multinomial)), in floats: quick, and wrong only by a rare rounding."""
    nats = math.lgamma(sum(counts) + 1) - sum(math.lgamma(count + 1) for count in counts)
    return math.floor(nats / math.log(2) + 1e-9)


def closest_composition(pmf: ArrayLike, n: int) -> list[int]:
    """Round a distribution to symbol counts, as a :class:`ConstantCompositionMatcher` takes them.

    The counts have the least divergence D(counts/n || pmf). That is a sum of convex terms, so
    handing out the counts one at a time, each where it costs least, is optimal (Böcherer and
    Geiger, 2016).

    Args:
        pmf: The probability of each symbol, ``(alphabet,)``.
        n: The symbols in a word, from 1 to 16,384.

    Returns:
        How often each symbol occurs in a word. The counts add up to ``n``.

    >>> closest_composition([0.5, 0.3, 0.2], 7)
    [4, 2, 1]
    """
    n = validators.integer("n", n, 1, validators.MAX_LENGTH)
    mass = validators.pmf("pmf", pmf)
    counts = [0] * len(mass)
    offers = sorted((-math.log(p), symbol) for symbol, p in enumerate(mass) if p > 0)
    for _ in range(n):
        symbol = offers[0][1]
        count = counts[symbol] = counts[symbol] + 1
        growth = (count + 1) * math.log(count + 1) - count * math.log(count)
        heapq.heapreplace(offers, (growth - math.log(mass[symbol]), symbol))
    return counts
