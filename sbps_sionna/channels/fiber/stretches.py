"""The nonlinear noise that short stretches of symbols give themselves, for choosing among them."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.jit.pairs import get, load_complex, plus_inner, power, put, scaled
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.shuffles import swapped_halves
from sbps_sionna._base.jit.simd import NARROW, WIDE, splat, store
from sbps_sionna._base.validators import Floats, Ints
from sbps_sionna.channels.fiber.channel import Fiber, transceiver_of
from sbps_sionna.channels.fiber.kernel import LEAF, RECORDS, cells_of_bins, disperse, kick, twiddles
from sbps_sionna.channels.fiber.solver import bin_squares

# Candidates are ranked as well by a quarter of the solver's steps, and by 2 samples a symbol.
_COARSER, _OVERSAMPLING = 0.25, 2


class _Route(NamedTuple):
    """A stretch's way through the fibre and back."""

    table: Floats
    squares: Floats
    #: For each bin of the symbols' spectrum: its two cells, and the pulse's filter in each.
    cells: Ints
    gains: Floats
    #: In turns, as the kernels take them. The last dispersion undoes all others.
    dispersions: Floats
    kicks: Floats


@kernel
def _noises(spectra: Floats, route: _Route, work: Floats, scratch: Floats, out: Floats) -> None:
    """For each row of spectra, ``(bins, 2 * RECORDS)``: what one gain leaves unexplained."""
    table, squares, cells, gains, dispersions, kicks = route
    for group in range(len(spectra)):
        work[:] = 0
        for at in range(len(cells)):
            for side in range(2):
                put(
                    work,
                    cells[at, side],
                    scaled(load_complex(spectra[group], at * NARROW), gains[at, side]),
                )
        for step in range(len(dispersions)):
            disperse(
                work, table, squares, dispersions[step], (step > 0, step < len(kicks)), scratch
            )
            if step < len(kicks):
                kick(work, kicks[step])
        sent = wrong = splat(0.0, NARROW)
        cross = sent, sent
        for at in range(len(cells)):
            x = load_complex(spectra[group], at * NARROW)
            a, b = (
                scaled(get(work, cells[at, 0]), gains[at, 0]),
                scaled(get(work, cells[at, 1]), gains[at, 1]),
            )
            error = a[0] + b[0] - x[0], a[1] + b[1] - x[1]
            sent, wrong, cross = sent + power(x), wrong + power(error), plus_inner(cross, x, error)
        cross = cross[0] + swapped_halves(cross[0]), cross[1] + swapped_halves(cross[1])
        explained = power(cross) / (sent + swapped_halves(sent) + 1e-30)
        store(out, group * NARROW, wrong + swapped_halves(wrong) - explained)


@functools.lru_cache(maxsize=16)
def _route(fiber: Fiber, slots: int) -> _Route:
    line, comb, *_ = transceiver_of(fiber)
    comb, size = comb._replace(channels=1), LEAF
    while size < _OVERSAMPLING * slots:
        size *= 4
    # Later spans mix a stretch with its neighbours, of which nothing is known here.
    reach = slots / max(2 * math.pi * abs(line.beta2) * comb.baud**2 * line.length, 1e-9)
    line = line._replace(spans=max(min(line.spans, round(reach)), 1))
    watts, (bins, pulse) = 1e-3 * 10 ** (fiber.best_launch_dbm() / 10), comb.pulse(slots)
    steps, gains = line.steps(comb.band, watts, _COARSER), np.zeros(2 * slots, np.float32)
    gains[bins], sides = pulse, np.arange(slots)[:, None] - np.array([0, slots])
    gaps = line.gaps(steps).ravel()
    dispersions = (
        np.append(gaps, -gaps.sum()) * math.pi * line.beta2 * (comb.baud * size / slots) ** 2
    )
    kicks = np.tile(steps.weights, line.spans) * line.kerr * watts / 2 / (2 * math.pi)
    cells = cells_of_bins(size)[sides]
    return _Route(twiddles(size), bin_squares(size), cells, gains[sides], dispersions, kicks)


def nonlinear_noise(fiber: Fiber, symbols: Floats) -> Floats:
    """For each row of real symbols, sent alone and periodically at about the best power."""
    count, route = len(symbols), _route(fiber, slots := symbols.shape[1] // 4)
    padded = np.zeros((count + -count % RECORDS, 4 * slots), np.float32)
    np.multiply(symbols, 0.5**0.5, out=padded[:count])
    lanes = padded.view(np.complex64).reshape(-1, RECORDS, slots, 2).transpose(0, 2, 3, 1)
    spectra = fft.fft(np.ascontiguousarray(lanes), axis=1, norm="forward", overwrite_x=True)
    work, scratch = aligned(len(route.squares) * WIDE), np.empty(2 * LEAF, np.float32)
    out = np.empty((len(spectra), 2, RECORDS), np.float32)
    _noises(spectra.reshape(len(spectra), -1).view(np.float32), route, work, scratch, out.ravel())
    return out[:, 0].ravel()[:count]
