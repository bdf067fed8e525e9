"""No shaping: the sign is a level like any other."""

from dataclasses import dataclass

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.shaping import Shaping
from sbps_sionna._shapers.base import Description, Outline, Shaper


@dataclass(frozen=True)
class Unshaped(Shaper):
    """It decides no level, so the "lower" bits are the whole label, and each has one candidate."""

    whitened = False
    shaped_levels = 0

    order: int
    n: int
    k: int = 0

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        return np.zeros_like(lower)

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        return lower[:, :0]

    def outline(self) -> Outline:
        return Outline(0, self.sent_pmf, steps=1)

    def describe(self) -> Description:
        shaping = Shaping.uniform(self.order) if self.order in validators.ORDERS else None
        return super().describe()._replace(shaping=shaping)

    def blind_to(self, levels: int) -> Shaper:
        return self

    def sent_pmf(self, lower: Bits | None = None, shares: Floats | None = None) -> Floats:
        return np.full(self.order, 1 / self.order) if shares is None else shares
