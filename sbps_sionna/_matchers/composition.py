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
        n: The symbols in a word, from 1 to 32,768.

    Returns:
        How often each symbol occurs in a word. The counts add up to ``n``.

    >>> closest_composition([0.5, 0.3, 0.2], 7)
    [4, 2, 1]
    """
    n = validators.integer("n", n, 1, validators.MAX_WORD)
    mass = validators.pmf("pmf", pmf)
    counts = [max(int((n - len(mass)) * p) - 1, 0) for p in mass]  # no best count is lower

    def offer(symbol: int) -> tuple[float, int]:
        count = counts[symbol]
        growth = (count + 1) * math.log(count + 1) - count * math.log(max(count, 1))
        return growth - math.log(mass[symbol]), symbol

    offers = sorted(offer(symbol) for symbol, p in enumerate(mass) if p > 0)
    for _ in range(n - sum(counts)):
        counts[offers[0][1]] += 1
        heapq.heapreplace(offers, offer(offers[0][1]))
    return counts
