"""Carries a list's paths from one level's code to the next.

A path is its code bits on all levels so far: one number a symbol, its ``value``, with one bit a
level. Paths of equal value at a symbol see the same logit there, so the demapper runs once for
each value and not for each path.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.simd import (
    NARROW,
    align_stack,
    convert,
    equal,
    less,
    load,
    maximum,
    minimum,
    select,
    splat,
    store,
)
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._codes.polar.paths import (
    PACKED,
    VACANT,
    Paths,
    allocate,
    known_lanes,
    lane_count,
    lanes_of,
    origins_of,
    take,
    word_at,
)
from sbps_sionna._codes.polar.tables import LLR_LIMIT, PolarTables, on_code_bits
from sbps_sionna._codes.polar.walk import decode_paths

Syndromes = NDArray[np.int32]


class Survivors(NamedTuple):
    """Each block's paths, one a lane."""

    #: ``(blocks, n * lanes)``.
    values: Bits
    #: ``(blocks, lanes)``: -ln of each path's probability, and its share of the CRC's syndrome.
    metrics: Floats
    syndromes: Syndromes


def start(blocks: int, n: int, list_size: int) -> Survivors:
    """One path a block."""
    lanes = lane_count(list_size)
    metrics = np.full((blocks, lanes), VACANT, np.float32)
    metrics[:, 0] = 0
    return Survivors(
        np.zeros((blocks, n * lanes), np.uint8), metrics, np.zeros(metrics.shape, np.int32)
    )


def syndrome_columns(code: PolarTables, columns: NDArray[np.integer]) -> Syndromes:
    """What each sent bit adds to a syndrome, given what each information bit does."""
    table = np.zeros(len(code.prior), np.int32)
    table[code.info] = columns
    return on_code_bits(table)[code.sent]


@helper
def _enter(code: PolarTables, logits: Floats, values: Bits, lanes: int, paths: Paths) -> None:
    root = paths.llrs[len(code.prior) * lanes :]
    if len(code.sent) < len(code.prior):
        for j in range(len(code.prior)):
            for first in range(0, lanes, NARROW):
                store(root, j * lanes + first, splat(code.prior[j], NARROW))
    for t in range(len(code.sent)):
        for first in range(0, lanes, NARROW):
            own = convert(load(values, t * lanes + first, NARROW), np.int32)
            logit = splat(logits[0, t], NARROW)
            for value in range(1, len(logits)):
                logit = select(equal(own, value), logits[value, t], logit)
            llr = 0.0 - maximum(minimum(logit, LLR_LIMIT), -LLR_LIMIT)
            store(root, code.sent[t] * lanes + first, llr)


@helper
def _leave(
    code: PolarTables,
    columns: Syndromes,
    weight: int,
    values: Bits,
    syndromes: Syndromes,
    lanes: int,
    paths: Paths,
) -> None:
    """Each survivor takes over its parent's value and syndrome, and adds its code word."""
    old = paths.llrs
    for at in range(0, len(values), NARROW):
        store(old, at, load(values, at, NARROW))
    for first in range(0, lanes, NARROW):
        store(paths.row, first, load(syndromes, first, NARROW))
    for first in range(0, lanes, NARROW):
        parents = origins_of(paths, len(paths.origins) - 1, first)
        syndrome = convert(take(paths.row, 0, parents, lanes), np.int32)
        for t in range(len(code.sent)):
            value = convert(take(old, t * lanes, parents, lanes), np.int32)
            words = load(paths.words, word_at(code.sent[t], lanes) + first, NARROW)
            ones = less(words << (~code.sent[t] & PACKED - 1), 0)
            store(values, t * lanes + first, select(ones, value + weight, value))
            syndrome = select(ones, syndrome ^ columns[t], syndrome)
        store(syndromes, first, syndrome)


@kernel
def _extend(
    code: PolarTables,
    columns: Syndromes,
    logits: Floats,
    alive: Survivors,
    list_size: int,
    known: tuple,
    paths: Paths,
) -> None:
    align_stack()
    lanes = lanes_of(paths, known)
    for block in range(len(logits)):
        values, metrics = alive.values[block], alive.metrics[block]
        _enter(code, logits[block], values, lanes, paths)
        for first in range(0, lanes, NARROW):
            store(paths.metrics, first, load(metrics, first, NARROW))
        decode_paths(code, paths, list_size, lanes, 0)
        for first in range(0, lanes, NARROW):
            store(metrics, first, load(paths.metrics, first, NARROW))
        _leave(code, columns, logits.shape[1], values, alive.syndromes[block], lanes, paths)


def extend(
    code: PolarTables, columns: Syndromes, logits: Floats, alive: Survivors, list_size: int
) -> None:
    """Take the paths through one more code, whose bits become the values' next higher ones.

    ``logits`` is ``(blocks, values, n)``, and ``columns`` comes from :func:`syndrome_columns`.
    """
    paths = allocate(len(code.prior), list_size)
    _extend(
        code, columns, np.ascontiguousarray(logits), alive, list_size, known_lanes(list_size), paths
    )


def winners(alive: Survivors) -> tuple[Bits, NDArray[np.bool_]]:
    """The values of each block's likeliest path whose syndrome is 0, else of its likeliest."""
    rejected = (alive.syndromes != 0) | (alive.metrics > VACANT / 2)
    (blocks, lanes), path = rejected.shape, np.lexsort((alive.metrics, rejected))[:, 0]
    rows = np.arange(blocks)
    return alive.values.reshape(blocks, -1, lanes)[rows, :, path], ~rejected[rows, path]
