"""The ways in which two arrays can hold symbols: I and Q, streams, and the order of the rest.

Shapes alone cannot tell real symbols from interleaved I and Q, nor say how a matrix was made
flat. The wrong reading leaves much more of the received values unexplained, so the data decide.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbps_sionna._files.arrays import as_complex
from sbps_sionna._measured.alignment import matches
from sbps_sionna._measured.fit import fit

FEWEST_SYMBOLS, _MOST_STREAMS = 100, 16
# A stream has at least so many symbols for each stream that there is. Shorter rows are blocks.
_SYMBOLS_A_STREAM = 32
# Two real rows whose gains differ by more than this factor are not I and Q.
_IMBALANCE = 1.1
# The real gains that a reading may fit along a record, so that a slip does not hide a good one.
_GAINS = 8
# A reading must beat the plainest by this much in twice the log likelihood, which chance hardly
# ever does, and by 0.02 dB; or by 0.13 dB if it ends in an error.
_BEYOND_CHANCE, _WORTHWHILE, _WORTH_AN_ERROR = 40, 0.005, 0.03

Pair = tuple[np.ndarray, np.ndarray]


class _Parts(NamedTuple):
    """I and Q are neighbours along an axis, or are its two halves."""

    axis: int
    are_halves: bool = False

    def joined(self, values: np.ndarray) -> np.ndarray:
        half = values.shape[self.axis] // 2
        cuts = (np.s_[:half], np.s_[half:]) if self.are_halves else (np.s_[::2], np.s_[1::2])
        real, imag = (values[(slice(None),) * self.axis + (cut,)] for cut in cuts)
        return as_complex(real, imag).squeeze()


def _ways_to_pair(values: np.ndarray) -> list[_Parts | None]:
    """The plainest first: an axis of two, or else none at all."""
    if np.iscomplexobj(values):
        return [None]
    sizes = list(enumerate(values.shape))[::-1]
    longer = [axis for axis, size in sizes if size > 2 and size % 2 == 0]
    return [
        *(_Parts(axis) for axis, size in sizes if size == 2),
        None,
        *(_Parts(axis, are_halves) for are_halves in (False, True) for axis in longer),
    ]


def _stream_axes(shape: tuple[int, ...], block: int | None) -> list[int]:
    """The shortest axes, if they are short enough. ``block`` is the symbols in a design's block."""
    axes = [axis for axis, size in enumerate(shape) if size != block]
    if block in shape:  # one of the other axes counts the blocks, unless it is two polarisations
        outermost = 0 if shape[-1] == block else len(shape) - 1
        axes = [one for one in axes if shape[one] == 2 or (len(shape) > 2 and one == outermost)]
    axes = [axis for axis in axes if shape[axis] == min(shape[one] for one in axes)]
    count = math.prod(shape[axis] for axis in axes)
    fewest = max(FEWEST_SYMBOLS, _SYMBOLS_A_STREAM * count)
    return axes if count <= _MOST_STREAMS and math.prod(shape) // count >= fewest else []


def _by_stream(values: np.ndarray, block: int | None) -> np.ndarray:
    """With a first axis that counts the streams."""
    axes = _stream_axes(values.shape, block)
    moved = np.moveaxis(values, axes, range(len(axes)))
    return moved.reshape(-1, *moved.shape[len(axes) :])


class Reading(NamedTuple):
    """How sent and received values become two arrays of symbols of one shape."""

    #: The symbols in a design's block, if they are real.
    n: int | None
    sent: _Parts | None
    received: _Parts | None
    #: What gives the array with less structure the shape of the other.
    is_transposed: bool = False
    is_by_columns: bool = False
    #: Whether the symbols of two streams take turns in one row.
    takes_turns: bool = False

    def symbols(self, x: np.ndarray, y: np.ndarray) -> Pair:
        x = self.sent.joined(x) if self.sent else x
        y = self.received.joined(y) if self.received else y
        block = self.n and self.n // (1 + np.iscomplexobj(x))
        model = max(x, y, key=lambda one: (bool(_stream_axes(one.shape, block)), one.ndim))
        other = y if model is x else x
        other = other.T if self.is_transposed else other
        other = other.reshape(model.shape, order="F" if self.is_by_columns else "C")
        x, y = (model, other) if model is x else (other, model)
        if self.takes_turns:
            x, y = x.reshape(-1, 2), y.reshape(-1, 2)
        return _by_stream(x, block), _by_stream(y, block)

    def rows(self, x: np.ndarray, y: np.ndarray) -> Pair:
        x, y = self.symbols(x, y)
        return x.reshape(len(x), -1), y.reshape(len(y), -1)


def _shape(values: np.ndarray, parts: _Parts | None) -> tuple[int, ...]:
    halved = parts.axis if parts else None
    sizes = (size // 2 if axis == halved else size for axis, size in enumerate(values.shape))
    return tuple(size for size in sizes if size != 1)


def _are_unequal(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether two real rows or columns have gains too far apart for I and Q."""
    if x.shape != y.shape or not _stream_axes(x.shape, None):
        return False
    rows = zip(*Reading(None, None, None).rows(x, y), strict=True)
    gains = [abs(fit(*row).gain) for row in rows]
    return max(gains) > _IMBALANCE * min(gains)


def _readings_of(x: np.ndarray, y: np.ndarray, n: int | None) -> Iterator[Reading]:
    """All that give equally many symbols, the plainest first."""
    are_alike = x.shape == y.shape and not np.iscomplexobj(x) and not np.iscomplexobj(y)
    for sent, received in itertools.product(_ways_to_pair(x), _ways_to_pair(y)):
        one, other = _shape(x, sent), _shape(y, received)
        is_qam = bool(sent) or np.iscomplexobj(x)
        if math.prod(one) != math.prod(other) or (is_qam and not (received or np.iscomplexobj(y))):
            continue
        if are_alike and sent != received:
            continue
        if are_alike and not sent and 2 in x.shape and not _are_unequal(x, y):
            continue
        plain = Reading(n, sent, received)
        yield plain
        if one != other:
            yield plain._replace(is_by_columns=True)
        if min(len(one), len(other)) > 1 and (one != other or one == one[::-1]):
            yield plain._replace(is_transposed=True)
            yield plain._replace(is_transposed=True, is_by_columns=True)
        if is_qam and one == other == one[:1] and one[0] % 2 == 0 and one[0] >= 2 * FEWEST_SYMBOLS:
            yield plain._replace(takes_turns=True)


def _mean_log(shares: list[float]) -> float:
    return float(np.log(np.maximum(shares, 1e-10)).mean())


def _misfit(reading: Reading, x: np.ndarray, y: np.ndarray) -> float:
    """The logarithm of the share of the received power that is left unexplained."""
    x, y = reading.rows(x, y)
    most = min(_GAINS // len(y) // (1 + np.iscomplexobj(y)), y.shape[1] // FEWEST_SYMBOLS)
    shares = []
    for rows in zip(x, y, strict=True):
        windows = zip(*(np.array_split(row, max(most, 1)) for row in rows), strict=True)
        fits = [fit(*window) for window in windows]
        shares.append(sum(one.noise for one in fits) / (sum(one.variance for one in fits) or 1))
    return _mean_log(shares)


def _is_mere_neighbours(reading: Reading, x: np.ndarray, y: np.ndarray, margin: float) -> bool:
    """Whether values along a long axis were paired though nothing turns one into the other.

    Real symbols that leak into their neighbours do not count: they do so wherever the pairs begin.
    """
    parts, unpaired = reading.sent, Reading(reading.n, None, None)
    if not parts or x.shape != y.shape or np.iscomplexobj(y) or x.shape[parts.axis] == 2:
        return False
    gained = _misfit(unpaired, x, y) - _misfit(reading, x, y)
    if parts.are_halves or gained < margin:
        return gained < margin
    inner = (slice(None),) * parts.axis + (slice(1, -1),)
    x, y, shifted = x[inner], y[inner], Reading(reading.n, parts, parts)
    return gained < 3 * (_misfit(unpaired, x, y) - _misfit(shifted, x, y))


def best_read(x: np.ndarray, y: np.ndarray, n: int | None) -> Pair | None:
    """Symbols as ``(streams, ...)``, or ``None`` if no reading gives equally many of both.

    ``n`` is the real symbols in a block of the design, if there is one.
    """
    readings = list(_readings_of(x, y, n))
    if len(readings) < 2:
        return readings[0].symbols(x, y) if readings else None
    margin = max(_BEYOND_CHANCE / y.size / (1 + np.iscomplexobj(y)), _WORTHWHILE)
    best, least = readings[0], _misfit(readings[0], x, y)
    for reading in readings[1:]:
        misfit = _misfit(reading, x, y)
        if misfit < least - margin and not _is_mere_neighbours(reading, x, y, margin):
            best, least = reading, misfit
    # One that would fit better but for a delay, a swap or a conjugation gives the right error.
    found = {one: matches(*one.rows(x, y)) for one in readings}
    misfits = {one: _mean_log([1 - each.strength**2 for each in found[one]]) for one in readings}
    for reading in readings:
        is_faulty = not all(each.is_right for each in found[reading])
        if is_faulty and misfits[reading] < misfits[best] - max(margin, _WORTH_AN_ERROR):
            best = reading
    return best.symbols(x, y)


def streams_in(values: np.ndarray, n: int | None) -> list[np.ndarray]:
    """The ways to read one array on its own as ``(streams, symbols)``, the plainest first."""
    found = []
    for parts in _ways_to_pair(values):
        own = parts.joined(values) if parts else values
        own = _by_stream(own, n and n // (1 + np.iscomplexobj(own)))
        found.append(own.reshape(len(own), -1))
        if own.ndim > 2:
            found.append(np.moveaxis(own.T, -1, 0).reshape(len(own), -1))
        elif len(own) == 1 and np.iscomplexobj(own):
            found.append(own[0, : own.size // 2 * 2].reshape(-1, 2).T)
    return found
