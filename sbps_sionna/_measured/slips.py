"""Where a stream's gain or phase jumps: a cycle slip, a dropped sample, or a lost signal."""

from typing import NamedTuple

import numpy as np

from sbps_sionna._measured.alignment import SIGMAS, match, subject
from sbps_sionna._measured.fit import fit, pieces

# The real values of the shortest window. Longer ones are tried in turn, each twice the last.
_SHORTEST = 16
# So many windows compete for the usual gain, and so many judge them.
_CANDIDATES, _JUDGES = 64, 1024
# What follows a jump is examined over at least so many symbols.
_ENOUGH = 32


class _Lost(NamedTuple):
    """The windows of one length that do not have the usual gain."""

    symbols: int
    first: slice
    gain: complex
    usual: complex


def _window_sums(x: np.ndarray, y: np.ndarray, unit: int) -> np.ndarray:
    """Rows of |x|^2, x* y and |y|^2, with a column for each ``unit`` symbols."""
    sums = np.empty((3, -(-len(x) // unit)), complex)
    for part in pieces(len(x)):
        a, b = (one[part].astype(np.result_type(one, float)) for one in (x, y))
        starts = np.arange(0, len(a), unit)
        for row, terms in zip(sums, (a.conj() * a, a.conj() * b, b.conj() * b), strict=True):
            row[(part.start + starts) // unit] = np.add.reduceat(terms, starts)
    return sums


def _usual(gains: np.ndarray) -> int:
    """The window whose gain explains most of the others. A mean would lie between two phases."""
    candidates = np.linspace(0, len(gains) - 1, _CANDIDATES).astype(int)
    own, judges = gains[candidates, None], gains[:: len(gains) // _JUDGES + 1]
    explained = np.maximum(abs(own) ** 2 - abs(judges - own) ** 2, 0).sum(axis=1)
    return int(candidates[explained.argmax()])


def _lost(sums: np.ndarray, unit: int, parts: int) -> _Lost | None:
    """A window is lost if it has under half or over twice the usual gain, beyond doubt."""
    power = sums[0].real + 1e-30
    gains, energy = sums[1] / power, sums[2].real
    left = np.median(energy - abs(gains) ** 2 * power) + 1e-12 * energy.mean()
    no, best = left / (unit - 1) / parts, _usual(gains)
    usual = gains[best]
    is_far = ((gains * usual.conj()).real < abs(usual) ** 2 / 2) | (abs(gains) > 2 * abs(usual))
    is_sure = abs(gains - usual) ** 2 > SIGMAS**2 * no * (1 / power + 1 / power[best])
    lost = np.flatnonzero(is_far & is_sure)
    if not len(lost):
        return None
    first = slice(lost[0] * unit, (lost[0] + 1) * unit)
    return _Lost(len(lost) * unit, first, complex(gains[lost[0]]), complex(usual))


def _most_lost(x: np.ndarray, y: np.ndarray) -> _Lost | None:
    """Short windows find a short fault, and long ones find a fault in strong noise."""
    parts = 1 + np.iscomplexobj(y)
    unit, found = _SHORTEST // parts, []
    sums = _window_sums(x, y, unit)
    while sums.shape[1] > 1:
        if lost := _lost(sums, unit, parts):
            found.append(lost)
        sums, unit = np.add.reduceat(sums, np.arange(0, sums.shape[1], 2), axis=1), 2 * unit
    return max(found, key=lambda one: one.symbols, default=None)


def _extent(x: np.ndarray, y: np.ndarray, lost: _Lost) -> slice:
    """The symbols around the first lost window that its gain fits better than the usual one."""
    better = np.zeros(len(x) + 1)
    for part in pieces(len(x)):
        usual, own = (abs(y[part] - gain * x[part]) ** 2 for gain in (lost.usual, lost.gain))
        better[1:][part] = usual - own
    np.cumsum(better, out=better)
    start = int(better[:-1][: lost.first.stop].argmin())
    return slice(start, start + max(int(better[start:].argmax()), 1))


def _cause(x: np.ndarray, y: np.ndarray, stream: int, lost: _Lost) -> str:
    extent, name = _extent(x[stream], y[stream], lost), subject(stream, len(y))
    is_at_start = extent.start < _SHORTEST
    place = f"near symbol {(extent.stop if is_at_start else extent.start) + 1}"
    side = "before" if is_at_start else "after"
    if extent.stop - extent.start >= _ENOUGH:
        found = match(x[:, extent], y[:, extent], stream)
        if found.source is not None and not found.is_right:
            return f"{place} that changes: {side} it, {name} {found.fault()}"
    # A phase that keeps turning cancels over the whole extent, but not over a part of it.
    a, b = x[stream, extent], y[stream, extent]
    ratios = (fit(a[:end], b[:end], False).gain / (lost.usual or 1e-300) for end in (None, _ENOUGH))
    ratio = next((one for one in ratios if 1 / 2 < abs(one) < 2), None)
    if ratio is None:
        return f"{place} the gain of {name} jumps, or the signal is lost {side} it"
    degrees = np.angle(1 / ratio if is_at_start else ratio, deg=True)
    return (
        f"{place} the phase of {name} turns by {degrees:.0f} degrees: a cycle slip, or a "
        "frequency offset"
    )


def require_no_slip(x: np.ndarray, y: np.ndarray, counted: str) -> None:
    """For ``(streams, symbols)`` arrays. ``counted`` says how symbols are counted."""
    for stream in range(len(y)):
        if lost := _most_lost(x[stream], y[stream]):
            raise ValueError(
                "sent and received must line up throughout, at one gain and phase; "
                + _cause(x, y, stream, lost)
                + counted
            )
