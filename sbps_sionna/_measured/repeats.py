"""Finds the sent sequence in a capture that starts anywhere, and may repeat it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.optimize import linear_sum_assignment

from sbps_sionna._measured.readings import FEWEST_SYMBOLS, streams_in

# So many standard deviations make a correlation beyond doubt, and so does this coefficient.
_SIGMAS, _PLAIN = 7.5, 0.7
# Stretches of the capture that are looked for in turn. A short one bears a phase that wanders, and
# a long one bears strong noise.
_STRETCHES = 2**9, 2**12, 2**16
# Another reading of the arrays must match so much better than a plainer one.
_BETTER = 1.02


class Place(NamedTuple):
    """Where a sent stream is: ``received[source][t]`` holds ``sent[(t - delay) % length]``."""

    source: int
    delay: int
    conjugated: bool


class Found(NamedTuple):
    """Streams ``(streams, symbols)`` that line up, in the order of the sent ones."""

    x: np.ndarray
    y: np.ndarray
    places: list[Place]
    #: The symbols in the sent sequence.
    period: int


def _peaks(x: np.ndarray, y: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The best correlation coefficient and its delay, by received, sent and conjugated stream."""
    period, start = x.shape[1], (y.shape[1] - length) // 2  # equalisers take time to settle
    size, kinds = (
        fft.next_fast_len(period + length),
        1 + (np.iscomplexobj(x) and np.iscomplexobj(y)),
    )
    strengths, delays = np.zeros((len(y), len(x), kinds)), np.zeros((len(y), len(x), kinds), int)
    for sent, row in enumerate(x):
        spectrum = fft.fft(np.resize((row - row.mean()) / (row.std() or 1), period + length), size)
        for source, kind in np.ndindex(len(y), kinds):
            own = y[source, start : start + length]
            own = (own.conj() if kind else own) - (own.conj() if kind else own).mean()
            product = fft.fft(own / np.float32(own.std() * length or 1), size).conj()
            product *= spectrum
            sizes = abs(fft.ifft(product, overwrite_x=True)[:period])
            strengths[source, sent, kind] = sizes.max()
            delays[source, sent, kind] = (start - sizes.argmax()) % period
    return strengths, delays


def _places(x: np.ndarray, y: np.ndarray, length: int) -> tuple[float, dict[int, Place] | str]:
    """How well they match; and each sent stream's place, or else what is wrong."""
    strengths, delays = _peaks(x, y, length := min(length, y.shape[1]))
    best, floor = strengths.max(axis=2), min(_SIGMAS / np.sqrt(min(length, x.shape[1])), _PLAIN)
    # One sent stream may be a delayed copy of the other. A tie is then no swap.
    pairs = [*zip(*linear_sum_assignment(best + 1e-3 * np.eye(*best.shape), True), strict=True)]
    strength, places = float(np.mean([best[pair] for pair in pairs])), {}
    for source, sent in pairs:
        if best[source, sent] < floor:
            name = f"received stream {source + 1}" if len(y) > 1 else "received"
            if best[source].max() < floor:
                return strength, f"{name} resembles nothing sent, at any delay"
            return (
                strength,
                f"{name} holds sent stream {best[source].argmax() + 1}, as another does",
            )
        kind = strengths[source, sent].argmax()
        places[int(sent)] = Place(int(source), int(delays[source, sent, kind]), bool(kind))
    return strength, places


def _lined_up(x: np.ndarray, y: np.ndarray, places: dict[int, Place]) -> Found:
    own = sorted(places.items())
    sent, received = (np.empty((len(own), y.shape[1]), one.dtype) for one in (x, y))
    for row, (stream, (source, delay, conjugated)) in enumerate(own):
        sent[row] = np.resize(np.roll(x[stream], delay), y.shape[1])
        received[row] = y[source].conj() if conjugated else y[source]
    return Found(sent, received, [place for _, place in own], x.shape[1])


def found_in(x: np.ndarray, y: np.ndarray, n: int | None) -> Found:
    """For arrays of any layout. ``n`` is the real symbols in a block of the design, if any."""
    readings = [
        (sent, received)
        for sent in streams_in(x, n)
        for received in streams_in(y, n)
        if len(received) <= len(sent) and min(sent.shape[1], received.shape[1]) >= FEWEST_SYMBOLS
        if np.iscomplexobj(sent) == np.iscomplexobj(received) or np.iscomplexobj(y)
    ]
    fault = (
        f"their shapes are {x.shape} and {y.shape}, which leaves too few sent streams or symbols"
    )
    for length in _STRETCHES:
        most, best = 0.0, None
        for reading in readings:
            strength, places = _places(*reading, length)
            if isinstance(places, str):
                fault = places if reading is readings[0] else fault
            elif strength > _BETTER * most:
                most, best = strength, (*reading, places)
        if best:
            return _lined_up(*best)
    raise ValueError(f"received must be a capture of sent; {fault}")


def whole_stretches(places: Sequence[Place], period: int, size: int, unit: int) -> np.ndarray:
    """For each stream, the times of the same stretches of ``unit`` sent symbols, each one whole."""
    first, half = places[0].delay, period // 2
    delays = np.array([first + (one.delay - first + half) % period - half for one in places])
    starts = np.arange(-delays.min(), size - delays.max() - unit + 1)
    starts = starts[(starts % period % unit == 0) & (starts % period + unit <= period)]
    return (starts[:, None] + np.arange(unit)).ravel() + delays[:, None]
