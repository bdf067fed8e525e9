"""The paper's first implementation: signs that are drawn from ideal sources."""

import functools

import numpy as np

from sbps_sionna._base import parts
from sbps_sionna._base.jit.tables import look_up
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.shaping import level_count, sign_bit_pmf, source_table
from sbps_sionna._shapers.base import Description, Outline
from sbps_sionna._shapers.stepwise import StepwiseShaper


@parts.register("ideal")
class IdealSources(StepwiseShaper):
    """The n drawn choices stand in for a payload, and the rate counts their entropy."""

    whitened = False
    multistage_only = True
    k = 0

    @functools.cached_property
    def _chances(self) -> Floats:
        return np.array(self.p)[source_table(self.order, len(self.p))]

    def draw(self, rng: np.random.Generator, lower: Bits) -> Bits:
        """Choices for these lower bits, which take the place of a payload."""
        uniform = (rng.bit_generator.random_raw(lower.shape) >> 11) * 2.0**-53
        return (uniform < look_up(self._chances, lower)).view(np.uint8)

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        return bits

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        return outer

    def outline(self) -> Outline:
        bits = self.n * (self.shaping.entropy - (level_count(self.order) - 1))
        return Outline(bits, self.sent_pmf, len(self.p))

    def describe(self) -> Description:
        return super().describe()._replace(coding="ideal sources")

    def sent_pmf(self, lower: Bits | None = None, shares: Floats | None = None) -> Floats:
        return sign_bit_pmf(self._chances, shares)
