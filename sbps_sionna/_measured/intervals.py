"""Figures with their 95% intervals, from the scatter of a record's stretches."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaincinv, stdtrit

from sbps_sionna._base.validators import Floats
from sbps_sionna._measured.measurement import Interval
from sbps_sionna._measured.terms import Terms
from sbps_sionna._simulation.point import clopper_pearson
from sbps_sionna.channels.symbols import LEAST_NO

# At a high SNR the equivocation comes from rare symbols near a decision's border. In Gaussian noise
# their costs c have E[c^2] / E[c] = 4 bits.
_RARE_BITS = 4.0

Estimate = tuple[float, Interval]


def _spread(means: Floats) -> float:
    """Half the width of Student's interval."""
    return float(stdtrit(len(means) - 1, 0.975) * means.std(ddof=1) / np.sqrt(len(means)))


def within(value: float, below: float, above: float, most: float) -> Estimate:
    """A value with an interval that reaches so far to each side, all from 0 to ``most``."""
    value, low, high = np.clip([value, value - below, value + above], 0, most).tolist()
    return value, (low, high)


def snr_db(streams: Sequence[Terms]) -> Estimate:
    """The sent power over the noise. Both scatter, and so does each fitted gain."""
    power, noise = sum(one.power for one in streams), sum(one.noise for one in streams)
    no = max(np.mean(noise), LEAST_NO * np.mean(power))
    gains = sum(one.cross / one.power.mean() * one.noise.mean() / no for one in streams)
    spread = 10 / np.log(10) * _spread(power / np.mean(power) - noise / no + 2 * gains)
    value = float(10 * np.log10(np.mean(power) / no))
    return value, (float(value - spread), float(value + spread))


def _unseen(equivocation: Floats, size: int) -> float:
    """How much further than Student's interval the equivocation may reach upwards.

    A record may hold few of the symbols that make it up, or none. So this is the limit of a gamma
    distribution that counts one more of them, as Fay and Feuer's is for weighted Poisson counts.
    """
    mean, one_more = max(float(equivocation.mean()), 0.0), _RARE_BITS / size
    scale = (equivocation.var(ddof=1) / len(equivocation) + one_more**2) / (mean + one_more)
    limit = scale * gammaincinv((mean + one_more) / scale, 0.975)
    return max(float(limit) - mean - _spread(equivocation), 0.0)


def information(
    entropy: Floats | float, equivocation: Floats, size: int, missed: float, most: float
) -> Estimate:
    """Their difference over ``size`` real symbols. The entropy may be too low by ``missed``."""
    spread = _spread(entropy - equivocation)
    below = spread + _unseen(equivocation, size)
    return within(float(np.mean(entropy - equivocation)), below, spread + missed, most)


def error_rate(shares: Floats, bits: int) -> Estimate:
    """The interval of independent errors, widened where they come in bursts."""
    rate, spread = max(float(shares.mean()), 0.0), _spread(shares)
    low, high = clopper_pearson(round(rate * bits), bits)
    return within(rate, max(spread, rate - low), max(spread, high - rate), 1)
