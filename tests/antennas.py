"""A channel that hands over two antennas' signals, and the demapper that it needs."""

from dataclasses import dataclass

import numpy as np

import sbps_sionna as sbps


def combined(observation):
    """Maximum-ratio combining."""
    y, no, h = observation
    power = (abs(h) ** 2).sum(axis=-1)
    return (h.conj() * y).sum(axis=-1) / power, no / power


@dataclass(frozen=True)
class TwoAntennas(sbps.abc.Channel):
    name = "two antennas"

    def __call__(self, x, no, rng):
        h, noise = rng.standard_normal((2, *x.shape, 2, 2)) @ [1, 1j] / 2**0.5
        return sbps.Observation(h * x[..., None] + no**0.5 * noise, no, h)


@dataclass(frozen=True)
class Equalised(TwoAntennas):
    """The same, with the combining inside. Its name gives it the same noise."""

    name = TwoAntennas.name

    def __call__(self, x, no, rng):
        return combined(super().__call__(x, no, rng))


@dataclass(frozen=True)
class Combining(sbps.abc.Demapper):
    def __call__(self, observation, constellation):
        return sbps.demappers.Gaussian()(sbps.Observation(*combined(observation)), constellation)


PAIR = {"channel": TwoAntennas(), "demapper": Combining()}


def mean_over_fades(function, snr_db):
    """The combined power has the density g exp(-g)."""
    gains_db = np.arange(-40.0, 15.0)
    weights = 10 ** (gains_db / 5) * np.exp(-(10 ** (gains_db / 10)))
    return function(snr_db + gains_db) @ weights / weights.sum()
