"""The paper's formulas for what a finite block costs."""

import numpy as np
from scipy.special import gammaln

from sbps_sionna._constellations.shaping import Shaping

#: What a bit of rate is worth at high SNR: the slope of the capacity curve.
DB_PER_BIT = float(20 * np.log10(2))


def switch_overflow(n: int) -> float:
    r"""The bits that a given one of two sources borrows, on average, in ``n`` symbols.

    .. math:: \epsilon = \sum_{j > n/2} (j - n/2) \binom{n}{j} 2^{-n}

    >>> round(switch_overflow(1024), 3)
    6.382
    """
    asked = np.arange(n // 2 + 1, n + 1)
    log_chance = gammaln(n + 1) - gammaln(asked + 1) - gammaln(n - asked + 1) - n * np.log(2)
    return float((asked - n / 2) @ np.exp(log_chance))


def two_source_switch_db(shaping: Shaping, n: int) -> float:
    """The energy that borrowing adds, by the paper's appendix: each p_i moves towards the other."""
    p = np.array(shaping.p)
    mixed = p + 2 * switch_overflow(n) / n * (p[::-1] - p)
    return float(10 * np.log10(Shaping(shaping.order, mixed).energy / shaping.energy))
