"""Where a simulated curve crosses an error rate, and how well its counts pin that SNR down."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from sbps_sionna.simulation.point import Point

# Two error rates that are this many standard deviations apart do not differ by chance.
_CLEAR = 3.5
_Z_95 = 1.96


def _spread(point: Point) -> float:
    """The standard deviation of the logarithm of the error rate."""
    return math.sqrt((1 - point.bler) / point.block_errors)


@dataclass(frozen=True)
class Crossing:
    """The last two neighbours of ``points`` that have errors and enclose ``bler``."""

    points: Sequence[Point]
    bler: float
    low: Point
    high: Point

    @classmethod
    def of(cls, points: Sequence[Point], bler: float) -> "Crossing":
        """``points`` are one curve, in rising SNR."""
        seen = [point for point in points if point.block_errors]
        for low, high in reversed(list(itertools.pairwise(seen))):
            if low.bler >= bler >= high.bler and low.bler > high.bler:
                return cls(points, bler, low, high)
        rates = [point.bler for point in seen]
        found = f"run from {max(rates):.3g} to {min(rates):.3g}" if seen else "are none"
        raise ValueError(
            f"bler must lie between two points that have errors, and those {found}; got {bler:g}. "
            "Simulate more SNRs or more blocks"
        )

    @property
    def _fall(self) -> float:
        return math.log(self.low.bler / self.high.bler)

    @property
    def _along(self) -> float:
        return math.log(self.low.bler / self.bler) / self._fall

    @property
    def snr_db(self) -> float:
        """Interpolated in the logarithm of the error rate."""
        return self.low.snr_db + self._along * (self.high.snr_db - self.low.snr_db)

    def _slope_towards(self, side: int) -> float:
        """To the nearest point that is clear of ``bler``, at lower (-1) or higher (1) SNR; or 0."""
        for point in self.points[::side]:
            distance, expected = side * (point.snr_db - self.snr_db), point.blocks * self.bler
            margin = _CLEAR * math.sqrt(expected * (1 - self.bler))
            # In a few blocks that all failed, the count cannot exceed the margin.
            is_clear = side * (expected - point.block_errors) > margin or (
                side < 0 and point.block_errors == point.blocks
            )
            if distance > 0 and is_clear:
                return abs(math.log(max(point.block_errors, 1) / expected)) / distance
        return 0.0

    def _slopes(self) -> tuple[float, float]:
        """How fast the logarithm of the error rate falls, before the crossing and after it.

        Where the two neighbours may differ by chance alone, the slope between them is noise, and
        would make a shallow curve look steep.
        """
        doubt = math.hypot(_spread(self.low), _spread(self.high)) / self._fall
        if _CLEAR * doubt > 1:
            return self._slope_towards(-1), self._slope_towards(1)
        # The first factor is Fieller's, for dividing by a slope that is itself uncertain.
        slope = (1 - (_Z_95 * doubt) ** 2) * self._fall / (self.high.snr_db - self.low.snr_db)
        return slope, slope

    @property
    def open_side(self) -> int:
        """-1 or 1 if it takes a point at a lower or a higher SNR to bound the crossing; else 0."""
        before, after = self._slopes()
        return -1 if not before else 1 if not after else 0

    @property
    def error_db(self) -> float:
        """Half the width of the 95% interval, which is infinite while a side is open."""
        along, slope = self._along, min(self._slopes())
        spread = math.hypot((1 - along) * _spread(self.low), along * _spread(self.high))
        return _Z_95 * spread / slope if slope else math.inf
