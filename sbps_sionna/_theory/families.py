"""The families of distributions that the paper compares itself with."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import ask_points, level_count
from sbps_sionna._theory.ascent import best_in_space
from sbps_sionna._theory.convex import best_in_family, coset_family
from sbps_sionna._theory.information import METRICS, information_at
from sbps_sionna._theory.parametric import FAMILIES, named_family, shaped_levels
from sbps_sionna._theory.search import line_search, optimum
from sbps_sionna._theory.space import Bounds, Space


def maxwell_boltzmann(order: int, sharpness: float, levels: int | None = None) -> Floats:
    """p(x) ~ exp(-sharpness (x/M)^2), flat below the top ``levels`` bits of the amplitude."""
    width = 1 if levels is None else max(order >> (levels + 1), 1)
    energies = ((ask_points(order) / order) ** 2).reshape(-1, width).mean(axis=1)
    return softmax(-sharpness * np.repeat(energies, width))


def product_pmf(order: int, ones: Floats) -> Floats:
    """A uniform sign, and amplitude bits that are 1 with the probabilities ``ones``, top first."""
    half = np.ones(1)
    for one in ones:
        half = np.kron(half, [1 - one, one])
    half = np.repeat(half, order // 2 // len(half))
    return np.concatenate([half[::-1], half]) / (2 * half.sum())


def _maxwell_boltzmann(order: int, levels: int, snr_db: float) -> Floats:
    def pmf(x: float) -> Floats:
        return maxwell_boltzmann(order, np.sinh(x), levels)

    grid = np.linspace(0, np.arcsinh(4.0 * order**2), 64)
    return pmf(line_search(lambda x: information_at(pmf(x), snr_db), grid))


def _product(order: int, levels: int, snr_db: float) -> Floats:
    """Not convex, so climb from each number of top bits that are as good as unused."""
    shaped = min(levels, level_count(order) - 1)

    def loss(angles: Floats) -> float:
        return -information_at(product_pmf(order, np.sin(angles) ** 2), snr_db)

    rising = [0.02, 0.1, 0.3, 0.4]
    starts = [
        ([1e-4] * unused + rising[first:] + [0.45] * shaped)[:shaped]
        for unused in range(shaped)
        for first in range(3)
    ]
    climbs = [
        minimize(loss, np.arcsin(np.sqrt(start)), method="BFGS", options={"gtol": 1e-7})
        for start in [[0.5] * shaped, *starts]
    ]
    return product_pmf(order, np.sin(min(climbs, key=lambda climb: climb.fun).x) ** 2)


def _conditional(order: int, levels: int, snr_db: float) -> Floats:
    return best_in_family(coset_family(order, order >> levels, 1), snr_db)


_SOLVERS: dict[str, Callable[[int, int, float], Floats]] = {
    "maxwell-boltzmann": _maxwell_boltzmann,
    "product": _product,
    "conditional": _conditional,
    "sign-bit": _conditional,
    "optimal": _conditional,
}


def optimize_pmf(
    order: int,
    family: str,
    *,
    snr_db: float | None = None,
    rate: float | None = None,
    levels: int | None = None,
    metric: str = "mi",
    max_peak_db: float | None = None,
    max_kurtosis: float | None = None,
) -> Floats:
    r"""Find the best distribution of a named family for M-ASK on the Gaussian channel.

    The best has the highest rate at ``snr_db``, or needs the least SNR for ``rate``. The families
    are those that Corlay and Gresset's paper compares sign-bit shaping with:

    ``"maxwell-boltzmann"``
        :math:`p(x) \propto e^{-\nu x^2}`. Labels are a uniform sign and the amplitude in natural
        binary; the pmf is flat over the amplitude bits that are not shaped.
    ``"product"``
        The paper's method 1, with those same labels: independent amplitude bits.
    ``"conditional"``
        The paper's method 2, with natural labels: each shaped bit depends on all below it.
    ``"sign-bit"``
        Standard sign-bit shaping: ``"conditional"`` with one level, or M/4 steps.
    ``"optimal"``
        Any pmf: ``"conditional"`` with all levels.

    Args:
        order: M, the number of ASK points.
        family: One of the names above.
        snr_db: The SNR in dB to optimise for; give this or ``rate``.
        rate: The bits per real symbol to optimise for.
        levels: The number of shaped bit levels, from the top; all of them if left out.
        metric: ``"mi"`` for I(X;Y), or ``"bmd"`` for the rate of bit-metric decoding with Gray
            labels.
        max_peak_db: A bound in dB on the outermost point's power over the mean power.
        max_kurtosis: A bound on E[x^4] / E[x^2]^2 of a real symbol.

    Returns:
        The probabilities of the points -(M-1), ..., M-1, ``(M,)``.

    >>> from sbps_sionna import mutual_information
    >>> round(mutual_information(optimize_pmf(32, "maxwell-boltzmann", snr_db=24), 24), 5)
    3.9734
    """
    order, bounds = validators.order(order), Bounds(max_peak_db, max_kurtosis)
    solve = _SOLVERS[validators.choice("family", family, FAMILIES)]
    shaped, metric = (
        shaped_levels(order, family, levels),
        validators.choice("metric", metric, METRICS),
    )

    def best_at(snr: float) -> Constellation:
        if metric == "mi" and not bounds:
            return Constellation(ask_points(order), solve(order, shaped, snr))
        return best_in_space(Space(named_family(order, family, shaped), False, bounds), snr, metric)

    return optimum(best_at, order, snr_db, rate, metric).pmf.copy()
