"""Shannon's two bounds of 1959 for the real Gaussian channel, and the normal approximation.

Both bounds are for code words of equal energy, and rest on one quantity: the probability that
noise turns a word by more than some angle.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, gammaincc, ndtr, ndtri, roots_legendre, xlogy

from sbps_sionna._base import validators
from sbps_sionna._base.validators import MAX_SNR_DB, MIN_SNR_DB, Floats
from sbps_sionna._theory.limits import capacity, elementwise, solve_snr_db

NORMAL, CONVERSE = "normal", "converse"
METHODS = NORMAL, CONVERSE, "achievability"
#: The least error rate that the bounds' quadratures are made for.
LEAST_BLER = 1e-12
# Standard deviations, for the trapezoid rule over a density that is Gaussian or nearly so.
_DEVIATIONS = np.linspace(-13, 13, 131)


def _legendre(count: int, stop: float) -> tuple[Floats, Floats]:
    nodes, weights = roots_legendre(count)
    return (nodes + 1) * stop / 2, weights * stop / 2


def _log_cap(log_sine: Floats, n: int) -> Floats:
    """The logarithm of the share of the sphere in n dimensions that lies within an angle."""
    root, weights = _legendre(64, 6.5)
    cosine = np.sqrt(-np.expm1(2 * log_sine[:, None] - 2 * root**2 / (n - 1)))
    integral = (2 * root * np.exp(-(root**2)) / cosine) @ weights
    return (n - 1) * log_sine + np.log(integral / (n - 1)) - betaln((n - 1) / 2, 0.5)


def _tangents(log_shares: Floats, n: int) -> Floats:
    """Those of the angles whose caps have these shares, each under a half."""
    low, high = log_shares / (n - 1) - 1, np.zeros_like(log_shares)
    for _ in range(50):
        middle = (low + high) / 2
        is_small = _log_cap(middle, n) < log_shares
        low, high = np.where(is_small, middle, low), np.where(is_small, high, middle)
    return np.exp(low) / np.sqrt(-np.expm1(2 * low))


def _turned_further(tangents: Floats, n: int, snr_db: float) -> Floats:
    """The probability that noise across a word exceeds the tangent times the length along it.

    Of those two variables, the one whose integrand is smooth is integrated numerically.
    """
    length, tangent = np.sqrt(n * 10 ** (snr_db / 10)), tangents[:, None]
    if tangents.max() < 1:
        along, density = np.maximum(length + _DEVIATIONS, 0), np.exp(-(_DEVIATIONS**2) / 2)
        return gammaincc((n - 1) / 2, (along * tangent) ** 2 / 2) @ density / density.sum()
    across = np.maximum(np.sqrt(n - 2) + _DEVIATIONS / np.sqrt(2), 0)
    log_density = xlogy(n - 2, across) - across**2 / 2
    density = np.exp(log_density - log_density.max())
    return ndtr(across / tangent - length) @ density / density.sum()


@functools.lru_cache(maxsize=64)
def _cones(rate: float, n: int, method: str) -> tuple[Floats, Floats]:
    """The tangents of the angles that a bound averages over, and their weights.

    The converse has the one cone that holds 1/M of the sphere. Integrated by parts, the union
    bound E[min(1, (M - 1) share)] is the mean over cones of exp(-t)/(M - 1), with t exponential.
    """
    if rate * n < 2:
        raise ValueError(f"rate * n must be at least 2 bits for a bound; got {rate * n:g}")
    nats = rate * n * np.log(2)
    if method == CONVERSE:
        return _tangents(np.array([-nats]), n), np.ones(1)
    t, weights = _legendre(64, 12 - np.log(LEAST_BLER))
    return _tangents(-nats - np.log(-np.expm1(-nats)) - t, n), weights * np.exp(-t)


def _spread(snr_db: float, n: int) -> float:
    """sqrt(V/n) in bits, V being the channel's dispersion."""
    snr = 10 ** (snr_db / 10)
    return float(np.sqrt(snr * (snr + 2) / (2 * n)) / (snr + 1) / np.log(2))


def finite_length_bler(rate: float, n: int, snr_db: float, method: str = NORMAL) -> float:
    """The block error rate that :func:`finite_length_snr_db` maps to ``snr_db``."""
    if method == NORMAL:
        return float(ndtr((rate - capacity(snr_db) - np.log2(n) / (2 * n)) / _spread(snr_db, n)))
    tangents, weights = _cones(rate, n, method)
    return float(_turned_further(tangents, n, snr_db) @ weights)


def _bound_snr_db(rate: float, n: int, bler: float, method: str) -> float:
    def surprise(snr_db: float) -> float:
        return -np.log(max(finite_length_bler(rate, n, snr_db, method), 1e-300))

    validators.number("rate", rate, 0, 13)
    if not surprise(MIN_SNR_DB) <= -np.log(bler) <= surprise(MAX_SNR_DB):
        raise ValueError(
            f"rate must need from {MIN_SNR_DB:g} to {MAX_SNR_DB:g} dB at n = {n} and a block error "
            f"rate of {bler:g}; got {rate:g}"
        )
    return solve_snr_db(surprise, -np.log(bler))


def finite_length_snr_db(rate: ArrayLike, n: int, bler: float, method: str = NORMAL) -> Any:
    r"""The SNR that the best code of a finite length needs on the real Gaussian channel.

    All three methods assume code words of equal energy. Shaped links keep only their mean
    energy, so the converse does not strictly bind them.

    Args:
        rate: Bits per real symbol; a value or an array.
        n: Real symbols in a block.
        bler: The block error rate; for a bound, at least 1e-12.
        method: ``"converse"``: no code needs less, by Shannon's cone packing (1959).
            ``"achievability"``: some code needs no more, by the random-coding union bound.
            ``"normal"``: the approximation of Polyanskiy, Poor and Verdú (2010), which is no
            bound: :math:`R = C - \sqrt{V/n}\, Q^{-1}(\mathrm{bler}) + \log_2 n / (2n)`.

    Returns:
        The SNR in dB, in the shape of ``rate``.

    >>> [round(finite_length_snr_db(1, 64, 1e-2, method), 3) for method in METHODS]
    [6.645, 6.391, 6.61]
    """
    n, bler = validators.block_length(n, validators.MAX_SLOT), validators.probability("bler", bler)
    rates = validators.reals("rate", rate)
    if validators.choice("method", method, METHODS) != NORMAL:
        bler = validators.number("bler", bler, LEAST_BLER, 1)
        return elementwise(lambda one: _bound_snr_db(one, n, bler, method), rates)

    def approximate(snr_db: float) -> float:
        return capacity(snr_db) + _spread(snr_db, n) * ndtri(bler) + np.log2(n) / (2 * n)

    return elementwise(lambda r: solve_snr_db(approximate, validators.positive("rate", r)), rates)
