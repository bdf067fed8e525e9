"""Why a received stream does not line up: a swap, a delay, a conjugation, or a slip on the way."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from sbps_sionna._measured.fit import fit, pieces

# So many standard deviations make a correlation, or the lack of one, beyond doubt.
_SIGMAS = 7.0
# The symbols, of all streams together, in which a delay is looked for.
_HEAD = 2**18
# A peak within this factor of the highest is as good an explanation.
_AS_GOOD = 1.2
# The real values of the shortest window. Longer ones are tried in turn, each twice the last.
_SHORTEST = 16
# So many windows compete for the usual gain, and so many judge them.
_CANDIDATES, _JUDGES = 64, 1024
# What follows a jump is examined over at least so many symbols.
_ENOUGH = 32


class Match(NamedTuple):
    """The best explanation of a received stream."""

    stream: int
    #: The sent stream that it holds; ``None`` if it resembles none.
    source: int | None
    #: In symbols; positive if it is late.
    lag: int = 0
    is_conjugated: bool = False
    #: The size of the correlation coefficient.
    strength: float = 0.0

    @property
    def is_right(self) -> bool:
        return self.source == self.stream and not self.lag and not self.is_conjugated

    def fault(self) -> str:
        """What is wrong with the stream, as the rest of a sentence about it."""
        if self.source is None:
            return "resembles nothing sent: they are unrelated, or too few for so low an SNR"
        faults = []
        if self.source != self.stream:
            faults.append(f"is swapped: it holds sent stream {self.source + 1}")
        if self.lag:
            unit = "symbol" if abs(self.lag) == 1 else "symbols"
            faults.append(f"is {abs(self.lag)} {unit} {'late' if self.lag > 0 else 'early'}")
        if self.is_conjugated:
            faults.append("is conjugated, or has its real and imaginary parts swapped")
        return ", and ".join(faults)


def _spectrum(symbols: np.ndarray, size: int) -> np.ndarray:
    centred = symbols.astype(complex) - symbols.mean(dtype=complex)
    return fft.fft(centred / (np.linalg.norm(centred) + 1e-300), size)


def _match(x: np.ndarray, y: np.ndarray, stream: int) -> Match:
    """For ``(streams, symbols)`` arrays. Of equally good explanations, the simplest is taken."""
    x, own = x[:, : _HEAD // len(x)], y[stream, : _HEAD // len(x)]
    strength = np.sqrt(1 - fit(x[stream], own).unexplained)
    found = [Match(stream, stream, strength=strength)]
    if strength**2 > 1 / 2:  # which leaves too little for any other to explain
        return found[0]
    size = fft.next_fast_len(2 * len(own))
    received = _spectrum(own, size), _spectrum(own.conj(), size)
    for source, sent in enumerate(x):
        mirror = _spectrum(sent, size).conj()
        for is_conjugated, spectrum in enumerate(received):
            peaks = np.abs(fft.ifft(spectrum * mirror))
            at = int(peaks.argmax())
            lag = at if 2 * at < size else at - size
            found.append(Match(stream, source, lag, bool(is_conjugated), peaks[at]))
    floor = min(_SIGMAS / np.sqrt(len(own)), 1 / 2)
    least = max(floor, max(one.strength for one in found) / _AS_GOOD)
    return min(
        (one for one in found if one.strength >= least),
        key=lambda one: (bool(one.lag), one.source != stream, one.is_conjugated),
        default=Match(stream, None),
    )


def matches(x: np.ndarray, y: np.ndarray) -> list[Match]:
    """One for each received stream."""
    return [_match(x, y, stream) for stream in range(len(y))]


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
    is_sure = abs(gains - usual) ** 2 > _SIGMAS**2 * no * (1 / power + 1 / power[best])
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


def _cause(x: np.ndarray, y: np.ndarray, stream: int, name: str, lost: _Lost) -> str:
    extent = _extent(x[stream], y[stream], lost)
    is_at_start = extent.start < _SHORTEST
    place = f"near symbol {(extent.stop if is_at_start else extent.start) + 1}"
    side = "before" if is_at_start else "after"
    if extent.stop - extent.start >= _ENOUGH:
        found = _match(x[:, extent], y[:, extent], stream)
        if found.source is not None and not found.is_right:
            return f"{place} that changes: {side} it, {name} {found.fault()}"
    # A phase that keeps turning cancels over the whole extent, but not over a part of it.
    a, b = x[stream, extent], y[stream, extent]
    ratios = (fit(a[:end], b[:end], False).gain / (lost.usual or 1e-300) for end in (None, _ENOUGH))
    ratio = next((one for one in ratios if 1 / 2 < abs(one) < 2), None)
    if ratio is None:
        return f"{place} the gain of {name} jumps, or the signal is lost {side} it"
    turn = f"turns by {np.angle(1 / ratio if is_at_start else ratio, deg=True):.0f} degrees"
    cause = "a cycle slip, or a frequency offset (phase_window= follows both)"
    return f"{place} the phase of {name} {turn}: {cause}"


def require_aligned(x: np.ndarray, y: np.ndarray, counted: str) -> None:
    """For ``(streams, symbols)`` arrays. ``counted`` says how symbols are counted."""
    names = [f"received stream {i + 1}" if len(y) > 1 else "received" for i in range(len(y))]
    for stream, name in enumerate(names):  # first, as slips can cancel all correlation
        if lost := _most_lost(x[stream], y[stream]):
            cause = _cause(x, y, stream, name, lost) + counted
            raise ValueError(
                f"sent and received must line up throughout, at one gain and phase; {cause}"
            )
    if wrong := [one for one in matches(x, y) if not one.is_right]:
        causes = "; ".join(f"{names[one.stream]} {one.fault()}" for one in wrong)
        note = counted if any(one.lag for one in wrong) else ""
        raise ValueError(f"sent and received must line up, symbol by symbol; {causes}{note}")
