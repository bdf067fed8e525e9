"""What theory says of a distribution over SNR, on the goal's channel."""

import math
from collections.abc import Callable

import numpy as np

from sbps_sionna.channels.base import FADE_STEP_DB, Fades
from sbps_sionna.validators import Floats

_GRID_DB = 0.5
_FLAT_BELOW_DB, _FLAT_ABOVE_DB = -40, 66


class Profile:
    """Positive quantities such as equivocations, averaged over fades and interpolated in log."""

    def __init__(self, on_awgn: Callable[[float], Floats], fades: Fades) -> None:
        self._on_awgn, self._fades = on_awgn, fades
        self._step = FADE_STEP_DB if len(fades.shares) > 1 else _GRID_DB
        self._gaussian: dict[float, Floats] = {}
        self._nodes: dict[float, Floats] = {}

    def _awgn(self, snr_db: float) -> Floats:
        snr_db = min(max(snr_db, _FLAT_BELOW_DB), _FLAT_ABOVE_DB)
        if snr_db not in self._gaussian:
            self._gaussian[snr_db] = np.maximum(self._on_awgn(snr_db), 1e-100)
        return self._gaussian[snr_db]

    def _node(self, snr_db: float) -> Floats:
        if snr_db not in self._nodes:
            faded = [self._awgn(snr_db + gain) for gain in self._fades.gains_db]
            self._nodes[snr_db] = np.array(self._fades.shares) @ np.array(faded)
        return self._nodes[snr_db]

    def __call__(self, snr_db: float) -> Floats:
        low = math.floor(snr_db / self._step) * self._step
        along = (snr_db - low) / self._step
        return self._node(low) ** (1 - along) * self._node(low + self._step) ** along
