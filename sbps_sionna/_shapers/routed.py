"""Shapers that deal out the words of a binary matcher, along a route that the lower bits set."""

import functools
from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.shaping import sign_bit_pmf
from sbps_sionna._matchers.concatenated import Concatenated
from sbps_sionna._shapers.base import RARE, Description, mean_by_value, uniform_lower
from sbps_sionna._shapers.stepwise import StepwiseShaper

Route = NDArray[np.unsignedinteger]


@kernel
def _follow(route: Route, given: Bits, made: Bits, forwards: bool) -> None:
    for block in range(len(route)):
        places, source, target = route[block], given[block], made[block]
        if forwards:
            for t in range(len(places)):
                target[t] = source[places[t]]
        else:
            for t in range(len(places)):
                target[places[t]] = source[t]


def follow(route: Route, given: Bits, forwards: bool) -> Bits:
    """Deal words out to the symbols, or gather them back."""
    made = np.empty(route.shape, np.uint8)
    _follow(route, np.ascontiguousarray(given), made, forwards)
    return made


class RoutedShaper(StepwiseShaper):
    """The route depends on the lower bits alone, so the receiver can follow it back."""

    @property
    @abstractmethod
    def words(self) -> Concatenated:
        """The matchers, whose words laid end to end have n bits."""

    @abstractmethod
    def route(self, lower: Bits) -> Route:
        """For each symbol, the position in those words of the bit that it takes."""

    def _empty_route(self, lower: Bits) -> Route:
        return np.empty(lower.shape, np.uint16 if self.n <= 2**16 else np.uint32)

    @functools.cached_property
    def k(self) -> int:  # type: ignore[override]
        """The bits in the payload."""
        return self.words.k

    @property
    def table_bytes(self) -> int | None:  # type: ignore[override]
        return self.words.table_bytes

    def describe(self) -> Description:
        """The sources' words run side by side."""
        delay = min(max(one.n for one, _ in self.words.runs) * len(self.p), self.n)
        return super().describe()._replace(delay=delay)

    def dealt(self, lower: Bits, given: Bits, forwards: bool) -> Bits:
        """The choices from the words, or the words from the choices."""
        return follow(self.route(lower), given, forwards)

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        return self.dealt(lower, self.words.match_rows(bits), forwards=True)

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        return self.words.dematch_rows(self.dealt(lower, outer, forwards=False))

    def sent_pmf(self, lower: Bits | None = None, shares: Floats | None = None) -> Floats:
        """Averaging each position's mean, not drawn bits, leaves only the noise of the route."""
        means, lower = self.words.position_means, uniform_lower(self) if lower is None else lower
        low, high = RARE * (means.max() > 0), 1 - RARE * (means.min() < 1)
        outer = mean_by_value(lower, means[self.route(lower)], self.order)
        return sign_bit_pmf(outer.clip(low, high), shares)
