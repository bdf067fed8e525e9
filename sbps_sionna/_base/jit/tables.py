"""Table look-ups on rows of bytes."""

import numpy as np

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.jit.shuffles import permute
from sbps_sionna._base.jit.simd import WIDE, convert, less, load, select, store
from sbps_sionna._base.validators import Bits, Floats


@kernel
def _pick(table: np.ndarray, index: Bits, out: np.ndarray) -> None:
    for t in range(len(index)):
        out[t] = table[index[t]]


@kernel
def _pick_few(table: Floats, index: Bits, out: np.ndarray) -> None:
    """For a table of one or two vectors, and whole vectors of indices."""
    for t in range(0, len(index), WIDE):
        wanted = convert(load(index, t, WIDE), np.int32)
        picked = permute(load(table, 0, WIDE), wanted)
        if len(table) > WIDE:
            picked = select(less(wanted, WIDE), picked, permute(load(table, WIDE, WIDE), wanted))
        store(out, t, picked)


def look_up(table: np.ndarray, index: Bits) -> np.ndarray:
    """``table[index]`` for rows of bytes; NumPy would first widen them to 64 bits."""
    # A kernel would be compiled again for each array that is read-only.
    table, flat = (np.require(np.ravel(one), requirements="W") for one in (table, index))
    out = np.empty(index.size, table.dtype)
    if len(table) <= 2 * WIDE and index.size % WIDE == 0 and table.dtype in (np.uint8, np.float32):
        whole = np.zeros(len(table) + -len(table) % WIDE, np.float32)
        whole[: len(table)] = table
        _pick_few(whole, flat, out)
    else:
        _pick(table, flat, out)
    return out.reshape(index.shape)
