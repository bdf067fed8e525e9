"""A slot's place in time and frequency, and the statistics of the channel across it."""

from typing import NamedTuple

import numpy as np

from sbps_sionna._base.sequences import shares, spans
from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.radio import fading
from sbps_sionna.channels.radio.profiles import Profile, profile_of

SYMBOLS, SUBCARRIERS = 14, 12
# With a normal cyclic prefix, 14 symbols last as long as 15 without. Most have this much of one.
_SYMBOL_LENGTH, _PREFIX = 15 / 14, 144 / 2048
#: Interference is modelled as noise up to this share of the received power.
MOST_INTERFERENCE = 0.03
# A receiver knows the correlation over about so many subcarriers. That blurs the delay profile by
# 80 ns at 30 kHz, so it knows no single path.
_MEASURED_LAG = 64


class Slot(NamedTuple):
    """Delays are in symbol lengths without the prefix, and frequencies in subcarrier spacings."""

    model: str
    prbs: int
    pilot_symbols: tuple[int, ...]
    delay_spread: float
    #: The largest Doppler shift.
    doppler: float
    #: Whether to leave out a line of sight.
    scattered_only: bool = False

    @property
    def profile(self) -> Profile:
        """The model's paths."""
        own = profile_of(self.model)
        if not (self.scattered_only and own.is_sighted):
            return own
        return own._replace(powers=np.r_[0, own.powers[1:] / own.powers[1:].sum()])

    @property
    def size(self) -> int:
        """Its subcarriers."""
        return SUBCARRIERS * self.prbs

    @property
    def data_symbols(self) -> np.ndarray:
        """The numbers of those without pilots."""
        return np.delete(np.arange(SYMBOLS), self.pilot_symbols)

    def bundles(self, most_prbs: int) -> list[slice]:
        """The subcarriers in near-equal runs of whole resource blocks."""
        return spans(SUBCARRIERS * one for one in shares(self.prbs, -(-self.prbs // most_prbs)))

    def periods(self, symbols: np.ndarray) -> Floats:
        """Times in OFDM symbols, as periods of the largest Doppler shift."""
        return np.asarray(symbols) * _SYMBOL_LENGTH * self.doppler

    def responses(self) -> np.ndarray:
        """``(paths, subcarriers)``: what a path of gain 1 gives, less the power that interferes."""
        frequencies = np.arange(self.size) - self.size // 2
        turns = -np.outer(self.profile.delays * self.delay_spread, frequencies)
        return fading.turned(turns) * (1 - self.interference) ** 0.5

    @property
    def late_power(self) -> float:
        """The share of the power that interferes because its path is longer than the prefix."""
        excess = (self.profile.delays * self.delay_spread - _PREFIX).clip(0, 1)
        return float(self.profile.powers @ (1 - (1 - excess) ** 2))

    @property
    def shifted_power(self) -> float:
        """The share that the channel's change within a symbol moves to other subcarriers."""
        nodes, weights = np.polynomial.legendre.leggauss(12)
        lags = (nodes + 1) / 2
        lost = 1 - fading.time_correlation(self.profile, lags * self.doppler).real
        return float(np.clip(weights @ ((1 - lags) * lost), 0, 1)) if self.doppler else 0.0

    @property
    def interference(self) -> float:
        """Both together."""
        return 1 - (1 - self.late_power) * (1 - self.shifted_power)

    def along(self, lags: np.ndarray) -> np.ndarray:
        """The correlation over so many symbols."""
        return fading.time_correlation(self.profile, self.periods(lags))

    def across(self, lags: np.ndarray) -> np.ndarray:
        """The correlation over so many subcarriers, as coarsely as a receiver can measure it."""
        own, every = self.profile, np.arange(lags.min(), lags.max() + 1)
        exact = np.exp(-2j * np.pi * np.outer(every, own.delays * self.delay_spread)) @ own.powers
        return (exact * np.exp(-((every / _MEASURED_LAG) ** 2) / 2))[lags - every[0]]
