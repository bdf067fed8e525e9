"""The memory of a list decoder, which is vectorised across the paths of one block.

A row holds one value a path, in ``lanes`` = 8 or a multiple of 16 floats. The LLRs of the current
subtree of ``size`` bits are the rows ``size`` to ``2 size``; decided code bits are rows of +1
and -1. Cloning a path copies no rows. It only notes, for each stage of the tree, which lane
that stage's rows were written in, and the next reader permutes the lanes as it loads.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit import simd
from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.rows import Words, aligned
from sbps_sionna._base.jit.shuffles import joined, permute
from sbps_sionna._base.jit.simd import NARROW, WIDE, load
from sbps_sionna._base.validators import Floats

#: The metric of a lane that holds no path.
VACANT = 1e30


class Paths(NamedTuple):
    """The memory of a list decoder."""

    llrs: Floats
    signs: Floats
    metrics: Floats
    #: ``(stages, lanes)``: the lane in which each path's rows of a stage were written.
    origins: NDArray[np.int32]
    #: The metric that each path would have after a flip, and the position of that flip.
    rivals: Floats
    weakest: Floats
    #: ``(lanes, 1 + flips)``: how many bits of this subtree each path has flipped, and which.
    flips: NDArray[np.int32]
    row: Floats


def lane_count(list_size: int) -> int:
    """The list size, rounded up to whole vectors."""
    return NARROW if list_size <= NARROW else -(-list_size // WIDE) * WIDE


def allocate(length: int, list_size: int) -> Paths:
    """Memory for lists up to ``list_size`` on a mother code of ``length`` bits."""
    lanes = lane_count(list_size)
    return Paths(
        llrs=aligned(2 * length * lanes),
        signs=aligned(length * lanes),
        metrics=aligned(lanes),
        origins=np.zeros((length.bit_length(), lanes), np.int32),
        rivals=aligned(lanes),
        weakest=aligned(lanes),
        flips=np.zeros((lanes, lanes + 1), np.int32),
        row=aligned(max(lanes, WIDE)),
    )


@helper
def take(values: Floats, row: int, origins: Any, at: int, lanes: int) -> Any:
    """Eight paths' values from a row that was written in other lanes."""
    wanted = load(origins, at, NARROW)
    taken = permute(load(values, row, NARROW), wanted)
    for first in range(NARROW, lanes, NARROW):
        part = permute(load(values, row + first, NARROW), wanted)
        taken = simd.select(simd.less(wanted, first), taken, part)
    return taken


@helper
def wide_origins(paths: Paths, stage: int, first: int, lanes: int) -> Any:
    """Those of 16 lanes. For a list of 8, that is two rows."""
    if lanes > NARROW:
        return load(paths.origins[stage], first, WIDE)
    own = load(paths.origins[stage], 0, NARROW)
    return joined(own, own + NARROW)


@helper
def take_wide(values: Floats, row: int, wanted: Any, span: int) -> Any:
    """:func:`take` for 16 lanes, out of the ``span`` values from ``row`` on."""
    taken = permute(load(values, row, WIDE), wanted)
    for first in range(WIDE, span, WIDE):
        part = permute(load(values, row + first, WIDE), wanted)
        taken = simd.select(simd.less(wanted, first), taken, part)
    return taken


@helper
def is_wide(rows: int, lanes: int) -> bool:
    """Whether wide vectors fit, and are worth their set-up."""
    return rows * lanes >= 4 * WIDE or lanes > NARROW


@helper
def path_words(paths: Paths, lanes: int, first: int, codewords: Words) -> None:
    """The code words of the eight paths from lane ``first`` on, bit-sliced."""
    for j in range(len(codewords)):
        codewords[j] = simd.less(load(paths.signs, j * lanes + first, NARROW), 0.0)
