"""Sent and received symbols, checked, lined up and brought to the constellation's scale."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from sbps_sionna.measured.files import read_symbols
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.validators import Bits, Floats

FEWEST_SYMBOLS = 100
_AT_ONCE, _HEAD = 2**18, 2**17
# A sent value may miss its point by this share of the largest, as rounding to 3 decimals does.
_TOLERANCE = 4e-3
# Points that are closer than this cannot be told apart in float32.
_DITHER = 1e-6
# So many standard deviations make a correlation, or the lack of one, beyond doubt.
_SIGMAS = 7.0


class Samples(NamedTuple):
    """One entry a real symbol: the number of the sent point, and the received value."""

    numbers: Bits
    y: Floats
    #: The factor from the sent values, as they were given, to the received ones.
    gain: complex
    qam: bool


def pieces(size: int) -> Iterator[slice]:
    """Slices that keep temporary arrays small."""
    return (slice(start, start + _AT_ONCE) for start in range(0, size, _AT_ONCE))


def _flat(name: str, given: Any) -> np.ndarray:
    """float32 or complex64 symbols, in a new array. Two real columns are their two parts."""
    values = np.asarray(
        read_symbols(given, name) if isinstance(given, str | os.PathLike) else given
    )
    if values.dtype.kind not in "iufc":
        raise ValueError(f"{name} must hold numbers, or name a file; got {values.dtype} values")
    is_paired = values.dtype.kind != "c" and values.ndim > 1 and values.shape[-1] == 2
    with np.errstate(over="ignore"):
        flat = values.astype(np.complex64 if values.dtype.kind == "c" else np.float32, "C").ravel()
    flat = flat.view(np.complex64) if is_paired else flat
    if len(wrong := np.flatnonzero(~np.isfinite(flat))):
        raise ValueError(
            f"{name} must hold finite numbers; got {flat[wrong[0]]} at symbol {wrong[0] + 1}, and "
            f"{len(wrong)} such in all"
        )
    if len(flat) < FEWEST_SYMBOLS or not flat.any():
        raise ValueError(
            f"{name} must hold at least {FEWEST_SYMBOLS} symbols, and not all 0; got {len(flat)}"
        )
    return flat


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
    largest, some, found = max(x.max(), -x.min()), x[:: len(x) // 2**14 | 1].astype(float), []
    for point in own.points[own.points > 0]:
        numbers = _nearest(own, some * point / largest)
        if np.abs(some * point / largest - own.points[numbers]).max() <= _TOLERANCE * point:
            found.append((np.log(own.pmf[numbers] + 1e-300).sum(), point / largest))
    if not found:
        raise ValueError(
            f"sent must hold the {own.order} points of dist at one scale, as real symbols or in "
            f"both parts of complex ones; it has {len(np.unique(some.round(6)))} different values "
            "that do not fit them. Are sent and received swapped?"
        )
    return max(found)[1]


def _numbers(own: Constellation, x: Floats, scale: float) -> Bits:
    numbers = np.empty(len(x), np.uint8)
    for part in pieces(len(x)):
        numbers[part] = _nearest(own, x[part] * scale)
        misses = np.abs(x[part] * scale - own.points[numbers[part]])
        if misses.max() > _TOLERANCE * own.points[-1]:
            raise ValueError(
                f"sent must hold only points of dist; got {x[part][misses.argmax()]:g}"
            )
    return numbers


def _require_no_shift(x: np.ndarray, y: np.ndarray) -> None:
    """The correlation must peak at no lag, and clearly."""
    x, y = x[:_HEAD].astype(complex), y[:_HEAD].astype(complex)
    size, norm = fft.next_fast_len(2 * len(x)), np.linalg.norm(x) * np.linalg.norm(y) + 1e-300
    plain, mirrored = (
        np.abs(fft.ifft(fft.fft(one, size) * fft.fft(x, size).conj())) / norm * np.sqrt(len(x))
        for one in (y, y.conj())
    )
    lag, floor = int(plain.argmax()), min(_SIGMAS, np.sqrt(len(x)) / 2)
    if plain[0] >= max(plain[lag] / 1.2, mirrored.max() / 1.2, floor):
        return
    cause = "they are unrelated, or the SNR is too low for so few symbols"
    if plain[lag] > floor and plain[lag] >= mirrored.max() / 1.2:
        cause = (
            f"received is {min(lag, size - lag)} symbols {'late' if 2 * lag < size else 'early'}"
        )
    elif mirrored.max() > floor:
        cause = "received is conjugated, or has its real and imaginary parts swapped"
    raise ValueError(f"sent and received must line up, symbol by symbol; {cause}")


def _require_no_slip(x: Floats, y: Floats, span: int) -> None:
    """Each window that is long enough to tell must have about the gain of the whole."""
    unit, count = 16, len(x) // 16
    a, b = (one[: unit * count].reshape(count, unit) for one in (x, y))
    sums = np.stack([np.einsum("ij,ij->i", *pair) for pair in ((a, a), (a, b), (b, b))]).astype(
        float
    )
    while sums.shape[1] > 1:
        power, cross, energy = sums + 1e-30
        no = np.median(energy - cross**2 / power) / (unit - 1)
        gains = cross / power
        usual = np.quantile(gains, 0.75)
        if np.median(power) * usual**2 > 4 * _SIGMAS**2 * no:
            is_lost = (gains < usual / 2) & ((usual - gains) ** 2 * power > _SIGMAS**2 * no)
            if is_lost.any():
                raise ValueError(
                    "sent and received must line up throughout, at one gain and phase; they stop "
                    f"doing so near symbol {is_lost.argmax() * unit // span + 1}"
                )
            if unit >= 256:
                return
        pairs = sums.shape[1] // 2
        sums, unit = sums[:, : 2 * pairs].reshape(3, pairs, 2).sum(axis=2), 2 * unit


def lined_up(own: Constellation, sent: Any, received: Any) -> Samples:
    """The gain is fitted by least squares, so that what is left is noise."""
    x, y = _flat("sent", sent), _flat("received", received)
    x = np.ascontiguousarray(x.real) if np.iscomplexobj(x) and not x.imag.any() else x
    qam = np.iscomplexobj(x)
    if qam and not np.iscomplexobj(y):
        raise ValueError("received must be complex, as sent is; got real symbols")
    if len(x) != len(y):
        raise ValueError(
            f"sent and received must be equally long; got {len(x)} and {len(y)} symbols"
        )
    scale = _scale(own, x.view(np.float32))
    numbers = _numbers(own, x.view(np.float32), scale)
    _require_no_shift(x, y)
    x.view(np.float32)[:] = own.points.astype(np.float32)[numbers]
    sums = [
        [np.vdot(x[part].astype(complex), one[part]) for one in (x, y)] for part in pieces(len(x))
    ]
    power, cross = np.sum(sums, axis=0)
    gain = complex(cross / power)
    y /= gain if np.iscomplexobj(y) else gain.real
    real = y.view(np.float32) if qam else np.ascontiguousarray(y.real)
    _require_no_slip(x.view(np.float32), real, 1 + qam)
    return Samples(numbers, real, gain * scale, qam)
