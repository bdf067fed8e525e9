"""Density evolution for polar codes, in the reciprocal channel approximation.

A channel is known by the mean of its Gaussian LLR. Means add where a bit is repeated. In an XOR
those of the reciprocal channels add, whose information is 1 less the channel's own.
"""

import functools

import numpy as np
from scipy.special import logsumexp, ndtr

from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.polar.information_sets import shortened_bits

#: The mean LLR of a bit that is known.
CERTAIN = 1e6
# Channels are rounded to this, so that their rankings can be kept.
_STEP_DB = 0.02


@functools.cache
def _tables() -> tuple[Floats, Floats, Floats]:
    """Over ln(mean): ln of the reciprocal channel's mean, and the logit of I(X;L)."""
    log_means = np.linspace(np.log(1e-4), np.log(CERTAIN), 1500)
    means = np.exp(log_means)[:, None]
    # By symmetry, E[f(L)] is an integral over positive L alone, whose tail is exponential.
    reach = np.minimum(means + 12 * np.sqrt(2 * means), 90)
    llr = (np.arange(400) + 0.5) / 400 * reach
    log_density = -((llr - means) ** 2) / (4 * means) - np.log(4 * np.pi * means) / 2
    log_density += np.log(reach / 400) + np.log1p(np.exp(-llr))
    wrong = 1 / (1 + np.exp(llr))
    entropy = -(wrong * np.log2(wrong) + (1 - wrong) * np.log1p(-wrong) / np.log(2))
    log_entropy = logsumexp(log_density + np.log(entropy), axis=1)
    logits = np.log(-np.expm1(log_entropy)) - log_entropy
    # Below the table the information is proportional to the mean.
    reciprocal = np.interp(-logits, logits, log_means) + np.minimum(-logits - logits[0], 0)
    return log_means, reciprocal, logits


def equivalent_mean(information: Floats, equivocation: Floats) -> Floats:
    """The mean LLR of the Gaussian binary channel with that information a bit."""
    log_means, _, logits = _tables()
    return np.exp(np.interp(np.log(information / equivocation), logits, log_means))


def error_rate(means: Floats) -> Floats:
    """How often the sign of the LLR is wrong."""
    return ndtr(-np.sqrt(means / 2))


def bit_channels(means: Floats) -> Floats:
    """The mean LLR of each input bit under successive cancellation, from the code bits'."""
    log_means, reciprocal, _ = _tables()
    rows = np.clip(means, 1e-4, CERTAIN)[None]
    while rows.shape[1] > 1:
        a, b = np.split(rows, 2, axis=1)
        joined = np.logaddexp(*(np.interp(np.log(x), log_means, reciprocal) for x in (a, b)))
        xor = np.exp(np.interp(-joined, -reciprocal, log_means))
        rows = np.stack([xor, np.minimum(a + b, CERTAIN)], axis=1).reshape(-1, a.shape[1])
    return rows[:, 0]


@functools.lru_cache(maxsize=1024)
def _ranking(n: int, step: int) -> tuple[np.ndarray, Floats]:
    shortened = shortened_bits(n)
    means = bit_channels(np.where(shortened, CERTAIN, 10 ** (step * _STEP_DB / 10)))
    usable = np.flatnonzero(~shortened)[::-1]
    ranking = usable[np.argsort(-means[usable], kind="stable")]
    return ranking.astype(np.uint16), np.append(0, np.cumsum(error_rate(means[ranking])))


def ranked_channels(n: int, quality_db: float) -> tuple[np.ndarray, Floats]:
    """At that mean LLR: the usable bit channels, best first, and SC's errors for each k."""
    return _ranking(n, round(min(max(quality_db, -40), 25) / _STEP_DB))
