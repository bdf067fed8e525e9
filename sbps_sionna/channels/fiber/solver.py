"""Carries periodic records along a line."""

import math

import numpy as np

from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.simd import NARROW, WIDE
from sbps_sionna._base.validators import Floats, Ints
from sbps_sionna.channels.fiber.kernel import LEAF, cells_of_bins, disperse, kick, twiddles
from sbps_sionna.channels.fiber.line import Line, Steps
from sbps_sionna.channels.noise import gaussian


def bin_squares(size: int) -> Floats:
    """The square of each cell's frequency, over that of the sampling rate."""
    return (np.fft.fftfreq(size)[cells_of_bins(size)] ** 2).astype(np.float32)


class Field:
    """``RECORDS`` records of ``size`` samples at ``rate`` Hz, in both polarisations.

    It is given and read as a spectrum, ``(bins, 2 * RECORDS)`` with X first. Bins may be negative.
    """

    def __init__(self, size: int, rate: float) -> None:
        self._size, self._cells = size, cells_of_bins(size)
        self._work = aligned(size * WIDE)
        self._work[:] = 0
        self._parts = self._work.reshape(size, 2, NARROW)
        self._squares = bin_squares(size)
        self._rate, self._scratch = rate, np.empty(2 * LEAF, np.float32)

    def add(self, bins: Ints, spectrum: np.ndarray) -> None:
        """A signal in distinct bins."""
        self._parts[self._cells[bins]] += np.stack([spectrum.real, spectrum.imag], 1)

    def read(self, bins: Ints) -> np.ndarray:
        """What those bins hold."""
        parts = self._parts[self._cells[bins]]
        return np.stack([parts[:, 0], parts[:, 1]], -1).view(np.complex64)[..., 0]

    def _disperse(self, line: Line, km: float, ends: tuple[bool, bool]) -> None:
        turns = math.pi * line.beta2 * self._rate**2 * km
        disperse(self._work, twiddles(self._size), self._squares, turns, ends, self._scratch)

    def propagate(
        self,
        line: Line,
        steps: Steps,
        power: float,
        noise: tuple[float, np.random.Generator] | None = None,
    ) -> None:
        """To the end of the line. ``power`` is that of a sample of magnitude 1, in W.

        ``noise`` has the variance that each amplifier but the last adds to a sample.
        """
        kicks = (line.kerr * power / (2 * math.pi) * steps.weights).tolist()
        has_samples = False
        for span, gaps in enumerate(line.gaps(steps).tolist()):
            if span and noise:
                self._work += gaussian(noise[1], self._work.shape, math.sqrt(noise[0] / 2))
            for km, turns in zip(gaps, kicks, strict=True):
                self._disperse(line, km, (has_samples, True))
                kick(self._work, turns)
                has_samples = True
        self._disperse(line, line.length - steps.places[-1], (True, False))
