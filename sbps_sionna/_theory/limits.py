"""The capacity of the real Gaussian channel, and the SNR at which a rate is reached."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._base import validators
from sbps_sionna._base.validators import MAX_SNR_DB, MIN_SNR_DB, Floats
from sbps_sionna._theory.fading import fades_named


def elementwise(function: Callable[[float], float], values: Floats) -> Any:
    """Apply a scalar function: a float for a scalar, else an array of the same shape."""
    result = np.array([function(float(value)) for value in values.flat]).reshape(values.shape)
    return result if values.ndim else float(result)


def solve_snr_db(information: Callable[[float], float], rate: float) -> float:
    """The SNR at which ``information`` reaches ``rate``."""
    from scipy.optimize import brentq  # slow to import, and simulations do without it

    least, most = information(MIN_SNR_DB), information(MAX_SNR_DB)
    if not least <= rate <= most:
        raise ValueError(
            f"rate must be from {least:.6g} to {most:.6g} bits, which take {MIN_SNR_DB:g} and "
            f"{MAX_SNR_DB:g} dB; got {rate:g}"
        )
    return float(brentq(lambda snr: information(snr) - rate, MIN_SNR_DB, MAX_SNR_DB, xtol=1e-9))


def capacity(snr_db: ArrayLike, channel: str = "awgn") -> Any:
    r"""Shannon's capacity of the real Gaussian channel, which no input distribution exceeds.

    .. math:: C = \frac12 \log_2(1 + \mathrm{SNR})

    Args:
        snr_db: The SNR in dB; a value or an array.
        channel: ``"awgn"``, or ``"rayleigh"`` for the mean over fades that the receiver knows.

    Returns:
        Bits per real symbol, in the shape of ``snr_db``. A QAM symbol carries twice that.

    >>> capacity(0)
    0.5
    """
    snrs, fades = validators.snrs_db(snr_db), fades_named(channel)
    return elementwise(lambda snr: fades.mean(_gaussian_rate, snr), snrs)


def _gaussian_rate(snr_db: float) -> float:
    return np.log1p(10 ** (snr_db / 10)) / np.log(4)


def shannon_snr_db(rate: float, channel: str = "awgn") -> float:
    """The SNR whose capacity is ``rate``."""
    if channel != "awgn":
        return solve_snr_db(lambda snr: capacity(snr, channel), rate)
    return float(10 * np.log10(np.expm1(rate * np.log(4))))
