"""The demapper's kernels. They take 16 symbols at a time, from arrays of :func:`in_vectors`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.functions import exp, log
from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import writable
from sbps_sionna._base.jit.shuffles import gather, permute
from sbps_sionna._base.jit.simd import (
    WIDE,
    convert,
    equal,
    load,
    maximum,
    minimum,
    reinterpret,
    select,
    splat,
    store,
)
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna.channels.symbols import FARTHEST, LEAST_NO


@helper
def _clipped(y: Floats, t: int) -> Any:
    return maximum(minimum(load(y, t, WIDE), FARTHEST), -FARTHEST)


@helper
def _observed(y: Floats, no: Floats, t: int) -> tuple[Any, Any]:
    """The symbols and 1 / no. An erased symbol may be NaN, and becomes 0."""
    weight = 1.0 / maximum(load(no, t, WIDE), LEAST_NO)
    return select(equal(weight, 0.0), 0.0, _clipped(y, t)), weight


@helper
def _put(logits: Floats, t: int, logit: Any, signs: Floats, column: int) -> int:
    """Store 16 logits times the signs from ``column`` on, and give the next column.

    ``signs`` has one for each symbol of a block, and then the first 16 again.
    """
    store(logits, t, logit * load(signs, column, WIDE))
    n = len(signs) - WIDE
    return column + WIDE - (n if column + WIDE >= n else 0)


@helper
def _metric(table: Floats, at: int, values: Any, conditioned: bool, y: Any, weight: Any) -> Any:
    """A point's log posterior. ``table`` holds the point and its log prior at ``at + values``."""
    if conditioned:
        x, prior = gather(table, at, values), gather(table, at + 1, values)
    else:
        x, prior = splat(table[at], WIDE), splat(table[at + 1], WIDE)
    return prior + weight * x * (y - x * 0.5)


@kernel
def sum_points(
    table: Floats,
    count: int,
    y: Floats,
    no: Floats,
    known: Bits,
    metrics: Floats,
    signs: Floats,
    logits: Floats,
) -> None:
    """``count`` points have each value of the bit."""
    conditioned, column = len(table) > 4 * count, 0
    for t in range(0, len(y), WIDE):
        received, weight = _observed(y, no, t)
        values = convert(load(known, t, WIDE), np.int32) * (4 * count)
        logit, ratio = splat(0.0, WIDE), splat(1.0, WIDE)
        for bit in range(2):
            best, total = splat(-np.inf, WIDE), splat(0.0, WIDE)
            for i in range(count):
                at = 2 * (bit * count + i)
                metric = _metric(table, at, values, conditioned, received, weight)
                store(metrics, i * WIDE, metric)
                best = maximum(metric, best)
            for i in range(count):
                total = total + exp(load(metrics, i * WIDE, WIDE) - best)
            logit, ratio = best - logit, total / ratio
        column = _put(logits, t, logit + log(ratio), signs, column)


@kernel
def sum_levels(
    points: Floats, priors: Floats, y: tuple, no: tuple, masses: Floats, logits: Floats
) -> None:
    """Every label bit's logit on its own, a row each, with one exponential a point.

    The points are in the order of their labels, with a column for each of their one or two real
    parts. ``y`` and ``no`` have an array for each part. The logits reach about 80 nats.
    """
    half = np.float32(0.5)
    for t in range(0, len(y[0]), WIDE):
        (first, weight), best = _observed(y[0], no[0], t), splat(-np.inf, WIDE)
        second, other_weight = _observed(y[-1], no[-1], t)
        for i in range(len(points)):
            metric = priors[i] + weight * points[i, 0] * (first - half * points[i, 0])
            if len(y) == 2:
                metric = metric + other_weight * points[i, 1] * (second - half * points[i, 1])
            store(masses, i * WIDE, metric)
            best = maximum(metric, best)
        for at in range(0, len(masses), WIDE):
            store(masses, at, exp(load(masses, at, WIDE) - best))
        for level in range(len(logits)):  # neighbours differ in this bit, and are merged after it
            zeros = ones = splat(0.0, WIDE)
            for i in range(len(points) >> level + 1):
                zero, one = load(masses, 2 * i * WIDE, WIDE), load(masses, (2 * i + 1) * WIDE, WIDE)
                store(masses, i * WIDE, zero + one)
                zeros, ones = zeros + zero, ones + one
            store(logits, level * len(y[0]) + t, log(ones / zeros))


@kernel
def look_up(
    table: Floats,
    cells: int,
    scale: float,
    y: Floats,
    known: Bits,
    places: NDArray[np.int32],
    signs: Floats,
    logits: Floats,
) -> None:
    """The table holds a logit and its slope for each value and cell. End cells extrapolate.

    The two are read as one 64-bit word. A stretch of ``places`` is worked out before any is read,
    so that the loads do not wait for their addresses.
    """
    pairs, column = table.view(np.uint64), 0
    for start in range(0, len(y), len(places)):
        stop = min(start + len(places), len(y))
        for t in range(start, stop, WIDE):
            place = _clipped(y, t) * scale + cells / 2
            cell = convert(minimum(maximum(place, 0.0), cells - 1), np.int32)
            store(places, t - start, convert(load(known, t, WIDE), np.int32) * cells + cell)
            store(logits, t, place - convert(cell, np.float32))
        for t in range(start, stop, WIDE):
            pair = gather(pairs, 0, load(places, t - start, WIDE))
            logit = reinterpret(convert(pair, np.uint32), np.float32)
            slope = reinterpret(convert(pair >> 32, np.uint32), np.float32)
            column = _put(logits, t, logit + slope * load(logits, t, WIDE), signs, column)


@kernel
def straight(
    slopes: Floats, offsets: Floats, y: Floats, known: Bits, signs: Floats, logits: Floats
) -> None:
    """With one point for each value of the bit, the logit is a line in y. There are 16 at most."""
    column = 0
    for t in range(0, len(y), WIDE):
        values = convert(load(known, t, WIDE), np.int32)
        slope = permute(load(slopes, 0, WIDE), values)
        logit = permute(load(offsets, 0, WIDE), values) + slope * _clipped(y, t)
        column = _put(logits, t, logit, signs, column)


def in_vectors(array: np.ndarray) -> np.ndarray:
    """Flat, and padded to whole vectors."""
    flat = writable(array).reshape(-1)
    return np.pad(flat, (0, -len(flat) % WIDE)) if len(flat) % WIDE else flat
