"""Where a simulated curve crosses an error rate, and how well its points pin that SNR down.

The scale is the normal quantile of the error rate. A block fails when a sum over its symbols passes
a threshold, so on that scale a waterfall is nearly straight, from its shoulder down to its floor.
"""

import itertools
import math
from collections.abc import Sequence

from scipy.special import chdtri, ndtri

from sbps_sionna._simulation.point import Point, clopper_pearson

# Two error rates that are this many standard deviations apart do not differ by chance.
_CLEAR = 3.5
_Z_95 = 1.96
# Unseen between two points, the logarithm of the slope may drop by this for each unit that the
# quantile falls, as under slow fading. Beyond the second, a quantile, floors begin, and it grows as
# the square. Both are fitted to simulated LDPC and polar links, from 0.1 down to 0.001.
_FLATTENING, _FLOORS_FROM = 0.4, -1.4
# A floor's knee is sharp, so a flattening that shows is allowed so many times its mean.
_KNEE = 2.0
# A point without errors tells something once this many were to be expected at the target.
_MISSED_ERRORS = 3


def _rate(point: Point) -> float:
    """The error rate, kept half a block away from 0 and from 1."""
    return min(max(point.block_errors, 0.5), point.blocks - 0.5) / point.blocks


def _quantile(point: Point) -> float:
    return float(ndtri(_rate(point)))


def _spread(point: Point) -> float:
    """The standard deviation of the quantile."""
    density = math.exp(-(_quantile(point) ** 2) / 2) / math.sqrt(2 * math.pi)
    return math.sqrt(_rate(point) * (1 - _rate(point)) / point.blocks) / density


def _enclosing(points: Sequence[Point], bler: float) -> tuple[Point, Point]:
    seen = [point for point in points if point.block_errors]
    end_db = seen[-1].snr_db if seen else -math.inf
    telling = [
        point
        for point in points
        if point.block_errors or (point.snr_db < end_db and point.blocks * bler >= _MISSED_ERRORS)
    ]
    for low, high in reversed(list(itertools.pairwise(telling))):
        if low.bler >= bler >= high.bler and low.bler > high.bler:
            return low, high
    rates = [point.bler for point in seen]
    found = f"run from {max(rates):.3g} to {min(rates):.3g}" if seen else "are none"
    raise ValueError(
        f"bler must lie between two points that have errors, and those {found}; got {bler:g}. "
        "Simulate more SNRs or more blocks"
    )


class Crossing:
    """Where one curve, in rising SNR, last passes ``bler``: between ``low`` and ``high``.

    ``is_awgn`` says that each block met white Gaussian noise once, which limits the curve's slope.
    """

    def __init__(self, points: Sequence[Point], bler: float, is_awgn: bool = False) -> None:
        self.points, self.bler, self.is_awgn = points, bler, is_awgn
        self.low, self.high = low, high = _enclosing(points, bler)
        # If all blocks of the lower point failed, its quantile is still above the target's.
        top = float(ndtri(max(_rate(low), (1 + bler) / 2))) if low.bler == 1 else _quantile(low)
        self._fall, self._width_db = top - _quantile(high), high.snr_db - low.snr_db
        self._along = float(top - ndtri(bler)) / self._fall
        self.snr_db = low.snr_db + self._along * self._width_db

    def _slope_towards(self, side: int) -> float:
        """To the nearest point that is clear of ``bler``, at lower (-1) or higher (1) SNR; or 0."""
        for point in self.points[::side]:
            distance, expected = side * (point.snr_db - self.snr_db), point.blocks * self.bler
            margin = _CLEAR * math.sqrt(expected * (1 - self.bler))
            # In a few blocks that all failed, the count cannot exceed the margin.
            all_failed = side < 0 and point.bler == 1
            if distance > 0 and (side * (expected - point.block_errors) > margin or all_failed):
                return abs(_quantile(point) - float(ndtri(self.bler))) / distance
        return 0.0

    def _slopes(self) -> tuple[float, float]:
        """How fast the quantile falls, before the crossing and after it.

        Where the two neighbours may differ by chance alone, the slope between them is noise, and
        would make a shallow curve look steep.
        """
        doubt = math.hypot(_spread(self.low), _spread(self.high)) / self._fall
        if _CLEAR * doubt > 1:
            return self._slope_towards(-1), self._slope_towards(1)
        # The first factor is Fieller's, for dividing by a slope that is itself uncertain.
        slope = (1 - (_Z_95 * doubt) ** 2) * self._fall / self._width_db
        return slope, slope

    @property
    def open_side(self) -> int:
        """-1 or 1 if it takes a point at a lower or a higher SNR to bound the crossing; else 0."""
        before, after = self._slopes()
        return -1 if not before else 1 if not after else 0

    @property
    def noise_db(self) -> float:
        """Half the width of the 95% interval if the curve is straight; infinite if it is open."""
        along, slope = self._along, min(self._slopes())
        spread = math.hypot((1 - along) * _spread(self.low), along * _spread(self.high))
        return _Z_95 * spread / slope if slope else math.inf

    def _flattening(self) -> float:
        """What is usual at the target's depth, or more where the next point shows a floor."""
        usual = _FLATTENING * max(float(ndtri(self.bler)) / _FLOORS_FROM, 1) ** 2
        later = (one for one in self.points if one.snr_db > self.high.snr_db)
        if (point := next(later, None)) is None or not point.block_errors:
            return usual
        fall = max(_quantile(self.high) - _quantile(point), _spread(point))
        ratio = (self._fall / self._width_db) / (fall / (point.snr_db - self.high.snr_db))
        return max(usual, _KNEE * math.log(ratio) / ((self._fall + fall) / 2))

    @property
    def bend_db(self) -> float:
        """How far the curve may cross from the straight line between the two points."""
        along, total = self._along, self._flattening() * self._fall
        bent = math.expm1(total * along) / math.expm1(total)
        # Where all blocks failed or none did, the quantile may be any amount further out.
        earlier = along if self.high.bler == 0 else along - bent
        later = 1 - along if self.low.bler == 1 else 0
        return max(earlier, later) * self._width_db

    def _least_db(self, point: Point, rate: float) -> float:
        """The least change of SNR that takes the error rate from ``rate`` to the target.

        On AWGN the steepest curve is that of a block which fails when the noise's energy passes a
        threshold (Neyman and Pearson's lemma), and that energy is chi-squared.
        """
        if not self.is_awgn:
            return 0.0
        return 10 * math.log10(chdtri(point.n, self.bler) / chdtri(point.n, rate))

    def _room_db(self) -> float:
        """How far the crossing can be from the estimate, whatever the curve's shape."""
        least = clopper_pearson(self.low.block_errors, self.low.blocks)[0]
        most = clopper_pearson(self.high.block_errors, self.high.blocks)[1]
        if not least > self.bler > most:
            return math.inf
        earliest = self.low.snr_db + self._least_db(self.low, least)
        latest = self.high.snr_db + self._least_db(self.high, most)
        return max(abs(self.snr_db - earliest), abs(latest - self.snr_db))

    @property
    def error_db(self) -> float:
        """Half the width of the 95% interval, for the counts' noise and the curve's bend."""
        noise = self.noise_db
        return max(noise, min(math.hypot(noise, self.bend_db), self._room_db()))
