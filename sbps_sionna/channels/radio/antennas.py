"""The antennas at both ends: their correlation for a TDL, and their geometry for a CDL.

Each end is a row of places, half a wavelength apart. A cross-polarised row has two antennas in
each place, and its ports run through the one polarisation first, as the codebooks expect.
"""

import functools
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.validators import Floats

DIRECTIONS, CORRELATIONS = ("uplink", "downlink"), ("low", "medium", "high")
# Between the ends of the base station's row, between those of the terminal's, and between the
# polarisations: TS 38.104, G.2.3, and TS 38.101-4, B.2.3. Only the second has cross-polarised ones.
_LEVELS = {
    ("medium", "uplink"): (0.9, 0.3, 0.0),
    ("medium", "downlink"): (0.3, 0.9, 0.0),
    ("medium", "cross"): (0.3, 0.6, 0.2),
    ("high", "uplink"): (0.9, 0.9, 0.0),
    ("high", "downlink"): (0.9, 0.9, 0.0),
    ("high", "cross"): (0.9, 0.9, 0.3),
}


class Row(NamedTuple):
    """The antennas of one end."""

    #: Each one's place, from 0, and the angle of its polarisation from the vertical.
    places: Floats
    slants: Floats


class Antennas(NamedTuple):
    """Both ends of a link."""

    receiving: int
    sending: int
    direction: str
    correlation: str
    cross_polarized: bool

    def _row(self, count: int, slants: tuple[float, float]) -> Row:
        if not self.cross_polarized or count == 1:
            return Row(np.arange(count, dtype=float), np.zeros(count))
        return Row(np.tile(np.arange(count / 2), 2), np.radians(slants).repeat(count // 2))

    @property
    def rows(self) -> tuple[Row, Row]:
        """The base station's and the terminal's."""
        counts = self.receiving, self.sending
        station, terminal = counts if self.direction == "uplink" else counts[::-1]
        return self._row(station, (45, -45)), self._row(terminal, (0, 90))

    def receiver_first(self, pairs: np.ndarray, axis: int) -> np.ndarray:
        """Turn two axes, the base station's antennas and then the terminal's, the right way."""
        return pairs if self.direction == "uplink" else pairs.swapaxes(axis, axis + 1)

    def correlations(self) -> Floats:
        """Those between all entries of a matrix ``(receiving, sending)``, taken row by row."""
        size, kind = self.receiving * self.sending, "cross" * self.cross_polarized or self.direction
        if self.correlation == "low":
            return np.eye(size)
        (station, terminal), (*ends, leak) = self.rows, _LEVELS[self.correlation, kind]
        along_station, along_terminal = (
            end ** (np.subtract.outer(row.places, row.places) / max(row.places[-1], 1)) ** 2
            for end, row in zip(ends, self.rows, strict=True)
        )
        # One antenna of the terminal sees the station's two polarisations correlated, with a sign
        # that depends on its own.
        is_other = np.not_equal.outer(station.slants, station.slants)[:, None, :, None]
        is_same = np.equal.outer(terminal.slants, terminal.slants)[:, None]
        across = np.where(is_other, leak * np.where(terminal.slants, 1, -1), 1) * is_same
        full = along_station[:, None, :, None] * along_terminal[:, None] * across
        return self.receiver_first(self.receiver_first(full, 0), 2).reshape(size, size)


@functools.lru_cache(maxsize=16)
def _root(antennas: Antennas) -> Floats:
    values, vectors = np.linalg.eigh(antennas.correlations())
    return (vectors * np.sqrt(values.clip(0)) @ vectors.T).astype(np.float32)


def correlated(antennas: Antennas, gains: np.ndarray) -> np.ndarray:
    """Independent complex64 gains ``(blocks, receiving * sending, any)``, made to correlate."""
    if antennas.correlation == "low":
        return gains
    return (_root(antennas) @ gains.view(np.float32)).view(np.complex64)
