"""A matcher of amplitudes in a shaper's place, as PAS has it."""

import numpy as np

from sbps_sionna.jit.tables import look_up
from sbps_sionna.matchers.concatenated import Concatenated
from sbps_sionna.sequences import random_bits
from sbps_sionna.shapers.base import RARE, Shaper, uniform_lower
from sbps_sionna.shapers.shortened import Shortened
from sbps_sionna.validators import Bits, Floats


def signed_pmf(amplitudes: Floats) -> Floats:
    """The pmf of the points, from that of the amplitudes and a fair sign."""
    half = np.maximum(amplitudes, RARE)
    return np.concatenate([half[::-1], half]) / (2 * half.sum())


def spread(pmf: Floats, order: int, support: tuple[int, ...] | None) -> Floats:
    """The pmf of all amplitudes, from that of the ones in ``support``."""
    return pmf if support is None else np.bincount(support, pmf, order // 2).astype(float)


class Amplitudes(Shaper):
    """Nothing steers it, and it chooses among M/2 amplitudes instead of two.

    With ``support``, the matcher's symbol i stands for the amplitude ``support[i]``.
    """

    def __init__(self, matcher: Concatenated, order: int, support: tuple[int, ...] | None) -> None:
        self.matcher, self.whitened, self._support = matcher, matcher.whitened, support
        self.order, self.n, self.k = order, matcher.n, matcher.k

    @property
    def table_bytes(self) -> int | None:  # type: ignore[override]
        return self.matcher.table_bytes

    @property
    def _delay(self) -> int:
        return self.matcher.runs[0][0].n

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        words = self.matcher.match_rows(bits)
        return words if self._support is None else look_up(np.array(self._support, "u1"), words)

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        if self._support is None:
            return self.matcher.dematch_rows(outer)
        symbols = np.zeros(self.order // 2, np.uint8)
        symbols[list(self._support)] = range(len(self._support))
        return self.matcher.dematch_rows(look_up(symbols, outer))

    def _mirrored_pmf(self) -> Floats:
        return signed_pmf(spread(self.matcher.pmf, self.order, self._support))


class ShortenedAmplitudes(Shortened):
    """Its choices are amplitudes, and so are counted as such."""

    def _mirrored_pmf(self) -> Floats:
        lower = uniform_lower(self.order, self.n)
        words = self.shape_rows(lower, random_bits(np.random.PCG64(0), len(lower), self.k))
        return signed_pmf(np.bincount(words.ravel(), minlength=self.order // 2) / words.size)
