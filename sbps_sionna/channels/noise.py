"""Gaussian and exponential noise from raw random bits.

NumPy promises its bit generators' raw streams, and not what its distributions make of them. So
these are the package's own. A raw stream seeds 16 generators xoshiro256++ (Blackman and Vigna,
2021), one a lane. Box and Muller's (1958) method then takes 40 bits of each output for the radius,
which reach 7.5 standard deviations, and 24 for the angle.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.functions import cos_and_sin, log
from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.simd import WIDE, convert, load, minimum, square_root, store
from sbps_sionna._base.validators import Floats

Seeds = NDArray[np.uint64]


@helper
def _start(seeds: Seeds) -> tuple:
    a, b = load(seeds, 0, WIDE), load(seeds, WIDE, WIDE)
    return a, b, load(seeds, 2 * WIDE, WIDE), load(seeds, 3 * WIDE, WIDE)


@helper
def _rotated(bits: Any, count: int) -> Any:
    return bits << count | bits >> 64 - count


@helper
def _next(state: tuple) -> tuple[Any, tuple]:
    """64 bits a lane, and the next state."""
    a, b, c, d = state
    return _rotated(a + d, 23) + a, (a ^ b ^ d, a ^ b ^ c, a ^ c ^ b << 17, _rotated(b ^ d, 45))


@helper
def _exponential(bits: Any) -> Any:
    """-ln u, where u has the top 32 bits, and then the last 8."""
    high, low = convert(bits >> 32, np.uint32), convert(bits, np.int32) & 0xFF
    u = (convert(high, np.float32) + (convert(low, np.float32) + 0.5) * 2.0**-8) * 2.0**-32
    return 0.0 - log(minimum(u, 1.0))


@helper
def _gaussian_pair(bits: Any) -> tuple[Any, Any]:
    radius = square_root(2.0 * _exponential(bits))
    cosine, sine = cos_and_sin(convert(convert(bits, np.int32) >> 8, np.float32) * 2.0**-24)
    return radius * cosine, radius * sine


@kernel
def _gaussians(seeds: Seeds, deviation: float, out: Floats) -> None:
    state = _start(seeds)
    for at in range(0, len(out), 2 * WIDE):
        bits, state = _next(state)
        first, second = _gaussian_pair(bits)
        store(out, at, first * deviation)
        store(out, at + WIDE, second * deviation)


@kernel
def _exponentials(seeds: Seeds, mean: float, out: Floats) -> None:
    state = _start(seeds)
    for at in range(0, len(out), WIDE):
        bits, state = _next(state)
        store(out, at, _exponential(bits) * mean)


def _drawn(fill: Any, rng: np.random.Generator, shape: tuple[int, ...], scale: float) -> Floats:
    count = math.prod(shape)
    values = np.empty(count + -count % (2 * WIDE), np.float32)
    fill(rng.bit_generator.random_raw(4 * WIDE), scale, values)
    return values[:count].reshape(shape)


def gaussian(rng: np.random.Generator, shape: tuple[int, ...], deviation: float = 1.0) -> Floats:
    """float32 of mean 0."""
    return _drawn(_gaussians, rng, shape, deviation)


def exponential(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """float32 of mean 1."""
    return _drawn(_exponentials, rng, shape, 1.0)


def complex_gaussian(
    rng: np.random.Generator, shape: tuple[int, ...], deviation: float = 1.0
) -> NDArray[np.complex64]:
    """complex64 of mean 0, whose power is the square of ``deviation``."""
    return gaussian(rng, (*shape[:-1], 2 * shape[-1]), deviation / math.sqrt(2)).view(np.complex64)
