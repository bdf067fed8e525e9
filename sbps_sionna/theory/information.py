"""Information rates of ASK over the Gaussian channel, in bits per real symbol.

``dist`` is a :class:`Constellation`, a :class:`Shaping` or M probabilities. ``snr_db`` and ``rate``
may be arrays. Where ``points`` is optional, the odd integers are meant.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna import validators
from sbps_sionna.theory.constellation import Constellation, Distribution, as_constellation
from sbps_sionna.theory.labeling import label_bits
from sbps_sionna.theory.limits import elementwise, shannon_snr_db, solve_snr_db
from sbps_sionna.theory.quadrature import GridChannel, noise_sigma
from sbps_sionna.theory.shaping import ask_points, entropy, level_count
from sbps_sionna.validators import Floats


def _channel(pmf: Floats, snr_db: float, points: Floats | None) -> GridChannel:
    points = ask_points(len(pmf)) if points is None else points
    return GridChannel(points, noise_sigma(points, pmf, snr_db))


def information_at(pmf: Floats, snr_db: float, points: Floats | None = None) -> float:
    """I(X;Y) without checks, for the optimisers."""
    return max(float(pmf @ _channel(pmf, snr_db, points).divergences(pmf)), 0.0)


def levels_at(pmf: Floats, snr_db: float, points: Floats) -> Floats:
    """Each level's information without checks."""
    channel, point = _channel(pmf, snr_db, points), np.arange(len(pmf))
    given_levels = [
        channel.mean_bits(pmf, channel.log_likelihood(pmf, point % 2**known))
        for known in range(level_count(len(pmf)) + 1)
    ]
    return np.maximum(np.diff(given_levels), 0)


def bit_equivocation(pmf: Floats, snr_db: float, points: Floats, labeling: str) -> float:
    """The sum of H(B_i|Y) over a label's bits, without checks."""
    channel = _channel(pmf, snr_db, points)
    output = channel.log_likelihood(pmf)
    return sum(
        entropy(np.bincount(bit, pmf))
        - channel.mean_bits(pmf, channel.log_likelihood(pmf, bit) - output)
        for bit in label_bits(len(pmf), labeling).T
    )


def rate_at(own: Constellation, snr_db: float, metric: str) -> float:
    """I(X;Y) for ``"mi"``, or the bit-metric rate for ``"bmd"``, without checks."""
    if metric == "mi":
        return information_at(own.pmf, snr_db, own.points)
    return max(own.entropy - bit_equivocation(own.pmf, snr_db, own.points, own.labeling), 0.0)


def mutual_information(dist: Distribution, snr_db: ArrayLike) -> Any:
    """The mutual information I(X;Y) of a real constellation on the Gaussian channel.

    It is the highest rate that any code reaches with these points and probabilities.

    Args:
        dist: The input distribution, as a :class:`Constellation`, or for evenly spaced points
            as a :class:`Shaping` or M probabilities.
        snr_db: The SNR in dB; a value or an array.

    Returns:
        Bits per real symbol, in the shape of ``snr_db``.

    >>> from sbps_sionna import Shaping
    >>> round(mutual_information(Shaping(32, [0.04, 0.24]), 17), 6)
    2.819527
    """
    own = as_constellation(dist)
    return elementwise(
        lambda snr: information_at(own.pmf, snr, own.points), validators.snrs_db(snr_db)
    )


def level_information(dist: Distribution, snr_db: ArrayLike) -> Floats:
    r"""The rate that each bit level can carry under multistage decoding on the Gaussian channel.

    For level i that is :math:`I(B_i; Y \mid B_1, \dots, B_{i-1})`. The labels are natural, whatever
    those of ``dist`` are. The m = log2(M) levels add up to :func:`mutual_information`.

    Args:
        dist: The input distribution, as a :class:`Constellation`, or for evenly spaced points
            as a :class:`Shaping` or M probabilities.
        snr_db: The SNR in dB; a value or an array.

    Returns:
        Bits per real symbol, ``(..., m)`` for SNRs ``(...)``, with the lowest level first.

    >>> from sbps_sionna import Shaping
    >>> level_information(Shaping(32, [0.04, 0.24]), 17).round(3).tolist()
    [0.013, 0.337, 0.951, 1.0, 0.519]
    """
    own, snrs = as_constellation(dist), validators.snrs_db(snr_db)
    rows = [levels_at(own.pmf, float(snr), own.points) for snr in snrs.flat]
    return np.array(rows).reshape(*snrs.shape, level_count(own.order))


def bmd_rate(dist: Distribution, snr_db: ArrayLike, labeling: str | None = None) -> Any:
    r"""The rate of bit-metric decoding on the Gaussian channel, where each bit is demapped alone.

    .. math:: R = [H(X) - \sum_i H(B_i \mid Y)]^+

    Args:
        dist: The input distribution, as a :class:`Constellation`, or for evenly spaced points
            as a :class:`Shaping` or M probabilities.
        snr_db: The SNR in dB; a value or an array.
        labeling: ``"gray"`` or ``"natural"``. Left out, it is a constellation's own, or Gray.

    Returns:
        Bits per real symbol, in the shape of ``snr_db``.

    >>> import sbps_sionna as sbps
    >>> uniform = sbps.Shaping.uniform(8)
    >>> [round(bmd_rate(uniform, 15, labeling), 2) for labeling in ("gray", "natural")]
    [2.34, 2.0]
    """
    own = as_constellation(dist, labeling)
    return elementwise(lambda snr: rate_at(own, snr, "bmd"), validators.snrs_db(snr_db))


def required_snr_db(dist: Distribution, rate: ArrayLike) -> Any:
    """The SNR at which a distribution's :func:`mutual_information` reaches a rate.

    Args:
        dist: The input distribution, as a :class:`Constellation`, or for evenly spaced points
            as a :class:`Shaping` or M probabilities.
        rate: Bits per real symbol, above 0 and below the entropy; a value or an array.

    Returns:
        The SNR in dB, in the shape of ``rate``.

    >>> import sbps_sionna as sbps
    >>> round(required_snr_db(sbps.Shaping.uniform(32), 3), 2)
    19.11
    """
    own = as_constellation(dist)
    # Points that coincide are one to the receiver.
    ceiling = entropy(np.bincount(np.unique(own.points, return_inverse=True)[1], own.pmf))

    def solve(one: float) -> float:
        if not 0 < one < ceiling - 1e-12:
            raise ValueError(
                f"rate must be above 0 and below the entropy, {ceiling:.6g} bits; got {one:g}"
            )
        return solve_snr_db(lambda snr: information_at(own.pmf, snr, own.points), one)

    return elementwise(solve, validators.reals("rate", rate))


def gap_db(dist: Distribution, rate: ArrayLike) -> Any:
    """How much more SNR a distribution needs for a rate than a Gaussian input does.

    This is the most that further shaping could gain at that rate, with ideal codes.

    Args:
        dist: The input distribution, as a :class:`Constellation`, or for evenly spaced points
            as a :class:`Shaping` or M probabilities.
        rate: Bits per real symbol, above 0 and below the entropy; a value or an array.

    Returns:
        The gap in dB, in the shape of ``rate``.

    >>> from sbps_sionna import Shaping
    >>> round(gap_db(Shaping.uniform(32), 3), 4)
    1.1158
    """
    return required_snr_db(dist, rate) - elementwise(shannon_snr_db, validators.reals("rate", rate))
