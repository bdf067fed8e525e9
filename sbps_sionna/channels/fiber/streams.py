"""Blocks of real symbols on the four dimensions of a fibre: XI, XQ, YI and YQ."""

from typing import Any

import numpy as np

from sbps_sionna._base.validators import Floats

DIMENSIONS = 4


def laid_out(blocks: Any, word_dimensions: int) -> Any:
    """``(slots, 4)``, from a multiple of four blocks. Each runs along so many dimensions."""
    lanes = DIMENSIONS // word_dimensions
    side_by_side = blocks.reshape(-1, lanes, blocks.shape[1]).swapaxes(0, 1)
    return side_by_side.reshape(lanes, -1, word_dimensions).swapaxes(0, 1).reshape(-1, DIMENSIONS)


def gathered(stream: Any, n: int, word_dimensions: int) -> Any:
    """The inverse of :func:`laid_out`."""
    lanes = DIMENSIONS // word_dimensions
    side_by_side = stream.reshape(-1, lanes, word_dimensions).swapaxes(0, 1)
    return side_by_side.reshape(lanes, -1, n).swapaxes(0, 1).reshape(-1, n)


def filled(blocks: Floats, slots: int, rng: np.random.Generator) -> Floats:
    """With random ones of them again, some negated, until they fill so many slots."""
    count, n = blocks.shape
    missing = max(-(-slots // n) * DIMENSIONS - count, -count % DIMENSIONS)
    signs = 1 - 2 * rng.integers(0, 2, (missing, 1), np.int8)
    return np.vstack([blocks, blocks[rng.integers(count, size=missing)] * signs])
