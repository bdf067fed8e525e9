"""The phase noise of lasers, and its recovery from pilots. Records are ``(slots, 2, RECORDS)``."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.fiber.kernel import RECORDS
from sbps_sionna.channels.noise import gaussian


def _phasor(phases: Floats) -> np.ndarray:
    return np.cos(phases) + np.complex64(1j) * np.sin(phases)


class Lasers(NamedTuple):
    """The transmitter's and the receiver's."""

    #: The variance of the phase that each one gains in a symbol.
    drift: float
    #: Every so manieth symbol is a pilot.
    spacing: int

    def wander(self, samples: int, slots: int, rng: np.random.Generator) -> np.ndarray:
        """One laser's phasor: Wiener's process, tied so that it is periodic."""
        moves = gaussian(rng, (samples, 1, RECORDS), math.sqrt(self.drift * slots / samples))
        return _phasor(np.cumsum(moves - moves.mean(axis=0), axis=0))

    def with_pilots(self, data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A QPSK symbol of the mean power leads each frame."""
        frames = data.reshape(-1, self.spacing - 1, 2, RECORDS)
        quarters = rng.integers(0, 4, (len(frames), 1, 2, RECORDS)).astype(np.float32)
        pilots = _phasor((quarters + 0.5) * (math.pi / 2))
        return np.concatenate([pilots, frames], axis=1).reshape(-1, 2, RECORDS)

    def recovered(self, sent: np.ndarray, received: np.ndarray, no: float) -> np.ndarray:
        """The data, turned back by what Wiener's filter makes of both polarisations' pilots."""
        frames = received.reshape(-1, self.spacing, 2, RECORDS)
        seen = (frames[:, 0] * sent[:: self.spacing].conj()).sum(axis=1)
        step = 2 * self.drift * self.spacing
        roughness = 2 - 2 * np.cos(2 * math.pi * fft.fftfreq(len(frames)))
        smooth = fft.ifft(fft.fft(seen, axis=0) / (1 + roughness * no / 4 / step)[:, None], axis=0)
        moves = np.angle(np.roll(smooth, -1, axis=0) * smooth.conj())
        along = np.arange(1, self.spacing)[:, None] / self.spacing
        phases = (np.angle(smooth)[:, None] + moves[:, None] * along).astype(np.float32)
        return (frames[:, 1:] * _phasor(-phases)[:, :, None]).reshape(-1, 2, RECORDS)
