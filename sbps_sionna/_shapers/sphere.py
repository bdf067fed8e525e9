"""Sphere shaping of the sign bits, given the lower bits.

Sending the outer point costs more energy the nearer the pair is to the edge. Sorted by that
cost, the symbols of any block look almost alike: the first eighth is from the outermost eighth of
the pairs, and so on. So one trellis, with each rank priced as its group, serves every block.
The number of bits is fixed, and the map is invertible whatever the lower bits are.
"""

import bisect
import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr, expit

from sbps_sionna._base import frozen, parts
from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.sequences import word_lengths
from sbps_sionna._base.validators import Bits, Floats, Ints
from sbps_sionna._constellations.shaping import Shaping, source_table
from sbps_sionna._matchers import trellis_walk, word_counts
from sbps_sionna._matchers.base import Matcher
from sbps_sionna._matchers.concatenated import Concatenated
from sbps_sionna._matchers.enumerative import EnumerativeMatcher
from sbps_sionna._shapers.base import Description, Outline, Shaper
from sbps_sionna._shapers.routed import Route, RoutedShaper
from sbps_sionna._shapers.stepwise import source_bits, source_words

# Finer prices save under 0.003 dB more, and widen the trellis in proportion.
MAX_PRICES = 8


def outer_costs(prices: int, choices: int) -> Ints:
    """``(prices, choices)``: the mean extra energy of each group's points, from the inner one on.

    >>> outer_costs(2, 4).tolist()
    [[0, 3, 5, 14], [0, 1, 7, 10]]
    """
    inner = 2 * np.arange(prices) + 1
    columns = 0 * inner, 2 * prices - inner, 2 * prices + inner, 8 * prices - 2 * inner
    return np.stack(columns[:choices], axis=1)


@functools.lru_cache(maxsize=2)
def _smallest_sphere(n: int, prices: int, choices: int, k: int) -> tuple[word_counts.Trellis, int]:
    """A trellis, and the least budget that gives it 2^k words."""
    costs = outer_costs(prices, choices)[np.arange(n) * prices // n]
    slopes = np.geomspace(20, 1e-4, 2000)
    enough = bisect.bisect(
        slopes, (k + 16) * np.log(2), key=lambda slope: entr(word_counts.gibbs(costs, slope)).sum()
    )
    ceiling = most = int(costs[:, -1].sum())
    if enough < len(slopes):
        ceiling = int((word_counts.gibbs(costs, slopes[enough]) * costs).sum())
    while word_counts.word_count(sphere := word_counts.build(costs, ceiling), ceiling) < 2**k:
        if ceiling >= most:
            raise ValueError(f"no sphere of {n} sign bits holds {k} bits; use matcher='switch'")
        ceiling += ceiling // 16 + 1
    return sphere, word_counts.least_budget(sphere, 2**k)


class _LeastEnergy(Matcher):
    """2^k words from the smallest sphere that holds so many."""

    def __init__(self, n: int, prices: int, choices: int, k: int) -> None:
        self.n, self.k, self.alphabet = n, k, choices
        self._sphere = frozen.Lazy(_smallest_sphere, n, prices, choices, k)

    @property
    def table_bytes(self) -> int:  # type: ignore[override]
        return self._sphere.value[0].counts.nbytes

    def tables(self) -> dict[str, Any]:
        return word_counts.tables(self._sphere.value[0]) | {"budget": self._sphere.value[1]}

    def match_rows(self, bits: Bits) -> Bits:
        return trellis_walk.match(*self._sphere.value, bits)

    def dematch_rows(self, words: Bits) -> Bits:
        return trellis_walk.dematch(*self._sphere.value, words, self.k)


# Designs that share a sphere sample its words once.
least_energy = functools.lru_cache(maxsize=2)(_LeastEnergy)


@kernel
def sort_by_class(
    lower: Bits, length: int, classes: Bits, starts: NDArray[np.int64], route: Route
) -> None:
    """A stable counting sort by class, within each word of ``length`` symbols."""
    for block in range(len(lower)):
        for first in range(0, lower.shape[1], length):
            values, ranks = lower[block, first : first + length], route[block, first:]
            starts[:] = 0
            starts[0] = first
            for value in values:
                starts[classes[value] + 1] += 1
            for i in range(1, len(starts)):
                starts[i] += starts[i - 1]
            for t in range(len(values)):
                ranks[t] = starts[classes[values[t]]]
                starts[classes[values[t]]] += 1


@parts.register("sphere")
@dataclass(frozen=True)
class SignSphere(RoutedShaper):
    """A word carries as many bits as the switch does for the same p and length, with less energy.

    That number is all that p decides. The distribution has as many steps as there are prices.
    Only the lower levels from ``free_levels`` up steer the route.
    """

    _open_steps = (1, 2)

    free_levels: int = 0

    @property
    def _classes(self) -> int:
        """The costs that the lower bits can tell apart."""
        return self.order // 4 >> self.free_levels

    def _word_lengths(self) -> list[tuple[int, int]]:
        return word_lengths(self.n, self.matcher_length)

    @functools.cached_property
    def words(self) -> Concatenated:
        runs = []
        for length, count in self._word_lengths():
            sources = source_words(length, self.p[:length], None)
            k = sum(EnumerativeMatcher(size, weight).k for size, weight, _ in sources)
            runs.append((least_energy(length, min(self._classes, MAX_PRICES), 2, k), count))
        return Concatenated(runs)

    @property
    def _bits(self) -> int:
        return sum(source_bits(n, self.p[:n], None) * count for n, count in self._word_lengths())

    def outline(self) -> Outline:
        return Outline(self._bits, self._estimated_pmf, len(self.p))

    def describe(self) -> Description:
        return super().describe()._replace(delay=self.matcher_length or self.n)

    def route(self, lower: Bits) -> Route:
        route, starts = self._empty_route(lower), np.empty(self._classes + 1, np.int64)
        classes = source_table(self.order, self._classes)
        length = self.matcher_length or self.n
        sort_by_class(np.ascontiguousarray(lower), length, classes, starts, route)
        return route

    def blind_to(self, levels: int) -> Shaper:
        return replace(self, free_levels=levels)

    def _estimated_pmf(self) -> Floats:
        """That of least energy whose entropy covers the bits, and what a sphere loses on them."""
        prices, length = min(self._classes, MAX_PRICES), self._word_lengths()[0][0]
        rate = self._bits / self.n
        p = expit(-np.geomspace(40, 1e-3, 600)[:, None] * (np.arange(prices)[::-1] + 0.5) / prices)
        entropies = (entr(p) + entr(1 - p)).mean(axis=1) / np.log(2)
        needed = rate + min(np.log2(length) / 2 / length, rate)
        return Shaping(self.order, [np.interp(needed, entropies, column) for column in p.T]).pmf
