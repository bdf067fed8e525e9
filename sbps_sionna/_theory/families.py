"""The families of distributions that the paper compares itself with."""

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import ask_points, boltzmann
from sbps_sionna._theory.convex import best_on_cosets
from sbps_sionna._theory.distortion import Distorting
from sbps_sionna._theory.fading import Fades, fades_named
from sbps_sionna._theory.information import METRICS, information_at
from sbps_sionna._theory.parametric import FAMILIES, named_family, run_energies, shaped_levels
from sbps_sionna._theory.search import best_in_space, best_under_distortion, line_search, optimum
from sbps_sionna._theory.space import Bounds, Space


def _maxwell_boltzmann(order: int, levels: int, snr_db: float, fades: Fades) -> Constellation:
    energies, grid = run_energies(order, levels), np.linspace(0, np.arcsinh(4.0 * order**2), 64)
    best = line_search(
        lambda x: information_at(boltzmann(energies, np.sinh(x)), snr_db, fades), grid
    )
    return Constellation(ask_points(order), boltzmann(energies, np.sinh(best)))


def _product_starts(bits: int) -> list[Floats]:
    """It is not convex, so climb from each number of top bits that are as good as unused."""
    rising = [0.02, 0.1, 0.3, 0.4]
    ones = [
        ([1e-4] * unused + rising[first:] + [0.45] * bits)[:bits]
        for unused in range(bits)
        for first in range(3)
    ]
    return list(np.arcsin(np.sqrt([[0.5] * bits, *ones])))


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
    channel: str | Distorting = "awgn",
) -> Floats:
    r"""Find the best distribution of a named family for M-ASK.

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
        channel: ``"awgn"``, ``"rayleigh"`` for fades that the receiver knows, or a
            :class:`channels.Fiber`, by its Gaussian-noise model. There ``snr_db`` sets the launch
            power, and without it each distribution gets its own best one.

    Returns:
        The probabilities of the points -(M-1), ..., M-1, ``(M,)``.

    >>> from sbps_sionna import mutual_information
    >>> round(mutual_information(optimize_pmf(32, "maxwell-boltzmann", snr_db=24), 24), 5)
    3.9734
    """
    order, bounds = validators.order(order), Bounds(max_peak_db, max_kurtosis)
    shaped = shaped_levels(order, validators.choice("family", family, FAMILIES), levels)
    space = Space(named_family(order, family, shaped), False, bounds)
    is_plain = validators.choice("metric", metric, METRICS) == "mi" and not bounds
    if isinstance(channel, Distorting):
        return best_under_distortion(space, channel, snr_db, rate, metric).pmf.copy()
    fades, uniform = fades_named(channel), Constellation(ask_points(order))

    def best_at(snr: float) -> Constellation:
        if not is_plain:
            return best_in_space(space, snr, metric, fades)
        if family == "product":
            starts = _product_starts(space.family.features.shape[1])
            return best_in_space(space, snr, metric, fades, starts)
        if family == "maxwell-boltzmann":
            return _maxwell_boltzmann(order, shaped, snr, fades)
        return best_on_cosets(order, order >> shaped, 1, snr, fades)

    return optimum(best_at, uniform, snr_db, rate, metric, fades).pmf.copy()
