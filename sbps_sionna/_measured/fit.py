"""The least-squares fit of received symbols to sent ones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_AT_ONCE = 2**17


def pieces(size: int, step: int = _AT_ONCE) -> Iterator[slice]:
    """Slices that keep temporary arrays small."""
    return (slice(start, start + step) for start in range(0, size, step))


class Fit(NamedTuple):
    """``y = gain * x + offset + noise``."""

    gain: complex
    offset: complex
    #: The variance of ``y``, and the part of it that is noise.
    variance: float
    noise: float

    @property
    def unexplained(self) -> float:
        """The noise's share of the variance, from 0 to 1."""
        return self.noise / self.variance if self.variance else 1.0


def fit(x: np.ndarray, y: np.ndarray, with_offset: bool = True) -> Fit:
    """For one row of symbols each, summed in double precision."""
    sums = np.zeros(5, complex)
    for part in pieces(len(x)):
        a, b = (one[part].astype(np.result_type(one, float)) for one in (x, y))
        sums += a.sum(), b.sum(), np.vdot(a, a), np.vdot(a, b), np.vdot(b, b)
    mean_x, mean_y = sums[:2] / len(x) * with_offset
    squares = abs(mean_x) ** 2, mean_x.conjugate() * mean_y, abs(mean_y) ** 2
    power, cross, variance = sums[2:] / len(x) - squares
    gain = complex(cross / power.real) if power.real > 0 else 0j
    total = max(float(variance.real), 0.0)
    noise = max(total - abs(gain) ** 2 * float(power.real), 0.0)
    return Fit(gain, complex(mean_y - gain * mean_x), total, noise)
