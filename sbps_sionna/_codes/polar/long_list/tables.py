"""The levels' codes as the arrays that the decoder reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.validators import Ints
from sbps_sionna._codes.polar.information_sets import shortened_bits
from sbps_sionna._codes.polar.precoder import Precoder, Registers
from sbps_sionna._codes.polar.tables import COMBINE, FREE, FROZEN, LEFT, REPEATED, RIGHT


class Levels(NamedTuple):
    """Those from the first that carries bits on."""

    #: Each step's action, stage and first position, and a number. For a subtree of free bits that
    #: is the step after it; for a leaf, how many of its frozen bits are dynamic.
    program: NDArray[np.int32]
    #: Where each level's steps start.
    starts: Ints
    #: ``(levels, stages, N)``: a precoder's words, for the code bits of the subtrees of each stage.
    columns: Registers
    masks: Registers
    #: For each bit of the mother code, its symbol, or -1 if it is shortened.
    symbols: Ints


def _visit(is_free: list[bool], dynamic: list[bool], stage: int, start: int, steps: list) -> None:
    """A subtree of free bits is kept whole, to be skipped unless one of them is in doubt."""
    own = slice(start, start + (1 << stage))
    count = sum(is_free[own])
    if count == 0 or (count == 1 and is_free[own.stop - 1]):
        steps.append([REPEATED if count else FROZEN, stage, start, sum(dynamic[own])])
        return
    shortcut = [FREE, stage, start, 0]
    steps += [shortcut] if count == 1 << stage else []
    for action, first in ((LEFT, start), (RIGHT, (start + own.stop) // 2)):
        steps.append([action, stage, start, 0])
        _visit(is_free, dynamic, stage - 1, first, steps)
    steps.append([COMBINE, stage, start, 0])
    shortcut[3] = len(steps)


def _by_stage(words: Registers, into: int) -> Registers:
    """The polar transform after each of its stages: with ``into`` = 1 the transposed one."""
    stages = [words]
    for stage in range(words.shape[1].bit_length() - 1):
        halves = stages[-1].reshape(len(words), -1, 2, 1 << stage).copy()
        halves[:, :, into] ^= halves[:, :, 1 - into]
        stages.append(halves.reshape(words.shape))
    return np.stack(stages, axis=1)


def levels_of(precoder: Precoder, n: int) -> Levels:
    """The tables for codes of ``n`` sent bits."""
    steps, starts, shortened = list[list[int]](), [0], shortened_bits(n)
    for is_free, masks in zip(precoder.is_free, precoder.masks, strict=True):
        _visit(is_free.tolist(), (masks != 0).tolist(), len(masks).bit_length() - 1, 0, steps)
        starts.append(len(steps))
    return Levels(
        np.array(steps, np.int32),
        np.array(starts),
        _by_stage(precoder.columns, 1),
        _by_stage(precoder.masks, 0),
        np.where(shortened, -1, np.cumsum(~shortened) - 1),
    )
