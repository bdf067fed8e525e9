"""No shaping: the sign is a level like any other."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna.shapers.base import Shaper
from sbps_sionna.theory.shaping import Shaping
from sbps_sionna.validators import Bits, Floats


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

    @property
    def _nominal(self) -> Shaping | None:
        return Shaping.uniform(self.order) if self.order > 2 else None

    def _scheme_fields(self) -> dict[str, Any]:
        return {"matcher": None, "p": (0.5,)}

    def _ignoring(self, free_levels: int) -> Shaper:
        return self

    def _sent_pmf(self, lower: Bits, shares: Floats | None) -> Floats:
        return self._mirrored_pmf() if shares is None else shares

    def _mirrored_pmf(self) -> Floats:
        return np.full(self.order, 1 / self.order)
