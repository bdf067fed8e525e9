"""What is known of the symbols x behind y = H x + noise, if they are taken as Gaussian.

A *use* is one matrix H, with one symbol on each layer. Arrays have the uses along their last axis,
and the kernels take eight at a time. They compute in float64, since H^H H squares a matrix's
condition number.
"""

from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.jit import pairs
from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.simd import (
    NARROW,
    WIDE,
    convert,
    equal,
    full,
    less,
    load,
    maximum,
    select,
    store,
)
from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.symbols import LEAST_NO

# A layer of which the equaliser passes less than this share is erased.
_LEAST_GAIN = 1e-12


class Uses(NamedTuple):
    """Contiguous arrays, with the complex ones viewed as float32."""

    #: ``(blocks, antennas, uses)``.
    y: Floats
    #: ``(blocks, antennas, layers, uses)``.
    h: Floats
    #: ``(blocks, uses)``.
    no: Floats

    @property
    def layers(self) -> int:
        """The symbols of a use."""
        return self.h.shape[2]


def uses_of(y: np.ndarray, no: Any, h: np.ndarray) -> Uses:
    """From an observation's ``(blocks, uses, antennas)`` and ``(blocks, uses, antennas, layers)``.

    A block has at least eight, with erased ones added. The package's own channels store their
    arrays in this order, so nothing is copied.
    """
    noise = validators.variances("no", no)
    noise = noise.reshape(validators.noise_shape(noise.shape, y.shape))
    if noise.shape[2] > 1:  # each antenna has its own
        scale = np.maximum(noise, LEAST_NO) ** -0.5
        y, h = np.where(scale > 0, y, 0) * scale, h * scale[..., None]
        noise = np.ones((1, 1, 1))
    with np.errstate(over="ignore"):
        arrays = [np.moveaxis(one, 1, -1).astype(np.complex64, copy=False) for one in (y, h)]
        each = np.broadcast_to(noise[..., 0], y.shape[:2]).astype(np.float32, order="C")
    if (missing := NARROW - y.shape[1]) > 0:
        arrays = [np.pad(one, [(0, 0)] * (one.ndim - 1) + [(0, missing)]) for one in arrays]
        each = np.pad(each, [(0, 0), (0, missing)], constant_values=np.inf)
    received, matrices = (
        np.require(one, requirements=["C", "W"]).view(np.float32) for one in arrays
    )
    return Uses(received, matrices, each)


@helper
def _normal_equations(
    layers: int, y: Floats, h: Floats, no: Floats, block: int, at: int, work: Floats
) -> None:
    """[I + H^H H / no, H^H y / no], a row for each layer. [H, y] lies behind it in ``work``."""
    antennas, count = h.shape[1], no.shape[1]
    width, zero = layers + 1, full(0.0, NARROW, np.float64)
    weight = 1.0 / maximum(convert(load(no, block * count + at, NARROW), np.float64), LEAST_NO)
    for antenna in range(antennas):
        row, first = block * antennas + antenna, (layers + antenna) * width
        for j in range(layers):
            pairs.put(work, first + j, pairs.load_complex(h, (row * layers + j) * count + at))
        pairs.put(work, first + layers, pairs.load_complex(y, row * count + at))
    for i in range(layers):
        for j in range(i, width):
            total = zero, zero
            for first in range(layers * width, (layers + antennas) * width, width):
                a, b = pairs.get(work, first + i), pairs.get(work, first + j)
                total = pairs.plus_inner(total, a, b)
            real, imaginary = pairs.scaled(total, weight)
            if j == layers:  # an erased use may hold NaN
                is_erased = equal(weight, 0.0)
                real, imaginary = select(is_erased, 0.0, real), select(is_erased, 0.0, imaginary)
            else:
                pairs.put(work, j * width + i, pairs.conjugate((real, imaginary)))
            pairs.put(work, i * width + j, (real + (i == j), imaginary))


@helper
def _solve(layers: int, work: Floats) -> None:
    """Gauss-Jordan elimination in place. It leaves [covariance of x, mean of x]."""
    width, zero = layers + 1, full(0.0, NARROW, np.float64)
    for k in range(layers):
        # No pivot of I + H^H H / no is under 1, but for rounding.
        inverse = 1.0 / maximum(1.0, pairs.get(work, k * width + k)[0])
        pairs.put(work, k * width + k, (zero + 1.0, zero))
        for cell in range(k * width, (k + 1) * width):
            pairs.put(work, cell, pairs.scaled(pairs.get(work, cell), inverse))
        for i in range(layers):
            if i != k:
                factor = pairs.get(work, i * width + k)
                pairs.put(work, i * width + k, (zero, zero))
                for j in range(width):
                    old, pivot_row = pairs.get(work, i * width + j), pairs.get(work, k * width + j)
                    pairs.put(work, i * width + j, pairs.minus_product(old, factor, pivot_row))


@kernel
def _posterior(y: Floats, h: Floats, no: Floats, each: tuple, work: Floats, out: Floats) -> None:
    (blocks, count), layers = no.shape, len(each)
    for block in range(blocks):
        for start in range(0, count, NARROW):
            at = min(start, count - NARROW)
            _normal_equations(layers, y, h, no, block, at, work)
            _solve(layers, work)
            for row in range(2 * layers * (layers + 1)):
                store(out, (row * blocks + block) * count + at, load(work, row * NARROW, NARROW))


@kernel
def _equalise(
    y: Floats, h: Floats, no: Floats, each: tuple, work: Floats, x: Floats, noise: Floats
) -> None:
    (blocks, count), layers = no.shape, len(each)
    for block in range(blocks):
        for start in range(0, count, NARROW):
            at = min(start, count - NARROW)
            _normal_equations(layers, y, h, no, block, at, work)
            _solve(layers, work)
            for i in range(layers):
                variance = pairs.get(work, i * (layers + 1) + i)[0]
                inverse = 1.0 / maximum(_LEAST_GAIN, 1.0 - variance)
                mean = pairs.get(work, i * (layers + 1) + layers)
                left = select(less(1.0 - variance, _LEAST_GAIN), np.inf, variance * inverse)
                pairs.put(work, i * (layers + 1), pairs.scaled(mean, inverse))
                store(work, (i * (layers + 1) + 1) * WIDE, left)
                for lane in range(NARROW):
                    first, symbol = i * (layers + 1) * WIDE + lane, (at + lane) * layers + i
                    x[block, 2 * symbol], x[block, 2 * symbol + 1] = (
                        work[first],
                        work[first + NARROW],
                    )
                    noise[block, symbol] = work[first + WIDE]


def _scratch(uses: Uses) -> tuple[tuple[int, ...], Floats]:
    """A tuple's length is part of its type, so the kernels' loops over the layers are unrolled."""
    cells = (uses.layers + uses.h.shape[1]) * (uses.layers + 1)
    return tuple(range(uses.layers)), aligned(cells * WIDE, np.float64)


def posterior(uses: Uses) -> Floats:
    """``(layers, layers + 1, 2, blocks * uses)``: the covariance of x, and then its mean.

    The third axis has the real and the imaginary part.
    """
    out = np.empty((uses.layers, uses.layers + 1, 2, uses.no.size), np.float32)
    _posterior(*uses, *_scratch(uses), out)
    return out


def lmmse(y: np.ndarray, no: Any, h: np.ndarray) -> tuple[np.ndarray, Floats]:
    """The unbiased estimate of each symbol and its noise variance, ``(blocks, uses * layers)``."""
    uses = uses_of(y, no, h)
    shape, size = (len(y), uses.no.shape[1] * uses.layers), y.shape[1] * uses.layers
    x, noise = np.empty(shape, np.complex64), np.empty(shape, np.float32)
    _equalise(*uses, *_scratch(uses), x.view(np.float32), noise)
    return x[:, :size], noise[:, :size]
