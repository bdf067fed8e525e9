"""The paths of one block, in tiles of 16 lanes. Only the tiles that hold paths are touched.

Survivors stay in the order of their parents. A tile's paths thus descend from one or two
neighbouring tiles, and reading an ancestor's values costs one or two permutations, not a search.

Each subtree leaves its code bits, packed 32 to a word, and for each path the lane that it had on
entering. Both are kept by stage and by ``side``: 0 for a left child, 1 for a right one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.shuffles import gather, permute
from sbps_sionna._base.jit.simd import WIDE, less, load, select
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.polar.paths import PACKED, PACKED_STAGE

Words = NDArray[np.int32]
_TILE_SHIFT = 4
LANES = np.arange(WIDE, dtype=np.int32)


class Paths(NamedTuple):
    """Arrays are flat. A row has one value for each of ``lanes``."""

    lanes: int
    #: A subtree of ``size`` bits has its LLRs from ``size * lanes`` on: tile, position, lane.
    llrs: Floats
    words: Words
    #: The rows of words on each side, and of ``origins``.
    word_rows: int
    origins: Words
    stages: int
    #: -ln of each path's probability, and its precoder's register.
    metrics: Floats
    registers: Words
    #: At a leaf, by the lanes that entered it: a row of metrics for the likelier value of its bit
    #: and one for the other; that value; the registers; and the code bits, were it 0.
    offers: Floats
    likelier: Words
    entered: Words
    cosets: Words
    #: The offers that are kept: twice the lane, plus the row.
    picks: Words
    #: The code words of the finished levels, twice over: one copy is read while one is written.
    history: Words


def allocate(length: int, levels: int, list_size: int) -> Paths:
    """Memory for mother codes of ``length`` bits: 8 bytes for each bit and path, and 5% more."""
    lanes, stages, packed = -(-list_size // WIDE) * WIDE, length.bit_length(), length // PACKED
    word_rows = PACKED_STAGE + 2 * packed

    def rows(count: int, dtype: Any = np.int32) -> Any:
        return aligned(count * lanes + 2 * WIDE, dtype)

    return Paths(
        lanes,
        rows(2 * length, np.float32),
        rows(2 * word_rows),
        word_rows,
        rows(2 * stages),
        stages,
        metrics=rows(1, np.float32),
        registers=rows(1),
        offers=rows(2, np.float32),
        likelier=rows(1),
        entered=rows(1),
        cosets=rows(packed),
        picks=rows(1),
        history=rows(2 * levels * packed),
    )


@helper
def word_count(stage: int) -> int:
    """The rows of words that a subtree's code bits fill."""
    return max(1 << stage >> PACKED_STAGE, 1)


@helper
def words_at(paths: Paths, stage: int, side: int) -> int:
    row = stage if stage <= PACKED_STAGE else PACKED_STAGE - 1 + word_count(stage)
    return (side * paths.word_rows + row) * paths.lanes


@helper
def origins_at(paths: Paths, stage: int, side: int) -> int:
    return (side * paths.stages + stage) * paths.lanes


@helper
def ancestor_row(llrs: Floats, at: int, size: int, wanted: Any, low: int, high: int) -> Any:
    """The LLRs at ``at`` of the lanes ``wanted``, which run from ``low`` to ``high``."""
    tile, last = low >> _TILE_SHIFT, high >> _TILE_SHIFT
    if last > tile + 1:
        return gather(llrs, at, (wanted >> _TILE_SHIFT) * (size * WIDE) + (wanted & WIDE - 1))
    first = permute(load(llrs, at + tile * size * WIDE, WIDE), wanted)
    second = permute(load(llrs, at + last * size * WIDE, WIDE), wanted)
    return select(less(wanted, last * WIDE), first, second)
