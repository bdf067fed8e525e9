"""Which SNRs a simulation visits: a list, a list until the curve is low enough, or a search.

Each choice depends only on the counts of finished points, so a resumed run takes the same way.
"""

import math
from collections.abc import Callable

from scipy.special import logit, ndtri

from sbps_sionna._base.validators import MAX_SNR_DB, MIN_SNR_DB
from sbps_sionna._files.results.tally import Tally
from sbps_sionna._simulation.crossing import Crossing
from sbps_sionna._simulation.point import Point

Measure = Callable[[float], Point]
# A search ends on two points whose odds of an error differ by at most this factor, and it aims
# each at the other factor from the target.
_SPAN, _AIM = 7.0, 1.7
_GRID_DB, _LONGEST_STEP_DB, _MAX_POINTS = 0.005, 6.0, 60


def until_below(measure: Measure, snrs: list[float], bler: float) -> list[Point]:
    """The SNRs in their order, up to the first whose block error rate is under ``bler``."""
    points = []
    for snr_db in snrs:
        points.append(measure(snr_db))
        if points[-1].bler < bler:
            break
    return points


def smoothed_rate(counts: Point | Tally) -> float:
    """A block error rate that is never 0 or 1."""
    return (counts.block_errors + 0.3) / (counts.blocks + 0.6)


def quantile(counts: Point | Tally) -> float:
    """Its normal quantile, in which waterfalls are nearly straight."""
    return float(ndtri(smoothed_rate(counts)))


def _aim(bler: float, is_lower: bool) -> float:
    odds = bler / (1 - bler) * (1 / _AIM if is_lower else _AIM)
    return float(ndtri(odds / (1 + odds)))


def _outward(points: list[Point], bler: float) -> float:
    """The next SNR while all points lie on one side."""
    last = points[-1]
    rises = last.bler >= bler
    fall, longest = 0.1 * math.sqrt(last.n), 1.0
    if points[1:]:
        gone = last.snr_db - points[-2].snr_db
        fall = max((quantile(points[-2]) - quantile(last)) / gone, 1e-3)
        longest = min(4 * abs(gone), _LONGEST_STEP_DB)
    step = min(max(abs(quantile(last) - _aim(bler, rises)) / fall, 2 * _GRID_DB), longest)
    return last.snr_db + (step if rises else -step)


def _inward(low: Point, high: Point, bler: float) -> float:
    """The next SNR between two points, in place of the one that is further from the target."""
    top, bottom = quantile(low), quantile(high)
    along = (top - _aim(bler, top + bottom < 2 * ndtri(bler))) / max(top - bottom, 1e-9)
    return low.snr_db + min(max(along, 0.15), 0.85) * (high.snr_db - low.snr_db)


def _is_close(crossing: Crossing) -> bool:
    """Whether a further point between the two would add little."""
    low, high = crossing.low, crossing.high
    if high.snr_db - low.snr_db < 4 * _GRID_DB:
        return True
    is_near = logit(smoothed_rate(low)) - logit(smoothed_rate(high)) <= math.log(_SPAN)
    return is_near and crossing.bend_db <= crossing.noise_db


def around(measure: Measure, start_db: float, bler: float) -> list[Point]:
    """Points from ``start_db`` on, until two close ones with errors enclose ``bler``.

    If those two may differ by chance, points further out are added to show the curve's slope.
    """
    points, enclosing = [measure(start_db)], None
    for _ in range(_MAX_POINTS):
        rising = sorted(points, key=lambda point: point.snr_db)
        if rising[-1].bler >= bler or all(point.bler < bler for point in rising):
            snr_db = _outward(points, bler)
        else:
            at = max(i for i, point in enumerate(rising) if point.bler >= bler)
            low, high = rising[at : at + 2]
            if high.block_errors and _is_close(crossing := Crossing(rising, bler)):
                enclosing = rising
                if not (side := crossing.open_side):
                    break
                width = min(2 * (rising[-1].snr_db - rising[0].snr_db), _LONGEST_STEP_DB)
                snr_db = rising[-1].snr_db + width if side > 0 else rising[0].snr_db - width
            else:
                snr_db = _inward(low, high, bler)
        snr_db = round(min(max(round(snr_db / _GRID_DB) * _GRID_DB, MIN_SNR_DB), MAX_SNR_DB), 6)
        if any(point.snr_db == snr_db for point in points):
            break
        points.append(measure(snr_db))
    if enclosing:
        return enclosing
    last = points[-1]
    raise ValueError(
        f"target_bler must be a rate that this link has on {last.channel}, from {MIN_SNR_DB:g} to "
        f"{MAX_SNR_DB:g} dB and within the limits of a point; got {bler:g}. The search ended at "
        f"{last.snr_db:g} dB, with {last.block_errors} errors in {last.blocks} blocks"
    )
