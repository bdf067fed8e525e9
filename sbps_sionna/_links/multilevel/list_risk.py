"""How likely a long list is to fail on some information sets, and how each bit would change that.

Take one block, and let W be the probability of all wrong paths over that of the right one. An
input bit with the LLR l, signed so that positive is right, has the odds e = exp(-l). As an
information bit it makes W into W (1 + e) + e. As a dynamic frozen bit it makes it W (1 + e) / 2,
on average over precoders. The list loses the right path if W gets too large for it on the way,
and picks a wrong one if W ends above 1. Both are linear in W, so one pass forwards and one
backwards give the effect of changing any single bit.

Blocks come as tiles of 16, ``(tiles, bits, 16)``.
"""

from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.shuffles import lane_sum
from sbps_sionna._base.jit.simd import WIDE, load, maximum, minimum, splat, store
from sbps_sionna._base.validators import Flags, Floats

#: W and its slopes are held in this range, where float32 neither overflows nor slows down.
LEAST, MOST = 1e-12, 1e12


class Scales(NamedTuple):
    """What the peak of W and its last value are multiplied by, to give the odds of a failure."""

    #: One for each input bit: the more often the list forks there, the more it can lose there.
    crowding: Floats
    ending: float


@helper
def _step(wrong: Any, odds: Any, is_free: bool) -> Any:
    grown = wrong + wrong * odds
    return minimum(maximum(grown + odds if is_free else grown * 0.5, LEAST), MOST)


@helper
def _risk(peak: Any, end: Any) -> Any:
    odds = minimum(peak + end + peak * end, MOST)
    return odds / (1.0 + odds)


@helper
def _forward(tile: Floats, is_free: Flags, scales: Scales, trail: Floats) -> tuple[Any, Any]:
    wrong, peak = splat(LEAST, WIDE), splat(0.0, WIDE)
    for t in range(len(is_free)):
        store(trail, t * WIDE, wrong)
        wrong = _step(wrong, load(tile, t * WIDE, WIDE), is_free[t])
        if is_free[t]:
            peak = peak + wrong * scales.crowding[t]
    return peak, wrong * scales.ending


@kernel
def _risks(odds: Floats, is_free: Flags, scales: Scales, trail: Floats, risks: Floats) -> None:
    for tile in range(len(odds)):
        store(risks, tile * WIDE, _risk(*_forward(odds[tile], is_free, scales, trail)))


@kernel
def _changes(
    odds: Floats, weights: Floats, is_free: Flags, scales: Scales, trail: Floats, sums: Floats
) -> float:
    total = 0.0
    for tile in range(len(odds)):
        peak, end = _forward(odds[tile], is_free, scales, trail)
        risk, weight = _risk(peak, end), load(weights, tile * WIDE, WIDE)
        total += lane_sum(weight * risk)
        to_peak, to_end = splat(0.0, WIDE), splat(scales.ending, WIDE)  # the slopes in W
        for t in range(len(is_free) - 1, -1, -1):
            before, own = load(trail, t * WIDE, WIDE), load(odds[tile], t * WIDE, WIDE)
            free, frozen = _step(before, own, True), _step(before, own, False)
            sign = np.float32(-1 if is_free[t] else 1)
            other_peak = peak + (to_peak * (free - frozen) + free * scales.crowding[t]) * sign
            other_end = end + to_end * (free - frozen) * sign
            change = _risk(maximum(other_peak, 0.0), maximum(other_end, 0.0)) - risk
            store(sums, t * WIDE, load(sums, t * WIDE, WIDE) + weight * change)
            gain = (1.0 + own) * np.float32(1 if is_free[t] else 0.5)
            to_peak = to_peak + scales.crowding[t] if is_free[t] else to_peak
            to_peak = minimum(maximum(to_peak * gain, LEAST), MOST)
            to_end = minimum(maximum(to_end * gain, LEAST), MOST)
    return total


def risks(odds: Floats, is_free: Flags, scales: Scales) -> Floats:
    """Each block's probability of failure."""
    found = np.empty(len(odds) * WIDE, np.float32)
    _risks(odds, is_free, scales, np.empty(odds.shape[1:], np.float32), found)
    return found


def changes(odds: Floats, weights: Floats, is_free: Flags, scales: Scales) -> tuple[float, Floats]:
    """The weighted sum of the risks, and what it would gain if any one bit changed its kind."""
    trail, sums = np.zeros((2, *odds.shape[1:]), np.float32)
    return _changes(odds, weights, is_free, scales, trail, sums), sums.sum(axis=1, dtype=float)
