"""Flat fading between several antennas."""

from dataclasses import dataclass

import numpy as np

from sbps_sionna._base import parts
from sbps_sionna.channels.noise import complex_gaussian
from sbps_sionna.channels.observation import Observation
from sbps_sionna.channels.radio.antennas import correlated
from sbps_sionna.channels.radio.base import Radio
from sbps_sionna.channels.radio.precoding import plain

# So many entries of matrices are drawn at once.
_ENTRIES = 2**20


@parts.register("flat-mimo")
@dataclass(frozen=True)
class MIMO(Radio):
    """Flat Rayleigh fading between several antennas, which the receiver knows.

    The symbols are sent ``layers`` at a time, each group over a new matrix. The layers share the
    power, so without precoding the SNR is the mean one at each receive antenna. It gives the same
    :class:`Observation` as :class:`OFDM`.

    Args:
        layers: Spatial layers, from 1 to 4.
        rx_antennas: Receive antennas, from as many as the layers, which is the default, to 64.
        tx_antennas: Transmit antennas, likewise, to 32.
        precoding: As for :class:`OFDM`, but chosen for each matrix as it is.
        evm: As for :class:`OFDM`.
        direction: As for :class:`OFDM`.
        correlation: As for :class:`OFDM`.
        cross_polarized: As for :class:`OFDM`.

    >>> import sbps_sionna as sbps
    >>> qam, channel = sbps.Constellation.qam(64), MIMO(2, 2)
    >>> rates = [sbps.measure_channel(qam, 16, channel, demapper=one) for one in ("lmmse", "ml")]
    >>> [round(one.gmi, 2) for one in rates]
    [1.77, 1.82]
    """

    layers: int
    rx_antennas: int | None = None

    @property
    def name(self) -> str:  # type: ignore[override]
        """As results give it."""
        return f"mimo {self.layers}x{self.rx_antennas}{self._remarks()}"

    @property
    def symbols_per_block(self) -> int:  # type: ignore[override]
        """A number of complex symbols that a block can have."""
        return 256 * self.layers

    def _matrices(self, uses: int, no: float, rng: np.random.Generator) -> np.ndarray:
        """``(antennas, layers, uses)``, with the precoders in them."""
        ends, ports = self._ends, self.tx_antennas
        draws = complex_gaussian(rng, (1, ends.antennas.receiving * ports, uses))
        h = correlated(ends.antennas, draws).reshape(-1, ports, uses)
        if self.precoding is None:
            return plain(ports, self.layers).T @ h
        each = np.moveaxis(h, -1, 0)
        return np.moveaxis(each @ ends.precoders(each[:, None], no), 0, -1)

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Observation:
        (x, no), ends = self._inputs(x, no), self._ends
        (blocks, layers, uses), antennas = x.shape, ends.antennas.receiving
        h = np.empty((blocks, antennas, layers, uses), np.complex64)
        step = max(_ENTRIES // (antennas * self.tx_antennas * uses), 1)
        for some in np.split(h, range(step, blocks, step)):
            drawn = self._matrices(len(some) * uses, no, rng)
            some[:] = np.moveaxis(drawn.reshape(antennas, layers, len(some), uses), 2, 0)
        noise = ends.noise(h, no)
        return ends.observation(ends.received(h, x, noise, rng), h, noise)
