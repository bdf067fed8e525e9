"""Information rates in Gaussian noise, with or without fading, in bits per real symbol."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats, Ints
from sbps_sionna._constellations.constellation import (
    Constellation,
    Distribution,
    as_constellation,
    real_factor,
)
from sbps_sionna._constellations.labeling import as_numbers
from sbps_sionna._constellations.shaping import ask_points, entropy, level_count
from sbps_sionna._theory.fading import NO_FADES, Fades, fades_named
from sbps_sionna._theory.limits import elementwise, shannon_snr_db, solve_snr_db
from sbps_sionna._theory.quadrature import GridChannel, noise_sigma, plane_equivocations

METRICS = ("mi", "bmd")


def information_at(
    pmf: Floats, snr_db: float, fades: Fades = NO_FADES, points: Floats | None = None
) -> float:
    """I(X;Y) of rising points, by default the odd integers. It is unchecked, for the optimisers."""
    places = ask_points(len(pmf)) if points is None else points

    def at(snr_db: float) -> float:
        channel = GridChannel(places, noise_sigma(places, pmf, snr_db))
        return float(pmf @ channel.mean_bits(channel.log_weights - channel.log_likelihood(pmf)))

    return max(fades.mean(at, snr_db), 0.0)


def _informations(own: Constellation, snr_db: float, partitions: Ints) -> Floats:
    """I(C;Y) in bits a point for each row of ``partitions``, which gives each point's class C."""
    no = 10 ** (-snr_db / 10)
    if own.dimension == 2:
        entropies = [entropy(np.bincount(classes, own.pmf)) for classes in partitions]
        return entropies - plane_equivocations(own.points, own.pmf, no, partitions)
    rising = own.points.argsort(kind="stable")
    pmf, channel = own.pmf[rising], GridChannel(own.points[rising], no**0.5)
    output = channel.log_likelihood(pmf)
    densities = (channel.log_likelihood(pmf, one[rising]) - output for one in partitions)
    return np.array([pmf @ channel.mean_bits(density) for density in densities])


def levels_at(own: Constellation, snr_db: float) -> Floats:
    """Each level's information given those below, in bits a point, without checks."""
    levels, numbers = np.arange(own.labels.shape[1]), as_numbers(own.labels)
    if own.dimension == 1:
        numbers = own.points.argsort(kind="stable").argsort()
    below = _informations(own, snr_db, numbers % 2 ** (levels[:, None] + 1))
    return np.maximum(np.diff(below, prepend=0), 0)


def bit_equivocations(own: Constellation, snr_db: float) -> Floats:
    """H(B_i|Y) of each bit of a label, without checks."""
    bits = own.labels.T
    return [entropy(np.bincount(bit, own.pmf)) for bit in bits] - _informations(own, snr_db, bits)


def rate_at(own: Constellation, snr_db: float, metric: str, fades: Fades = NO_FADES) -> float:
    """I(X;Y) for ``"mi"``, or the bit-metric rate for ``"bmd"``, without checks."""
    own = real_factor(own)
    if metric == "bmd":
        doubt = fades.mean(lambda snr: bit_equivocations(own, snr).sum(), snr_db)
        return max(own.entropy - float(doubt) / own.dimension, 0.0)
    if own.dimension == 2:
        each = np.arange(own.order)[None]
        return max(float(fades.mean(lambda snr: _informations(own, snr, each)[0], snr_db)) / 2, 0.0)
    rising = own.points.argsort(kind="stable")
    return information_at(own.pmf[rising], snr_db, fades, own.points[rising])


def mutual_information(dist: Distribution, snr_db: ArrayLike, channel: str = "awgn") -> Any:
    """The mutual information I(X;Y) of a constellation.

    It is the highest rate that any code reaches with these points and probabilities.

    Args:
        dist: A :class:`Constellation`, or for an even ASK a :class:`Shaping` or M probabilities.
        snr_db: The SNR in dB; a value or an array.
        channel: ``"awgn"``, or ``"rayleigh"`` for fades that the receiver knows.

    Returns:
        Bits per real symbol, in the shape of ``snr_db``.

    >>> from sbps_sionna import Shaping
    >>> round(mutual_information(Shaping(32, [0.04, 0.24]), 17), 6)
    2.819527
    """
    own, fades = as_constellation(dist), fades_named(channel)
    return elementwise(lambda snr: rate_at(own, snr, "mi", fades), validators.snrs_db(snr_db))


def level_information(dist: Distribution, snr_db: ArrayLike, channel: str = "awgn") -> Floats:
    r"""The rate that each bit level can carry under multistage decoding.

    For level i that is :math:`I(B_i; Y \mid B_1, \dots, B_{i-1})`. On the line the labels are
    natural, whatever those of ``dist`` are; in the plane they are its own. The m = log2(M) levels
    add up to :func:`mutual_information`.

    Args:
        dist: A :class:`Constellation`, or for an even ASK a :class:`Shaping` or M probabilities.
        snr_db: The SNR in dB; a value or an array.
        channel: ``"awgn"``, or ``"rayleigh"`` for fades that the receiver knows.

    Returns:
        Bits per real symbol, ``(..., m)`` for SNRs ``(...)``, with the lowest level first.

    >>> from sbps_sionna import Shaping
    >>> level_information(Shaping(32, [0.04, 0.24]), 17).round(3).tolist()
    [0.013, 0.337, 0.951, 1.0, 0.519]
    """
    own, snrs, fades = as_constellation(dist), validators.snrs_db(snr_db), fades_named(channel)
    rows = [
        fades.mean(lambda at: levels_at(own, at), snr) / own.dimension
        for snr in snrs.ravel().tolist()
    ]
    return np.array(rows).reshape(*snrs.shape, level_count(own.order))


def bmd_rate(
    dist: Distribution, snr_db: ArrayLike, labeling: str | None = None, channel: str = "awgn"
) -> Any:
    r"""The rate of bit-metric decoding, where each bit is demapped alone.

    .. math:: R = [H(X) - \sum_i H(B_i \mid Y)]^+

    Args:
        dist: A :class:`Constellation`, or for an even ASK a :class:`Shaping` or M probabilities.
        snr_db: The SNR in dB; a value or an array.
        labeling: ``"gray"`` or ``"natural"``. Left out, it is a constellation's own, or Gray.
        channel: ``"awgn"``, or ``"rayleigh"`` for fades that the receiver knows.

    Returns:
        Bits per real symbol, in the shape of ``snr_db``.

    >>> import sbps_sionna as sbps
    >>> uniform = sbps.Shaping.uniform(8)
    >>> [round(bmd_rate(uniform, 15, labeling), 2) for labeling in ("gray", "natural")]
    [2.34, 2.0]
    """
    own, fades = as_constellation(dist, labeling), fades_named(channel)
    return elementwise(lambda snr: rate_at(own, snr, "bmd", fades), validators.snrs_db(snr_db))


def required_snr_db(
    dist: Distribution, rate: ArrayLike, metric: str = "mi", channel: str = "awgn"
) -> Any:
    """The SNR at which a distribution's information reaches a rate.

    Args:
        dist: A :class:`Constellation`, or for an even ASK a :class:`Shaping` or M probabilities.
        rate: Bits per real symbol, above 0 and below the entropy; a value or an array.
        metric: ``"mi"`` for :func:`mutual_information`, or ``"bmd"`` for :func:`bmd_rate`.
        channel: ``"awgn"``, or ``"rayleigh"`` for fades that the receiver knows.

    Returns:
        The SNR in dB, in the shape of ``rate``.

    >>> import sbps_sionna as sbps
    >>> round(required_snr_db(sbps.Shaping.uniform(32), 3), 2)
    19.11
    >>> round(required_snr_db(sbps.Constellation.qam(32), 2, "bmd"), 1)
    13.1
    """
    own, metric = real_factor(as_constellation(dist)), validators.choice("metric", metric, METRICS)
    # Points that coincide are one to the receiver.
    ceiling = entropy(np.bincount(np.unique(own.points, return_inverse=True)[1], own.pmf))
    ceiling, fades = ceiling / own.dimension, fades_named(channel)

    def solve(one: float) -> float:
        if not 0 < one < ceiling - 1e-12:
            raise ValueError(
                f"rate must be above 0 and below the entropy, {ceiling:.6g} bits; got {one:g}"
                + validators.halving_hint(one, ceiling)
            )
        return solve_snr_db(lambda snr: rate_at(own, snr, metric, fades), one)

    return elementwise(solve, validators.reals("rate", rate))


def gap_db(dist: Distribution, rate: ArrayLike, channel: str = "awgn") -> Any:
    """How much more SNR a distribution needs for a rate than a Gaussian input does.

    This is the most that further shaping could gain at that rate, with ideal codes.

    Args:
        dist: A :class:`Constellation`, or for an even ASK a :class:`Shaping` or M probabilities.
        rate: Bits per real symbol, above 0 and below the entropy; a value or an array.
        channel: ``"awgn"``, or ``"rayleigh"`` for fades that the receiver knows.

    Returns:
        The gap in dB, in the shape of ``rate``.

    >>> from sbps_sionna import Shaping
    >>> round(gap_db(Shaping.uniform(32), 3), 4)
    1.1158
    """
    needed, rates = required_snr_db(dist, rate, "mi", channel), validators.reals("rate", rate)
    return needed - elementwise(lambda one: shannon_snr_db(one, channel), rates)
