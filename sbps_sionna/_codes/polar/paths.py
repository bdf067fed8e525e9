"""The memory of a list decoder, which is vectorised across the paths of one block.

A row holds one value a path, in ``lanes`` = 8 or a multiple of 16 floats. The LLRs of the current
subtree of ``size`` bits are the rows ``size`` to ``2 size``; decided code bits are packed, 32
positions to a row. Cloning a path copies no rows. It only notes, for each stage of the tree, which
lane that stage's rows were written in, and the next reader permutes the lanes as it loads.

A list that starts from one path has no other while it descends along the tree's left edge. Those
subtrees are the trunk, and hold one value a block in place of a row.

Lists of up to 4 can share the lanes, with one block in each group of ``width``.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit import simd
from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.shuffles import permute
from sbps_sionna._base.jit.simd import NARROW, WIDE, load
from sbps_sionna._base.validators import Floats

#: The metric of a lane that holds no path.
VACANT = 1e30
#: The code bits in a word, and the shift that divides by that.
PACKED, PACKED_STAGE = 32, 5


class Paths(NamedTuple):
    """The memory of a list decoder."""

    llrs: Floats
    trunk: Floats
    words: NDArray[np.int32]
    metrics: Floats
    #: ``(stages, lanes)``: the lane in which each path's rows of a stage were written.
    origins: NDArray[np.int32]
    #: The metric that each path would have after a flip, and the position of that flip.
    rivals: Floats
    weakest: Floats
    #: How many bits of this subtree each path has flipped, and ``(lanes, flips)`` which.
    flip_counts: NDArray[np.int32]
    flips: NDArray[np.int32]
    row: Floats
    #: The lanes of one block.
    width: int


def lane_count(list_size: int) -> int:
    """The list size, rounded up to whole vectors."""
    return NARROW if list_size <= NARROW else -(-list_size // WIDE) * WIDE


def known_lanes(list_size: int) -> tuple[int, ...]:
    """An entry for each narrow vector of a row, for the usual lists; else none.

    A tuple's length is part of its type. So a kernel is compiled for one of those widths, when it
    is first needed, and its loops over a row disappear.
    """
    lanes = lane_count(list_size)
    return (0,) * (lanes // NARROW) if lanes in (NARROW, 2 * WIDE) else ()


@helper
def lanes_of(paths: Paths, known: tuple) -> int:
    return len(known) * NARROW or len(paths.metrics)


def allocate(length: int, list_size: int, may_share: bool = False) -> Paths:
    """Memory for lists up to ``list_size`` on a mother code of ``length`` bits."""
    lanes = lane_count(list_size)
    width = min(1 << (list_size - 1).bit_length(), lanes) if may_share else lanes
    return Paths(
        llrs=aligned(2 * length * lanes),
        trunk=aligned(2 * length * lanes // width + NARROW),
        words=aligned(-(-length // PACKED) * lanes, np.int32),
        metrics=aligned(lanes),
        origins=np.zeros((length.bit_length(), lanes), np.int32),
        rivals=aligned(lanes),
        weakest=aligned(lanes),
        flip_counts=aligned(lanes, np.int32),
        flips=np.zeros((lanes, lanes), np.int32),
        row=aligned(lanes),
        width=width,
    )


@helper
def origins_of(paths: Paths, stage: int, first: int) -> Any:
    """Those of the eight paths from lane ``first`` on."""
    return load(paths.origins, stage * paths.origins.shape[1] + first, NARROW)


@helper
def take(values: Floats, row: int, wanted: Any, lanes: int) -> Any:
    """The values in the lanes ``wanted`` of a row."""
    taken = permute(load(values, row, NARROW), wanted)
    for first in range(NARROW, lanes, NARROW):
        part = permute(load(values, row + first, NARROW), wanted)
        taken = simd.select(simd.less(wanted, first), taken, part)
    return taken


@helper
def word_at(position: int, lanes: int) -> int:
    """Where the row of words with a position's code bits starts."""
    return (position >> PACKED_STAGE) * lanes


@helper
def span_mask(start: int, size: int) -> int:
    """The bits that a subtree has in each of its words."""
    return (1 << min(size, PACKED)) - 1 << (start & PACKED - 1)


@helper
def put_bits(paths: Paths, at: int, mask: int, bits: Any) -> None:
    """Write the ``mask`` of eight paths' words."""
    old = load(paths.words, at, NARROW)
    simd.store(paths.words, at, old ^ (old ^ bits) & mask)


@helper
def set_aside(paths: Paths, at: int, lanes: int) -> None:
    """Copy a row of words, so that :func:`inherited` can read it while it is overwritten."""
    for first in range(0, lanes, NARROW):
        words = load(paths.words, at + first, NARROW)
        simd.store(paths.row, first, simd.reinterpret(words, np.float32))


@helper
def inherited(paths: Paths, stage: int, first: int, lanes: int) -> Any:
    """The words set aside, for eight paths from the lanes that they had at a stage."""
    return simd.reinterpret(take(paths.row, 0, origins_of(paths, stage, first), lanes), np.int32)
