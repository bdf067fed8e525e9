"""Sent and received symbols, checked, lined up and brought to the constellation's scale."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.constellation import Constellation, is_ask, real_symbols
from sbps_sionna._constellations.labeling import number_type
from sbps_sionna._measured.alignment import require_aligned
from sbps_sionna._measured.fit import fit, pieces
from sbps_sionna._measured.layout import Record
from sbps_sionna._measured.phase import follow_phase, undo_slips

# A sent value may miss its point by this share of the largest, as rounding to 3 decimals does.
_TOLERANCE = 4e-3
# Points that are closer than this cannot be told apart in float32.
_DITHER = 1e-6
# An offset of more than this share of the signal's RMS is the samples' zero, as in offset binary.
# A smaller one is a fault of the link, and counts as noise.
_LARGEST_OFFSET = 0.5


class Stream(NamedTuple):
    """For each real symbol, the number of its point and the received value."""

    numbers: Bits
    y: Floats
    #: The factor from the sent values, as they were given, to the received ones.
    gain: complex
    #: What was taken off the received values first.
    offset: complex
    qam: bool
    #: How far each value can be trusted, with a mean of 1, if a simulated channel has said so.
    weights: Floats | None = None
    #: The share of the values that are not erased. Only those show the noise.
    heard: float = 1.0
    #: The cycle slips that were undone, if any were looked for.
    slips: int | None = None


def _tolerance(own: Constellation) -> float:
    """Never more than a quarter of the points' mean distance, or any value would fit."""
    return min(_TOLERANCE, 1 / (2 * own.order ** (1 / own.dimension)))


def _nearest(own: Constellation, x: np.ndarray) -> Bits:
    """A little dither shares the symbols fairly among points that coincide."""
    if own.dimension == 2:
        tree = KDTree(np.column_stack([own.points.real, own.points.imag]))
        return tree.query(np.column_stack([x.real, x.imag]))[1].astype(np.uint16)
    rising = own.points.argsort(kind="stable").astype(number_type(own.order))
    points = own.points[rising]
    edges = (points[1:] + points[:-1]) / 2
    ranks = np.searchsorted(edges, x)
    if np.diff(points).min() < _DITHER:
        dither = np.random.Generator(np.random.Philox(0)).uniform(-_DITHER, _DITHER, len(x))
        ranks = np.searchsorted(edges, points[ranks] + dither)
    return rising[ranks]


def _scale(own: Constellation, x: np.ndarray) -> float:
    """The likeliest factor that puts every sent value on a point. The outermost may never occur."""
    if is_ask(own) and not x.min() < 0 < x.max():
        raise ValueError(
            f"sent must hold the points themselves, on both sides of 0; got {x.min():g} to "
            f"{x.max():g}. Take the offset off offset-binary codes, and map labels to points"
        )
    sizes = np.unique(abs(own.points).round(12))
    largest = float(max(abs(x[part]).max() for part in pieces(len(x))))
    some = x[:: len(x) // min(2**14, 2**21 // len(sizes)) | 1] * np.float64(1)
    misses, likelihoods = {}, {}
    for size in sizes[sizes > 0]:
        numbers = _nearest(own, some * (scale := size / largest))
        misses[scale] = np.abs(some * scale - own.points[numbers]).max() / size
        likelihoods[scale] = round(np.log(own.pmf[numbers] + 1e-300).sum(), 3)
    if min(misses.values()) > _tolerance(own):
        as_parts = ", as real symbols or in both parts of complex ones"
        where = as_parts if own.dimension == 1 else " and at their own angles"
        raise ValueError(
            f"sent must hold the {own.order} points of dist at one scale{where}; it has "
            f"{len(np.unique(some.round(6)))} different values that do not fit them. Are sent and "
            "received swapped?"
        )
    # Dense points nearly fit at any scale, so only the closest fits compete. Of equally likely
    # ones the smallest is taken, which leaves no gaps.
    closest = min(2 * min(misses.values()) + _DITHER, _tolerance(own))
    return max((scale for scale in misses if misses[scale] <= closest), key=likelihoods.__getitem__)


def _numbers(own: Constellation, x: np.ndarray, scale: float) -> Bits:
    numbers = np.empty(len(x), number_type(own.order))
    for part in pieces(len(x)):
        numbers[part] = _nearest(own, x[part] * scale)
        misses = np.abs(x[part] * scale - own.points[numbers[part]])
        if misses.max() > _tolerance(own) * abs(own.points).max():
            worst = x[part][misses.argmax()]
            raise ValueError(f"sent must hold only points of dist; got {worst:g}")
    return numbers


def _take_off_zero(x: np.ndarray, y: np.ndarray, may_turn: bool) -> complex:
    line = fit(x, y)
    signal = line.variance - (0 if may_turn else line.noise)
    if abs(line.offset) ** 2 <= _LARGEST_OFFSET**2 * signal:
        return 0j
    y -= line.offset if np.iscomplexobj(y) else line.offset.real
    return line.offset


def _steadied(x: np.ndarray, y: np.ndarray, window: int | None) -> int | None:
    """Undo a stream's cycle slips and count them, and with a ``window`` follow its phase."""
    if not np.iscomplexobj(y):
        if window:
            raise ValueError("phase_window needs complex symbols; got real ones")
        return None
    slips = undo_slips(x.astype(np.complex64, copy=False), y)
    if window:
        follow_phase(x.astype(np.complex64, copy=False), y, window)
    return slips


def lined_up(
    own: Constellation, record: Record, window: int | None = None
) -> tuple[list[Stream], tuple[int, ...]]:
    """Each stream with its gain fitted by least squares, and its axes. The record is used up."""
    x, y, shape, counted, places, _ = record
    if own.dimension == 2 and not np.iscomplexobj(y):  # real values can only be I and Q in turn
        if shape[-1] % 2:
            raise ValueError(f"sent must be complex, as dist is; got {shape} real values")
        x, y, shape = x.view(np.complex64), y.view(np.complex64), (*shape[:-1], shape[-1] // 2)
        counted = counted.partition(" (counted as real")[0]
    x = x.astype(np.complex64, copy=False) if own.dimension == 2 else x
    values, qam = x if own.dimension == 2 else x.view(np.float32), bool(np.iscomplexobj(x))
    scales = [_scale(own, row) for row in values]
    numbers = [_numbers(own, *each) for each in zip(values, scales, strict=True)]
    for row, sent in zip(x.view(np.float32), numbers, strict=True):
        row[:] = real_symbols(own, sent)
    may_turn, pairs = bool(places or window), list(zip(x, y, strict=True))
    offsets = [_take_off_zero(*rows, may_turn) for rows in pairs]
    slips = [_steadied(*rows, window) if may_turn else None for rows in pairs]
    require_aligned(x, y, counted)
    streams = []
    for i, row in enumerate(y):
        gain = fit(x[i], row, with_offset=False).gain
        row /= gain if np.iscomplexobj(row) else gain.real
        real = row.view(np.float32) if qam else np.ascontiguousarray(row.real)
        gain *= scales[i] * own.dimension**0.5
        sent = numbers[i].repeat(own.dimension)
        streams.append(Stream(sent, real, gain, offsets[i], qam, slips=slips[i]))
    return streams, shape
