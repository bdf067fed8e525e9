"""A channel whose own noise grows as the cube of the power, and with the symbols' kurtosis.

Its *distortion* is that noise over the signal, at the power where the SNR without it is 1.
"""

import math
from abc import ABC, abstractmethod

from sbps_sionna._constellations.constellation import Constellation

_DB = 10 / math.log(10)


class Distorting(ABC):
    """What the optimisers and the designer ask of such a channel."""

    @abstractmethod
    def _distortion(self, kurtosis: float) -> float:
        """For independent symbols with that :func:`pair_kurtosis`."""


def pair_kurtosis(own: Constellation) -> float:
    """The kurtosis of the ASK whose QAM has the same fourth moment."""
    return own.kurtosis if own.dimension == 1 else float(2 * own.pmf @ abs(own.points) ** 4 - 1)


def distorted_snr_db(snr_db: float, distortion: float) -> float:
    """The SNR that is left of one without the distortion."""
    return snr_db - _DB * math.log1p(distortion * 10 ** (0.3 * snr_db))


def best_snr_db(distortion: float) -> float:
    """The SNR without it of which the most is left. The distortion is then half the other noise."""
    if distortion <= 0:
        raise ValueError("gamma must be above 0 for a launch power to be the best; got 0")
    return -_DB * math.log(2 * distortion) / 3


def snr_left_db(channel: Distorting, snr_db: float | None, kurtosis: float) -> float:
    """Of an SNR, or with ``None`` of the best one."""
    distortion = channel._distortion(kurtosis)
    return distorted_snr_db(best_snr_db(distortion) if snr_db is None else snr_db, distortion)
