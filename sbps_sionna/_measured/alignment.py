"""Which sent stream a received one holds, how late, and whether conjugated."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from sbps_sionna._measured.fit import fit

#: So many standard deviations make a correlation, or the lack of one, beyond doubt.
SIGMAS = 7.0
#: The symbols, of all streams together, in which a delay is looked for.
HEAD = 2**18
# A peak within this factor of the highest is as good an explanation.
_AS_GOOD = 1.2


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
            return (
                "resembles nothing sent: they are unrelated, or the SNR is too low for so few "
                "symbols"
            )
        faults = []
        if self.source != self.stream:
            faults.append(f"is swapped: it holds sent stream {self.source + 1}")
        if self.lag:
            unit = "symbol" if abs(self.lag) == 1 else "symbols"
            faults.append(f"is {abs(self.lag)} {unit} {'late' if self.lag > 0 else 'early'}")
        if self.is_conjugated:
            faults.append("is conjugated, or has its real and imaginary parts swapped")
        return ", and ".join(faults)


def subject(stream: int, streams: int) -> str:
    """What a message calls a received stream."""
    return f"received stream {stream + 1}" if streams > 1 else "received"


def _spectrum(symbols: np.ndarray, size: int) -> np.ndarray:
    centred = symbols.astype(complex) - symbols.mean(dtype=complex)
    return fft.fft(centred / (np.linalg.norm(centred) + 1e-300), size)


def match(x: np.ndarray, y: np.ndarray, stream: int) -> Match:
    """For ``(streams, symbols)`` arrays. Of equally good explanations, the simplest is taken."""
    x, own = x[:, : HEAD // len(x)], y[stream, : HEAD // len(x)]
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
    floor = min(SIGMAS / np.sqrt(len(own)), 1 / 2)
    least = max(floor, max(one.strength for one in found) / _AS_GOOD)
    return min(
        (one for one in found if one.strength >= least),
        key=lambda one: (bool(one.lag), one.source != stream, one.is_conjugated),
        default=Match(stream, None),
    )


def matches(x: np.ndarray, y: np.ndarray) -> list[Match]:
    """One for each received stream."""
    return [match(x, y, stream) for stream in range(len(y))]


def require_aligned(x: np.ndarray, y: np.ndarray, counted: str) -> None:
    """Name each stream's swap, delay and conjugation. ``counted`` says how symbols are counted."""
    wrong = [one for one in matches(x, y) if not one.is_right]
    if wrong:
        causes = "; ".join(f"{subject(one.stream, len(y))} {one.fault()}" for one in wrong)
        note = counted if any(one.lag for one in wrong) else ""
        raise ValueError(f"sent and received must line up, symbol by symbol; {causes}{note}")
