"""Table look-ups on rows of bytes."""

import numpy as np

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.jit.rows import writable
from sbps_sionna._base.jit.shuffles import look_up_bytes, permute
from sbps_sionna._base.jit.simd import WIDE, convert, less, load, select, store
from sbps_sionna._base.validators import Bits, Floats

_BYTES = 32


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


@kernel
def _pick_bytes(table: Bits, index: Bits, out: Bits) -> None:
    """For a table of 16 bytes that is given twice, and whole vectors of indices."""
    for t in range(0, len(index), _BYTES):
        store(out, t, look_up_bytes(load(table, 0, _BYTES), load(index, t, _BYTES)))


def look_up(table: np.ndarray, index: Bits) -> np.ndarray:
    """``table[index]`` for rows of bytes; NumPy would first widen them to 64 bits."""
    table, flat = writable(table).reshape(-1), writable(index).reshape(-1)
    out = np.empty(index.size, table.dtype)
    is_whole = index.size % _BYTES == 0
    if is_whole and len(table) <= WIDE and table.dtype == np.uint8:
        twice = np.zeros((2, WIDE), np.uint8)
        twice[:, : len(table)] = table
        _pick_bytes(twice.ravel(), flat, out)
    elif is_whole and len(table) <= 2 * WIDE and table.dtype == np.float32:
        whole = np.zeros(len(table) + -len(table) % WIDE, np.float32)
        whole[: len(table)] = table
        _pick_few(whole, flat, out)
    else:
        _pick(table, flat, out)
    return out.reshape(index.shape)
