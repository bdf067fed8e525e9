"""What successive cancellation sees of each input bit, when it is told all bits before it."""

import numpy as np

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.jit.simd import WIDE, load, store
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.boxplus import boxplus
from sbps_sionna._codes.polar.information_sets import shortened_bits
from sbps_sionna._codes.polar.tables import LLR_LIMIT, SHORTENED_LLR


@kernel
def _polarise(tiles: Floats) -> None:
    size = tiles.shape[1] * WIDE
    for tile in tiles:
        half = size // 2
        while half >= WIDE:
            for start in range(0, size, 2 * half):
                for at in range(start, start + half, WIDE):
                    a, b = load(tile, at, WIDE), load(tile, at + half, WIDE)
                    store(tile, at, boxplus(a, b))
                    store(tile, at + half, a + b)
            half //= 2


def input_llrs(llrs: Floats) -> Floats:
    """From the code bits' LLRs ``(blocks, n)``, signed so that positive is right, the input bits'.

    ``blocks`` is a multiple of 16. They come as tiles, ``(blocks / 16, N, 16)``.
    """
    blocks, n = llrs.shape
    shortened = shortened_bits(n)
    tiles = np.full((blocks // WIDE, len(shortened), WIDE), SHORTENED_LLR, np.float32)
    tiles[:, ~shortened] = llrs.clip(-LLR_LIMIT, LLR_LIMIT).reshape(-1, WIDE, n).transpose(0, 2, 1)
    _polarise(tiles)
    return tiles
