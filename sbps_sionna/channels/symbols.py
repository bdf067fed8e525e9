"""Real symbols as QAM and back, and the checks of what a receiver is given."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats

#: Received values are clipped here, in units of the signal's RMS.
FARTHEST = 1e6
#: Less noise than this (120 dB), or none, is demapped as this much.
LEAST_NO = 1e-12
_ROOT_2 = np.float32(np.sqrt(2))
#: One noise variance for all symbols, or an array of their shape.
Noise = float | Floats


def pair_up(x: Floats) -> NDArray[np.complex64]:
    """Real symbols as QAM of the same power: each pair is one symbol's real and imaginary part."""
    return np.ascontiguousarray(x / _ROOT_2, np.float32).view(np.complex64)


def split_pairs(y: np.ndarray) -> Floats:
    """The inverse of :func:`pair_up`."""
    return np.ascontiguousarray(y, np.complex64).view(np.float32) * _ROOT_2


def twice(values: Floats) -> Floats:
    """Each float32 of the last axis twice: ``repeat``, at a tenth of its time."""
    return np.multiply(values.view(np.uint32), 2**32 + 1, dtype=np.uint64, order="C").view(
        np.float32
    )


def checked_symbols(y: ArrayLike, no: ArrayLike, n: int) -> tuple[Floats, Noise]:
    """``n`` checked float32 symbols a block, from real or complex ones, and their noise."""
    qam = np.iscomplexobj(y)
    given = np.asarray(y) if qam else validators.reals("y", y)
    span = 2 if validators.qam(qam, n) else 1
    validators.last_axis("complex y" if qam else "y", given.shape, n // span)
    noise = validators.variances("no", no)
    aligned = noise.reshape(validators.noise_shape(noise.shape, given.shape))
    with np.errstate(over="ignore"):
        symbols = split_pairs(given) if qam else given.astype(np.float32, copy=False)
        each = aligned.astype(np.float32, copy=False)
    if each.shape[-1] > 1:
        each = twice(each) if qam else each
    if symbols.size and np.isnan(symbols.min()) and (np.isnan(symbols) & (each < np.inf)).any():
        raise ValueError("y must hold numbers, unless no is infinite there; got nan")
    if noise.size and noise.min() == noise.max() <= FARTHEST:
        return symbols, float(each.flat[0])
    return symbols, np.broadcast_to(each, symbols.shape)
