"""The native engine on NumPy arrays."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna import validators
from sbps_sionna.jit.threads import map_blocks
from sbps_sionna.links.demapper import FARTHEST
from sbps_sionna.links.design import LinkDesign, payload_link
from sbps_sionna.links.scheme import Scheme
from sbps_sionna.links.sign_bit import look_up
from sbps_sionna.theory.shaping import unit_points
from sbps_sionna.validators import Bits, Floats

# The random streams of stored results depend on this size.
_CHUNK_SYMBOLS = 2**18


def chunk_blocks(n: int) -> int:
    """The blocks that a simulation sends at once: a multiple of the decoders' 16 lanes."""
    return _CHUNK_SYMBOLS // n // 16 * 16


def modulate(link: Scheme, points: Bits) -> Floats:
    """Point numbers as float32 symbols of unit power."""
    return look_up(unit_points(link.pmf).astype(np.float32), points)


def transmit(design: LinkDesign, bits: ArrayLike) -> Floats:
    """Real symbols ``(..., n)`` of mean power 1, as float32, for bits ``(..., k)``."""
    link = payload_link(design)
    checked = validators.bits("bits", bits, link.k)
    return map_blocks(lambda rows: modulate(link, link.send_rows(rows)), checked)


def observation(y: ArrayLike, no: ArrayLike, n: int) -> tuple[Floats, float | Floats]:
    """Checked float32 symbols, and their noise: one float, or an array of their shape."""
    symbols = validators.reals("y", y)
    validators.last_axis("y", symbols.shape, n)
    noise = validators.variances("no", no)
    aligned = noise.reshape(validators.noise_shape(noise.shape, symbols.shape))
    with np.errstate(over="ignore"):
        symbols, each = symbols.astype(np.float32, copy=False), aligned.astype(np.float32)
    if symbols.size and np.isnan(symbols.min()) and (np.isnan(symbols) & (each < np.inf)).any():
        raise ValueError("y must hold numbers, unless no is infinite there; got nan")
    if noise.size and noise.min() == noise.max() <= FARTHEST:
        return symbols, float(each.flat[0])
    return symbols, np.broadcast_to(each, symbols.shape)


def apply_receiver(function: Callable[..., Bits], n: int, y: ArrayLike, no: ArrayLike) -> Bits:
    """Check an observation, and run a function of its rows on all cores."""
    symbols, noise = observation(y, no, n)
    if isinstance(noise, np.ndarray):
        return map_blocks(function, symbols, noise)
    return map_blocks(lambda rows: function(rows, noise), symbols)


def receive(design: LinkDesign, y: ArrayLike, no: ArrayLike) -> Bits:
    """Bits ``(..., k)`` from real symbols ``(..., n)``.

    ``no`` is the noise variance 1/SNR: a scalar, one value a block or one a symbol. Infinity
    erases a symbol.
    """
    link = payload_link(design)
    return apply_receiver(link.receive_rows, link.n, y, no)
