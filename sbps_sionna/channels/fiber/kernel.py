"""The split-step method on four periodic records at once, with a Fourier transform of its own.

A cell holds one sample of each record: X in the first four lanes, and Y in the others. So no
butterfly moves a value between lanes. The forward transform leaves the spectrum with the digits of
its bins reversed, and the backward one takes it so. Neither has to sort anything.
"""

import functools
import math

import numpy as np

from sbps_sionna._base.jit.functions import cos_and_sin
from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.pairs import Pair, get, power, put, scaled
from sbps_sionna._base.jit.shuffles import swapped_halves
from sbps_sionna._base.jit.simd import NARROW, WIDE, convert, load, store
from sbps_sionna._base.jit.vector import Vector
from sbps_sionna._base.validators import Floats, Ints

RECORDS = NARROW // 2
#: So many cells stay in the first cache. A record has this many samples, times a power of 4.
LEAF = 256


@functools.lru_cache(maxsize=8)
def twiddles(size: int) -> Floats:
    """For each pass of ``4 q`` cells, from row ``q`` on: w, w^2 and w^3 of each butterfly."""
    table = np.zeros((size // 2, 3), np.complex64)
    for quarter in 4 ** np.arange(size.bit_length() // 2):
        turns = np.outer(np.arange(quarter), [1, 2, 3]) / (4 * quarter)
        table[quarter : 2 * quarter] = np.exp(-2j * np.pi * turns)
    return table.view(np.float32)


@functools.lru_cache(maxsize=8)
def cells_of_bins(size: int) -> Ints:
    """The cell of each bin of the spectrum. It is also the bin of each cell."""
    return np.arange(size).reshape((4,) * (size.bit_length() // 2)).T.ravel()


@helper
def _turned(a: Pair, cosine: float, sine: float) -> Pair:
    return a[0] * cosine - a[1] * sine, a[0] * sine + a[1] * cosine


@helper
def _phasor(turns: Vector) -> Pair:
    """For any angle that is not negative."""
    return cos_and_sin(turns - convert(convert(turns + 0.5, np.int32), np.float32))


@helper
def _butterfly(a: Pair, b: Pair, c: Pair, d: Pair) -> tuple[Pair, Pair, Pair, Pair]:
    """The transform of four values."""
    even, odd = (a[0] + c[0], a[1] + c[1]), (b[0] + d[0], b[1] + d[1])
    near, far = (a[0] - c[0], a[1] - c[1]), (b[0] - d[0], b[1] - d[1])
    return (
        (even[0] + odd[0], even[1] + odd[1]),
        (near[0] + far[1], near[1] - far[0]),
        (even[0] - odd[0], even[1] - odd[1]),
        (near[0] - far[1], near[1] + far[0]),
    )


@helper
def _split(work: Floats, start: int, stop: int, quarter: int, table: Floats) -> None:
    """One pass of the forward transform."""
    for first in range(start, stop, 4 * quarter):
        for i in range(quarter):
            at, w = first + i, table[quarter + i]
            cells = get(work, at), get(work, at + quarter), get(work, at + 2 * quarter)
            a, b, c, d = _butterfly(*cells, get(work, at + 3 * quarter))
            put(work, at, a)
            put(work, at + quarter, _turned(b, w[0], w[1]))
            put(work, at + 2 * quarter, _turned(c, w[2], w[3]))
            put(work, at + 3 * quarter, _turned(d, w[4], w[5]))


@helper
def _merge(work: Floats, start: int, stop: int, quarter: int, table: Floats) -> None:
    """Its inverse, times 4."""
    for first in range(start, stop, 4 * quarter):
        for i in range(quarter):
            at, w = first + i, table[quarter + i]
            b = _turned(get(work, at + quarter), w[0], -w[1])
            c = _turned(get(work, at + 2 * quarter), w[2], -w[3])
            d = _turned(get(work, at + 3 * quarter), w[4], -w[5])
            a, d, c, b = _butterfly(get(work, at), b, c, d)
            put(work, at, a)
            put(work, at + quarter, b)
            put(work, at + 2 * quarter, c)
            put(work, at + 3 * quarter, d)


@kernel
def disperse(
    work: Floats,
    table: Floats,
    squares: Floats,
    turns: float,
    ends: tuple[bool, bool],
    scratch: Floats,
) -> None:
    """Turn each bin by ``turns`` times its entry of ``squares``, which is not negative.

    ``ends`` says whether the field comes as samples, and whether it leaves so. Otherwise it is a
    spectrum whose plain sum gives the samples. Each leaf is finished while it is in the cache.
    """
    size = len(squares)
    scale = 1 / size if ends[0] else 1.0
    for start in range(0, size, LEAF):
        cells = size
        while ends[0] and cells > 1:
            if start % cells == 0:
                _split(work, start, start + max(cells, LEAF), cells // 4, table)
            cells //= 4
        for at in range(0, LEAF, NARROW):
            cosine, sine = _phasor(load(squares, start + at, NARROW) * abs(turns))
            store(scratch, at, cosine * scale)
            store(scratch, LEAF + at, sine * math.copysign(scale, turns))
        for at in range(LEAF):
            put(work, start + at, _turned(get(work, start + at), scratch[at], scratch[LEAF + at]))
        cells, stop = 4, start + LEAF
        while ends[1] and cells <= size and stop % cells == 0:
            _merge(work, stop - max(cells, LEAF), stop, cells // 4, table)
            cells *= 4


@kernel
def kick(work: Floats, turns: float) -> None:
    """Turn each sample by ``turns`` times the power of its two polarisations."""
    for cell in range(len(work) // WIDE):
        field = get(work, cell)
        own = power(field)
        cosine, sine = _phasor((own + swapped_halves(own)) * turns)
        across = scaled(field, sine)
        put(work, cell, (field[0] * cosine - across[1], field[1] * cosine + across[0]))
