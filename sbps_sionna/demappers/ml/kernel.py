"""The detector's kernel. Each lane runs one search, and those of like size run side by side.

A search tries every pair of a real and an imaginary point in its root's window. For each, the other
layers are sliced softly, one after another, and each passes on its mean and its variance. That
corrects the pair's first guess. A pair outside the window keeps its first guess, which is right on
average, so no bit lacks a rival and no logit needs clipping.

A window's point i lies in *slot* i modulo the window's size, which is the same for all lanes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base.jit import pairs
from sbps_sionna._base.jit.functions import exp, log
from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.shuffles import gather
from sbps_sionna._base.jit.simd import (
    NARROW,
    WIDE,
    convert,
    less,
    load,
    maximum,
    minimum,
    select,
    splat,
    store,
)
from sbps_sionna._base.validators import Floats
from sbps_sionna.demappers.ml.searches import MIDDLES, SIZE, WIDEST, first_guess, prepare
from sbps_sionna.demappers.ml.slicer import Slicer, row_of, sliced

#: The uses whose searches are sorted together.
STRETCH = 256
# Weights are divided by e to this power, so that none is above 1.
_HEADROOM = 20.0
# These floors keep products of weights from becoming denormal, which is slow.
_LEAST_GUESS, _LEAST_OUTSIDE = -50.0, 1e-6


class Memory(NamedTuple):
    """The kernel's scratch arrays. All but the first four have one vector in each last row."""

    work: Floats
    searches: Floats
    #: The searches' numbers, from the smallest window to the largest; and a count for each size.
    order: np.ndarray
    counts: np.ndarray
    #: The rows of the running searches.
    rows: Floats
    #: ``(2, M, lanes)``: each part's first guesses, and then one part's masses.
    guesses: Floats
    masses: Floats
    #: ``(2, 3, WIDEST, lanes)``: each slot's distance from the mean, first guess and sum.
    slots: Floats


@helper
def _sort(sizes: Floats, order: np.ndarray, counts: np.ndarray) -> None:
    counts[:] = 0
    for size in sizes:
        counts[int(size) + 1] += 1
    for size in range(WIDEST):
        counts[size + 1] += counts[size]
    for number in range(len(sizes)):
        order[counts[int(sizes[number])]] = number
        counts[int(sizes[number])] += 1
    order[len(sizes) : len(sizes) + WIDE] = order[len(sizes) - 1]


@helper
def _cell(rows: Floats, layers: int, i: int, j: int) -> tuple[Any, Any]:
    at = 2 * (i * (layers + 1) + j) * WIDE
    return load(rows, at, WIDE), load(rows, at + WIDE, WIDE)


@helper
def _given_root(rows: Floats, layers: int, i: int, step: tuple) -> tuple[Any, Any]:
    return pairs.plus_product(_cell(rows, layers, i, layers), _cell(rows, layers, i, 0), step)


@helper
def _correction(slicer: Slicer, rows: Floats, layers: int, root: tuple) -> Any:
    """The log of the factor on a first guess, for a root that lies so far from its mean."""
    row = row_of(slicer, _cell(rows, layers, 1, 1)[0])
    total, step, doubt = sliced(slicer, row, _given_root(rows, layers, 1, root))
    if layers == 2:
        return total
    l21, d2 = _cell(rows, layers, 2, 1), _cell(rows, layers, 2, 2)[0]
    m2 = pairs.plus_product(_given_root(rows, layers, 2, root), l21, step)
    c2 = d2 + pairs.power(l21) * doubt
    more, next_step, next_doubt = sliced(slicer, row_of(slicer, c2), m2)
    if layers == 3:
        return total + more
    l31, l32, d3 = (
        _cell(rows, layers, 3, 1),
        _cell(rows, layers, 3, 2),
        _cell(rows, layers, 3, 3)[0],
    )
    shared = pairs.plus_inner(pairs.scaled(l32, d2), l21, pairs.scaled(l31, doubt))
    gain = pairs.scaled(shared, 1.0 / c2)
    m3 = pairs.plus_product(_given_root(rows, layers, 3, root), l31, step)
    c3 = (
        d3
        + pairs.power(l32) * d2
        + pairs.power(l31) * doubt
        + pairs.power(gain) * (next_doubt - c2)
    )
    last = sliced(slicer, row_of(slicer, maximum(c3, d3)), pairs.plus_product(m3, gain, next_step))
    return total + more + last[0]


@helper
def _is_inside(start: Any, size: int, i: int) -> int:
    return less((start + (size - 1) / 2 - i) * (start + (size - 1) / 2 - i), size * size / 4)


@helper
def _open(points: Floats, own: Memory, layers: int, part: int, size: int) -> tuple[Any, Any, Any]:
    """Fill a part's slots. Gives the window's start, and the weights outside it and in all."""
    order, m = points.shape[1], load(own.rows, (2 * layers + part) * WIDE, WIDE)
    sharpness, best = 0.5 / load(own.rows, 0, WIDE), splat(-np.inf, WIDE)
    start = load(own.rows, (MIDDLES + part) * WIDE, WIDE) - (size - 1) / 2
    start = convert(convert(minimum(maximum(start, 0.0), order - size), np.int32), np.float32)
    for i in range(order):
        best = maximum(best, first_guess(points, i, m, sharpness))
    outside = total = splat(0.0, WIDE)
    slot = 0
    for i in range(order):
        guess = maximum(first_guess(points, i, m, sharpness) - best, _LEAST_GUESS)
        lanes, weight = _is_inside(start, size, i), exp(guess)
        store(own.guesses, (part * order + i) * WIDE, weight)
        outside, total = outside + select(lanes, 0.0, weight), total + weight
        at = (3 * part * WIDEST + slot) * WIDE
        store(own.slots, at, select(lanes, points[0, i] - m, load(own.slots, at, WIDE)))
        at += WIDEST * WIDE
        store(own.slots, at, select(lanes, guess, load(own.slots, at, WIDE)))
        store(own.slots, at + WIDEST * WIDE, splat(0.0, WIDE))
        slot = slot + 1 if slot + 1 < size else 0
    return start, maximum(outside, _LEAST_OUTSIDE), total


@helper
def _try_all(slicer: Slicer, own: Memory, layers: int, size: int) -> None:
    slots, step = own.slots, WIDEST * WIDE
    for a in range(0, size * WIDE, WIDE):
        total, guess = splat(0.0, WIDE), load(slots, step + a, WIDE) - _HEADROOM
        for b in range(3 * step, 3 * step + size * WIDE, WIDE):
            root = load(slots, a, WIDE), load(slots, b, WIDE)
            logs = guess + load(slots, step + b, WIDE) + _correction(slicer, own.rows, layers, root)
            weight = exp(minimum(logs, 0.0))
            store(slots, 2 * step + b, load(slots, 2 * step + b, WIDE) + weight)
            total = total + weight
        store(slots, 2 * step + a, total)


@helper
def _add_up(
    own: Memory, places: np.ndarray, part: int, size: int, start: Any, other: tuple
) -> None:
    """Each point's mass, in its place. ``other`` is what ``_open`` gave for the other part."""
    slot = 0
    for i in range(len(places)):
        lanes = _is_inside(start, size, i)
        untried = select(lanes, other[1], other[2]) * math.exp(-_HEADROOM)
        guess = load(own.guesses, (part * len(places) + i) * WIDE, WIDE)
        tried = load(own.slots, ((3 * part + 2) * WIDEST + slot) * WIDE, WIDE)
        mass = guess * untried + select(lanes, tried, splat(0.0, WIDE))
        store(own.masses, places[i] * WIDE, mass)
        slot = slot + 1 if slot + 1 < size else 0


@helper
def _to_logits(masses: Floats, order: int, count: int) -> None:
    """Those of ``count`` points, or of so many bits from masses in their labels' order, behind."""
    for row in range(count):
        if count == order:
            ratio = load(masses, row * WIDE, WIDE)
        else:  # neighbours differ in this bit, and are merged after it
            zeros = ones = splat(0.0, WIDE)
            for at in range(0, (order >> row + 1) * WIDE, WIDE):
                zero, one = load(masses, 2 * at, WIDE), load(masses, 2 * at + WIDE, WIDE)
                store(masses, at, zero + one)
                zeros, ones = zeros + zero, ones + one
            ratio = ones / zeros
        store(masses, (order + row) * WIDE, log(ratio))


@kernel
def detect(
    known: Floats, points: Floats, places: np.ndarray, slicer: Slicer, own: Memory, out: Floats
) -> None:
    """Fill ``out``, ``(logits of a symbol, uses, layers, 2)``. There are at least eight uses.

    ``points`` has them in rising order, and below each its log prior plus half its square.
    """
    layers, uses, order = len(known), known.shape[3], len(places)
    for begin in range(0, uses, STRETCH):
        first = min(begin, uses - NARROW)
        count = min(STRETCH, uses - first)
        for root in range(layers):
            for start in range(0, count, NARROW):
                at = min(start, count - NARROW)
                prepare(known, first + at, root, points, own.work, own.searches, root * count + at)
        _sort(own.searches[SIZE, : layers * count], own.order, own.counts)
        for batch in range(0, layers * count, WIDE):
            numbers = load(own.order, batch, WIDE)
            for row in range(SIZE):
                i, j = divmod(row // 2, layers + 1)
                if row >= MIDDLES or (i < layers and (2 * j + row % 2 <= 2 * i or j == layers)):
                    store(
                        own.rows,
                        row * WIDE,
                        gather(own.searches, row * own.searches.shape[1], numbers),
                    )
            size = int(own.searches[SIZE, own.order[batch + WIDE - 1]])
            windows = _open(points, own, layers, 0, size), _open(points, own, layers, 1, size)
            _try_all(slicer, own, layers, size)
            for part in range(2):
                _add_up(own, places, part, size, windows[part][0], windows[1 - part])
                _to_logits(own.masses, order, len(out))
                for lane in range(WIDE):
                    layer, use = divmod(np.uint32(own.order[batch + lane]), np.uint32(count))
                    for row in range(len(out)):
                        out[row, first + use, layer, part] = own.masses[(order + row) * WIDE + lane]
