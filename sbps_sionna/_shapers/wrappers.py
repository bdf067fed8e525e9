"""Shapers that are made of another: whitened, shortened or masked."""

import numpy as np

from sbps_sionna._base.jit.tables import look_up
from sbps_sionna._base.sequences import whitening
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._shapers.base import Shaper


class Whitened(Shaper):
    """Adds a fixed sequence to the payload, so that any payload gives a typical word."""

    def __init__(self, inner: Shaper, sequence: Bits | None = None) -> None:
        self.inner, self.order, self.n, self.k = inner, inner.order, inner.n, inner.k
        self.sequence = whitening(inner.k) if sequence is None else sequence
        self.shaped_levels = inner.shaped_levels
        self.codes = inner.codes

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        return self.inner.shape_rows(lower, bits ^ self.sequence)

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        return self.inner.deshape_rows(lower, outer) ^ self.sequence

    def sent_pmf(self, lower: Bits | None = None, shares: Floats | None = None) -> Floats:
        return self.inner.sent_pmf(lower, shares)


class Shortened(Shaper):
    """Fixes the last ``unused`` input bits at 0. That moves the pmf, so it is sampled anew."""

    def __init__(self, inner: Shaper, unused: int) -> None:
        self.inner, self.unused = inner, unused
        self.order, self.n, self.k = inner.order, inner.n, inner.k - unused
        self.shaped_levels, self.codes = inner.shaped_levels, inner.codes

    def filled(self, bits: Bits) -> Bits:
        """The inner shaper's input."""
        return np.pad(bits, [(0, 0), (0, self.unused)])

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        return self.inner.shape_rows(lower, self.filled(bits))

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        return self.inner.deshape_rows(lower, outer)[:, : self.k]


class Masked(Shaper):
    """Hides from a shaper what is not yet known when it runs: the bits that will hold parity."""

    def __init__(self, inner: Shaper, free_levels: int) -> None:
        self.inner, self.order, self.n, self.k = inner, inner.order, inner.n, inner.k
        lower = np.arange(inner.order // 2, dtype=np.uint8)
        self.seen = np.minimum(lower, lower[::-1]) >> free_levels << free_levels

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        return self.inner.shape_rows(look_up(self.seen, lower), bits)

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        return self.inner.deshape_rows(look_up(self.seen, lower), outer)
