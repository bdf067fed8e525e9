"""How often the levels that have no code are decided wrongly."""

import numpy as np
from scipy.special import logsumexp, ndtr

from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation

# Thresholds are looked for on so many values a point, and up to so many deviations beyond them.
_DENSITY, _REACH = 16, 12


def _logits(own: Constellation, sigma: float, level: int, y: Floats) -> Floats:
    """A natural label bit's logit for each value of the bits below it, ``(values, len(y))``."""
    points = own.points[:, None]
    metrics = np.log(own.pmf + 1e-300)[:, None] + points * (y - points / 2) / sigma**2
    zero, one = logsumexp(metrics.reshape(-1, 2, 2**level, len(y)), axis=0)
    return one - zero


def _thresholds(logits: Floats, y: Floats) -> Floats:
    rows, cells = np.nonzero(np.diff(logits > 0))
    before, after = logits[rows, cells], logits[rows, cells + 1]
    return y[cells] + (y[cells + 1] - y[cells]) * before / (before - after)


def symbol_error_rate(own: Constellation, levels: list[int], snr_db: float) -> float:
    """The probability that any of ``levels`` is wrong, each given the true bits below it.

    The thresholds of all levels cut the axis into cells, each of which is right or wrong for a
    point. Their Gaussian probabilities are exact far into the tails.
    """
    sigma, point = 10 ** (-snr_db / 20), np.arange(own.order)
    beyond = own.points[-1] + np.linspace(0, _REACH * sigma, 2 * _REACH + 1)[1:]
    y = np.r_[-beyond[::-1], own.points[-1] * np.linspace(-1, 1, _DENSITY * own.order), beyond]
    found = [_thresholds(_logits(own, sigma, level, y), y) for level in levels]
    edges = np.unique(np.concatenate([y[[0, -1]], *found]))
    middles, wrong = (edges[1:] + edges[:-1]) / 2, np.zeros((own.order, len(edges) - 1), bool)
    for level in levels:
        decided = _logits(own, sigma, level, middles)[point % 2**level] > 0
        wrong |= decided != (point >> level & 1)[:, None]
    edges[[0, -1]] = -np.inf, np.inf
    reach = (edges - own.points[:, None]) / sigma
    masses = np.where(reach[:, :-1] > 0, -np.diff(ndtr(-reach)), np.diff(ndtr(reach)))
    return float(own.pmf @ (masses * wrong).sum(axis=1))
