"""A link's transmitter and receiver: their antennas, their precoding and their distortion."""

from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.noise import complex_gaussian
from sbps_sionna.channels.observation import Observation
from sbps_sionna.channels.radio import air, precoding
from sbps_sionna.channels.radio.antennas import Antennas
from sbps_sionna.channels.radio.codebooks import codebook


class Ends(NamedTuple):
    """Its arrays are as in ``air``, with the uses last."""

    antennas: Antennas
    layers: int
    precoding: str | None
    sending_evm: float
    receiving_evm: float

    def precoders(self, seen: np.ndarray, no: float) -> np.ndarray:
        """``(groups, ports, layers)``, from matrices ``(groups, samples, antennas, ports)``."""
        if self.precoding is None:
            return precoding.plain(self.antennas.sending, self.layers)[None]
        if self.precoding == "eigen":
            return precoding.strongest(seen, self.layers)
        book = codebook(self.antennas.direction, self.antennas.sending, self.layers)
        return precoding.best_of(book, seen, no)

    def noise(self, h: np.ndarray, no: float) -> Floats:
        """``(blocks or 1, 1)``, with the receiver's distortion, which follows a block's power."""
        if not self.receiving_evm:
            return np.array([[no]])
        values = h.reshape(len(h), 1, -1).view(np.float32)
        return no + self.receiving_evm**2 * np.vecdot(values, values) / (h.shape[1] * h.shape[3])

    def received(
        self, h: np.ndarray, x: np.ndarray, no: Floats, rng: np.random.Generator
    ) -> np.ndarray:
        """With the transmitter's distortion, which is noise on each layer."""
        if self.sending_evm:
            x = x + complex_gaussian(rng, x.shape, self.sending_evm)
        return air.received(h, x, no[:, 0], rng)

    def observation(self, y: np.ndarray, h: np.ndarray, no: Floats, more: Any = 0.0) -> Observation:
        """It holds views of the arrays. ``more`` is the power of further distortion."""
        if self.sending_evm:
            air.whiten(y, h, no, self.sending_evm**2 + more)
        each = float(no.item()) if no.size == 1 else np.broadcast_to(no, (len(y), y.shape[2]))
        return Observation(y.mT, each, np.moveaxis(h, -1, 1))
