"""The kernels between a transmitter's symbols and a receiver's antennas.

Matrices are ``(blocks, antennas, layers, uses)``, and received values ``(blocks, antennas, uses)``.
"""

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.noise import complex_gaussian

# So many uses of all antennas stay in the cache.
_STRETCH = 256


@kernel
def _add_signal(h: np.ndarray, x: np.ndarray, deviations: Floats, y: np.ndarray) -> None:
    blocks, antennas, layers, period = h.shape
    for block in range(blocks):
        for antenna in range(antennas):
            for start in range(0, y.shape[2], period):
                out, deviation = y[block, antenna, start : start + period], deviations[block]
                for use in range(period):
                    out[use] *= deviation
                for layer in range(layers):
                    gains, symbols = h[block, antenna, layer], x[block, layer, start:]
                    for use in range(period):
                        out[use] += gains[use] * symbols[use]


def received(h: np.ndarray, x: np.ndarray, no: Floats, rng: np.random.Generator) -> np.ndarray:
    """H x and noise, for ``x`` of ``(blocks, layers, uses)``. A shorter ``h`` repeats."""
    y = complex_gaussian(rng, (*h.shape[:2], x.shape[2]))
    deviations = np.sqrt(np.broadcast_to(no, len(y)), dtype=np.float32)
    _add_signal(h, np.ascontiguousarray(x, np.complex64), deviations, y)
    return y


@helper
def _add_inner(column: np.ndarray, other: np.ndarray, sums: np.ndarray) -> None:
    for use in range(len(column)):
        sums[use] += np.conj(column[use]) * other[use]


@helper
def _take_off(column: np.ndarray, amounts: np.ndarray, other: np.ndarray) -> None:
    for use in range(len(column)):
        other[use] -= column[use] * amounts[use]


@kernel
def _whiten(y: np.ndarray, h: np.ndarray, ratios: Floats, sums: np.ndarray) -> None:
    """Row j of ``sums`` is for column j of [H, y]. A layer's own column changes last."""
    blocks, antennas, layers, count = h.shape
    one = np.float32(1)
    for block in range(blocks):
        for start in range(0, count, _STRETCH):
            some = slice(start, start + _STRETCH)
            ratio = ratios[block, some]
            for layer in range(layers):
                sums[:] = 0
                for antenna in range(antennas):
                    column = h[block, antenna, layer, some]
                    _add_inner(column, y[block, antenna, some], sums[layers])
                    for j in range(layers):
                        _add_inner(column, h[block, antenna, j, some], sums[j])
                factors = sums[layers + 1]
                for use in range(len(ratio)):
                    root = np.sqrt(one + ratio[use] * sums[layer, use].real)
                    factors[use] = ratio[use] / (root * (root + one))
                for j in range(layers + 1):
                    amounts = sums[j]
                    for use in range(len(ratio)):
                        amounts[use] *= factors[use].real
                for antenna in range(antennas):
                    column = h[block, antenna, layer, some]
                    _take_off(column, sums[layers], y[block, antenna, some])
                    for j in range(layer + 1, layer + 1 + layers):
                        _take_off(column, sums[j % layers], h[block, antenna, j % layers, some])


def whiten(y: np.ndarray, h: np.ndarray, no: Floats, distortion: Floats) -> None:
    """Change both in place, so that noise of covariance no I + distortion H H^H becomes no I.

    That is the product of one filter for each layer, which weakens its column's direction alone.
    """
    ratios = np.broadcast_to(distortion / no, (len(y), y.shape[2])).astype(np.float32, order="C")
    _whiten(y, h, ratios, np.empty((h.shape[2] + 2, _STRETCH), np.complex64))
