"""A channel that fades, as a mixture of Gaussian ones."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base import validators


class Fades(NamedTuple):
    """The gains in dB that a symbol may meet, and their shares. The receiver knows them."""

    gains_db: tuple[float, ...]
    shares: tuple[float, ...]

    def mean(self, function: Callable[[float], Any], snr_db: float) -> Any:
        """That of a function of the SNR, which gives a number or an array."""
        return sum(share * function(snr_db + gain) for gain, share in zip(*self, strict=True))

    def coarse(self) -> "Fades":
        """Few of them, which are enough to rank constellations."""
        return self if len(self.shares) == 1 else _COARSE_RAYLEIGH


def _rayleigh(step_db: float, deepest_db: float) -> Fades:
    """The trapezoid rule in the logarithm of the power."""
    gains_db = np.arange(deepest_db, 13.0, step_db)
    density = 10 ** (gains_db / 10) * np.exp(-(10 ** (gains_db / 10)))
    return Fades(tuple(gains_db.tolist()), tuple((density / density.sum()).tolist()))


#: The steps in which fades are told apart. They leave less than 1e-6 bit.
FADE_STEP_DB = 2.0
NO_FADES, RAYLEIGH = Fades((0.0,), (1.0,)), _rayleigh(FADE_STEP_DB, -80)
_COARSE_RAYLEIGH = _rayleigh(6, -24)
#: The channels that have a quadrature.
CHANNELS = {"awgn": NO_FADES, "rayleigh": RAYLEIGH}


def fades_named(channel: Any) -> Fades:
    """The argument ``channel`` of the information rates and the optimisers."""
    return CHANNELS[validators.choice("channel", channel, CHANNELS)]
