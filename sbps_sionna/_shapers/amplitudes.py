"""A matcher of amplitudes in a shaper's place, as PAS has it."""

import numpy as np

from sbps_sionna._base.jit.tables import look_up
from sbps_sionna._base.sequences import random_bits
from sbps_sionna._base.validators import Bits, Floats, Ints
from sbps_sionna._matchers.concatenated import Concatenated
from sbps_sionna._shapers.base import RARE, Description, Shaper, uniform_lower
from sbps_sionna._shapers.wrappers import Shortened


def signed_pmf(pmf: Floats, amplitudes: Ints, support: tuple[int, ...] | None = None) -> Floats:
    """The pmf of the points, from each one's amplitude and fair signs.

    ``pmf`` is that of all amplitudes, or of those in ``support``.
    """
    every = pmf if support is None else np.bincount(support, pmf, amplitudes.max() + 1)
    mass = np.maximum(every, RARE)[amplitudes]
    return mass / mass.sum()


class Amplitudes(Shaper):
    """Nothing steers it, and it chooses among amplitudes. ``amplitudes`` has each point's.

    With ``support``, the matcher's symbol i stands for the amplitude ``support[i]``.
    """

    def __init__(
        self, matcher: Concatenated, amplitudes: Ints, support: tuple[int, ...] | None
    ) -> None:
        self.matcher, self.amplitudes, self._support = matcher, amplitudes, support
        self.order, self.n, self.k = len(amplitudes), matcher.n, matcher.k
        self.whitened = matcher.whitened

    @property
    def table_bytes(self) -> int | None:  # type: ignore[override]
        return self.matcher.table_bytes

    def describe(self) -> Description:
        return super().describe()._replace(delay=self.matcher.runs[0][0].n)

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        words = self.matcher.match_rows(bits)
        return words if self._support is None else look_up(np.array(self._support, "u1"), words)

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        if self._support is None:
            return self.matcher.dematch_rows(outer)
        symbols = np.zeros(self.amplitudes.max() + 1, np.uint8)
        symbols[list(self._support)] = range(len(self._support))
        return self.matcher.dematch_rows(look_up(symbols, outer))

    def sent_pmf(self, lower: Bits | None = None, shares: Floats | None = None) -> Floats:
        return signed_pmf(self.matcher.pmf, self.amplitudes, self._support)


class ShortenedAmplitudes(Shortened):
    """Its choices are amplitudes, and so are counted as such."""

    inner: Amplitudes

    def sent_pmf(self, lower: Bits | None = None, shares: Floats | None = None) -> Floats:
        lower, amplitudes = uniform_lower(self), self.inner.amplitudes
        words = self.shape_rows(lower, random_bits(np.random.PCG64(0), len(lower), self.k))
        counts = np.bincount(words.ravel(), minlength=amplitudes.max() + 1)
        return signed_pmf(counts / words.size, amplitudes)
