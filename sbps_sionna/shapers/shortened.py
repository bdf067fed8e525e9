"""A shaper that carries fewer bits than it could, for a size that no shaper has."""

import numpy as np

from sbps_sionna.shapers.base import Shaper
from sbps_sionna.validators import Bits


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
