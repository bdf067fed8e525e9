"""The receiver that estimates the channel, from pilots and from what it has measured over time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.observation import Observation
from sbps_sionna.channels.radio import estimation
from sbps_sionna.channels.radio.ends import Ends
from sbps_sionna.channels.radio.slot import Slot

_LEAST_STRENGTH = 1e-8


class Habits(NamedTuple):
    """What a receiver knows of its antennas from many slots."""

    #: Each layer's mean power at an antenna.
    powers: Floats
    #: The relative power of each uncorrelated mixture of the antennas, or one for all.
    strengths: Floats = np.ones(1)
    #: The unitary matrix that gives those mixtures, unless they are the antennas themselves.
    mixing: np.ndarray | None = None


def measured_habits(batches: Iterable[np.ndarray]) -> Habits:
    """From batches of one size of matrices ``(blocks, antennas, layers, uses)``."""
    by_layer = (h.transpose(2, 1, 0, 3).reshape(h.shape[2], h.shape[1], -1) for h in batches)
    each = [rows.astype(complex) @ rows.mT.conj() / rows.shape[2] for rows in by_layer]
    covariances = np.mean(each, axis=0)
    powers = np.diagonal(covariances, axis1=1, axis2=2).real.mean(axis=1)
    strengths, vectors = np.linalg.eigh(covariances.sum(axis=0) / powers.sum())
    return Habits(powers, strengths.clip(_LEAST_STRENGTH), vectors.conj().T.astype(np.complex64))


class Estimator:
    """It smooths within each of the ``bundles`` of subcarriers."""

    def __init__(self, slot: Slot, bundles: Sequence[slice], habits: Habits) -> None:
        # A line of sight carries one layer. With more, it is the scattered paths that count.
        own, self.habits = slot._replace(scattered_only=len(habits.powers) > 1), habits
        symbols = own.data_symbols, own.pilot_symbols
        self.filter = estimation.wiener_filter(
            bundles, symbols, habits.powers, own.across, own.along
        )

    def mean_error(self, no: float) -> float:
        """About the noise that the estimate's error adds, in the mean over a slot."""
        own = self.filter
        missed = np.real(no / (no + own.powers[..., 0, 0])) * own.subcarrier_shares.real.sum(axis=1)
        total = own.symbol_shares.real.sum(axis=0) @ missed.sum(axis=(1, 2))
        return float(total / own.floor.size + own.floor.mean())

    def observation(self, ends: Ends, y: np.ndarray, pilots: np.ndarray, no: Floats) -> Observation:
        """From the received data and pilots. ``no`` is ``(blocks or 1, 1)``."""
        (powers, strengths, mixing), no = self.habits, no.astype(np.float32)
        if mixing is not None:
            y, pilots = mixing @ y, mixing @ pilots
        distortion = ends.sending_evm**2 * powers.sum()
        relative = no / strengths + distortion
        h, error = estimation.estimate(estimation.NUMPY, self.filter, pilots, relative.astype("F"))
        # What the pilots' distortion does to the estimate acts as more distortion of the data.
        spilled = (error - self.filter.floor.ravel()) * (distortion / relative[..., None]).astype(
            "f"
        )
        more = np.average(spilled.mean(axis=2), 1, strengths)[:, None] / powers.sum()
        error = (error - spilled) * strengths.astype(np.float32)[:, None]
        if mixing is None:
            return ends.observation(y, h, error[:, 0] + no, more)
        scale = (1 + error / no[..., None]) ** -0.5  # so that all have the same noise again
        h *= scale[:, :, None]
        return ends.observation(y * scale, h, no, more)
