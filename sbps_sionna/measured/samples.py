"""Sent and received symbols, checked, lined up and brought to the constellation's scale."""

from typing import NamedTuple

import numpy as np

from sbps_sionna.measured.alignment import require_aligned
from sbps_sionna.measured.fit import fit, pieces
from sbps_sionna.measured.layout import Record
from sbps_sionna.measured.slips import require_no_slip
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.validators import Bits, Floats

# A sent value may miss its point by this share of the largest, as rounding to 3 decimals does.
_TOLERANCE = 4e-3
# Points that are closer than this cannot be told apart in float32.
_DITHER = 1e-6
# An offset of more than this share of the signal's RMS is the samples' zero, as in offset binary.
# A smaller one is a fault of the link, and counts as noise.
_LARGEST_OFFSET = 0.5


class Stream(NamedTuple):
    """One entry a real symbol: the number of the sent point, and the received value."""

    numbers: Bits
    y: Floats
    #: The factor from the sent values, as they were given, to the received ones.
    gain: complex
    #: What was taken off the received values first.
    offset: complex
    qam: bool


def _tolerance(own: Constellation) -> float:
    """Never more than a quarter of the points' mean distance, or any value would fit."""
    return min(_TOLERANCE, 1 / (2 * own.order))


def _nearest(own: Constellation, x: Floats) -> Bits:
    """A little dither shares the symbols fairly among points that coincide."""
    edges = (own.points[1:] + own.points[:-1]) / 2
    numbers = np.searchsorted(edges, x)
    if np.diff(own.points).min() < _DITHER:
        dither = np.random.Generator(np.random.Philox(0)).uniform(-_DITHER, _DITHER, len(x))
        numbers = np.searchsorted(edges, own.points[numbers] + dither)
    return numbers.astype(np.uint8)


def _scale(own: Constellation, x: Floats) -> float:
    """The likeliest factor that puts every sent value on a point. The outermost may never occur."""
    if not x.min() < 0 < x.max():
        raise ValueError(
            f"sent must hold the points themselves, on both sides of 0; got {x.min():g} to "
            f"{x.max():g}. Take the offset off offset-binary codes, and map labels to points"
        )
    largest, some = float(max(x.max(), -x.min())), x[:: len(x) // 2**14 | 1].astype(float)
    misses, likelihoods = {}, {}
    for point in own.points[own.points > 0]:
        scale = point / largest
        numbers = _nearest(own, some * scale)
        misses[scale] = np.abs(some * scale - own.points[numbers]).max() / point
        likelihoods[scale] = round(np.log(own.pmf[numbers] + 1e-300).sum(), 3)
    if min(misses.values()) > _tolerance(own):
        raise ValueError(
            f"sent must hold the {own.order} points of dist at one scale, as real symbols or in "
            f"both parts of complex ones; it has {len(np.unique(some.round(6)))} different values "
            "that do not fit them. Are sent and received swapped?"
        )
    # Dense points nearly fit at any scale, so only the closest fits compete. Of equally likely
    # ones the smallest is taken, which leaves no gaps.
    closest = min(2 * min(misses.values()) + _DITHER, _tolerance(own))
    return max((scale for scale in misses if misses[scale] <= closest), key=likelihoods.__getitem__)


def _numbers(own: Constellation, x: Floats, scale: float) -> Bits:
    numbers = np.empty(len(x), np.uint8)
    for part in pieces(len(x)):
        numbers[part] = _nearest(own, x[part] * scale)
        misses = np.abs(x[part] * scale - own.points[numbers[part]])
        if misses.max() > _tolerance(own) * own.points[-1]:
            raise ValueError(
                f"sent must hold only points of dist; got {x[part][misses.argmax()]:g}"
            )
    return numbers


def _take_off_zero(x: np.ndarray, y: np.ndarray) -> complex:
    line = fit(x, y)
    if abs(line.offset) ** 2 <= _LARGEST_OFFSET**2 * (line.variance - line.noise):
        return 0j
    y -= line.offset if np.iscomplexobj(y) else line.offset.real
    return line.offset


def lined_up(own: Constellation, record: Record) -> list[Stream]:
    """Each stream's gain is fitted by least squares. The record's arrays are used up."""
    x, y, qam = record.x, record.y, bool(np.iscomplexobj(record.x))
    scales = [_scale(own, row) for row in x.view(np.float32)]
    numbers = [_numbers(own, *each) for each in zip(x.view(np.float32), scales, strict=True)]
    for row, sent in zip(x.view(np.float32), numbers, strict=True):
        row[:] = own.points.astype(np.float32)[sent]
    offsets = [_take_off_zero(*rows) for rows in zip(x, y, strict=True)]
    require_no_slip(x, y, record.counted)  # first, as slips can cancel all correlation
    require_aligned(x, y, record.counted)
    streams = []
    for i, row in enumerate(y):
        gain = fit(x[i], row, with_offset=False).gain
        row /= gain if np.iscomplexobj(row) else gain.real
        real = row.view(np.float32) if qam else np.ascontiguousarray(row.real)
        streams.append(Stream(numbers[i], real, gain * scales[i], offsets[i], qam))
    return streams
