"""Prepares the detector's searches: one for each layer of each use, with that layer as its *root*.

A search needs the covariance of the symbols as L D L^H, with the root first and then always the
layer that is surest, given those before it. It is a column of ``searches``, whose rows are the
cells of a matrix: L below the diagonal, D on it and the mean behind it, each as a real and an
imaginary part. The last rows give the *window*, the root's points that are worth trying. All is
scaled for real symbols of power 1.
"""

import math
from typing import Any

import numpy as np

from sbps_sionna._base.jit import pairs
from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.simd import NARROW, less, load, maximum, minimum, select, splat, store
from sbps_sionna._base.validators import Floats

#: The rows that hold the middle of the real part's window, of the imaginary part's, and the size.
MIDDLES, SIZE = 40, 42
ROWS = SIZE + 1
#: A window has the points within so many nats of the best, but no more than ``WIDEST`` a side.
_DEPTH, WIDEST = 6.0, 12
_LEAST_VARIANCE = 1e-12


@helper
def first_guess(points: Floats, i: int, m: Any, sharpness: Any) -> Any:
    """A point's log weight while the other layers count as Gaussian. ``sharpness`` is 1 / 2c."""
    distance = points[0, i] - m
    return points[1, i] - distance * distance * sharpness


@helper
def _exchange(work: Floats, a: int, b: int, lanes: int) -> None:
    for at in range(0, 2 * NARROW, NARROW):
        here, there = 2 * NARROW * a + at, 2 * NARROW * b + at
        first, second = load(work, here, NARROW), load(work, there, NARROW)
        store(work, here, select(lanes, second, first))
        store(work, there, select(lanes, first, second))


@helper
def _factorise(layers: int, work: Floats) -> None:
    width = layers + 1
    for k in range(layers):
        for i in range(k + 1, layers if k else 0):
            lanes = less(pairs.get(work, i * width + i)[0], pairs.get(work, k * width + k)[0])
            for j in range(width):
                _exchange(work, i * width + j, k * width + j, lanes)
            for j in range(k, layers):
                _exchange(work, j * width + i, j * width + k, lanes)
        pivot = maximum(pairs.get(work, k * width + k)[0], _LEAST_VARIANCE)
        pairs.put(work, k * width + k, (pivot, pivot))
        for i in range(k + 1, layers):
            factor = pairs.scaled(pairs.get(work, i * width + k), 1.0 / pivot)
            pairs.put(work, i * width + k, factor)
            for j in range(k + 1, layers):
                old, pivot_row = pairs.get(work, i * width + j), pairs.get(work, k * width + j)
                pairs.put(work, i * width + j, pairs.minus_product(old, factor, pivot_row))


@helper
def _window(points: Floats, m: Any, sharpness: Any) -> tuple[Any, Any]:
    """Its first and its last point."""
    best, first, last = splat(-np.inf, NARROW), splat(points.shape[1], NARROW), splat(0.0, NARROW)
    for i in range(points.shape[1]):
        best = maximum(best, first_guess(points, i, m, sharpness))
    for i in range(points.shape[1]):
        lanes = less(best - _DEPTH, first_guess(points, i, m, sharpness))
        first, last = select(lanes, minimum(first, i), first), select(lanes, i, last)
    return minimum(first, last), last


@helper
def prepare(
    known: Floats, at: int, root: int, points: Floats, work: Floats, searches: Floats, column: int
) -> None:
    """Eight columns, for the uses from ``at`` on. ``known`` is from ``matrices.posterior``."""
    layers, width, _, uses = known.shape
    for i in range(layers):
        for j in range(width):
            row, other = (root + i) % layers, layers if j == layers else (root + j) % layers
            start = 2 * (row * width + other) * uses + at
            value = load(known, start, NARROW), load(known, start + uses, NARROW)
            pairs.put(work, i * width + j, pairs.scaled(value, math.sqrt(1 + (j == layers))))
    _factorise(layers, work)
    count, sharpness = searches.shape[1], 0.5 / pairs.get(work, 0)[0]
    for row in range(2 * layers * width):
        store(searches, row * count + column, load(work, row * NARROW, NARROW))
    size = splat(2.0, NARROW)
    for part in range(2):
        first, last = _window(points, load(work, (2 * layers + part) * NARROW, NARROW), sharpness)
        store(searches, (MIDDLES + part) * count + column, (first + last + 1.0) * 0.5)
        size = maximum(size, last - first + 1.0)
    store(searches, SIZE * count + column, minimum(size, WIDEST))
