"""Moves between one block a row, as callers hold them, and one block a lane, as kernels do."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.shuffles import transpose_tile
from sbps_sionna._base.jit.simd import WIDE, load, maximum, minimum, store
from sbps_sionna._base.validators import Bits, Floats

#: Bit-sliced storage: bit b of ``words[j]`` is position j of block b.
Words = NDArray[np.uint16]
TILE = WIDE * WIDE


def aligned(size: int, dtype: Any = np.float32) -> NDArray[Any]:
    """Uninitialised memory that starts on a cache line, so that no vector straddles two."""
    raw = np.empty(size + 64, dtype)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(raw)) % 64 // raw.itemsize  # type: ignore[arg-type]
    return raw[start : start + size]


def writable(array: NDArray[Any]) -> NDArray[Any]:
    """Contiguous and writable: a kernel would be compiled anew for any other kind of array."""
    return array if array.flags.carray else array.copy()


@kernel
def _transpose(rows: NDArray[Any], tile: NDArray[Any], out: NDArray[Any]) -> None:
    count, n = rows.shape
    whole_rows, whole_columns = count - count % WIDE, n - n % WIDE
    for row in range(0, whole_rows, WIDE):
        for first in range(0, whole_columns, WIDE):
            transpose_tile(rows, row * n + first, n, tile)
            for j in range(WIDE):
                store(out, (first + j) * count + row, load(tile, j * WIDE, WIDE))
    for row in range(count):
        for j in range(whole_columns if row < whole_rows else 0, n):
            out[j, row] = rows[row, j]


def transposed(rows: NDArray[Any]) -> NDArray[Any]:
    """A contiguous ``rows.T``, several times as fast as NumPy makes one of bytes."""
    if rows.itemsize > 1:
        return np.ascontiguousarray(rows.T)
    out = np.empty(rows.shape[::-1], rows.dtype)
    _transpose(np.ascontiguousarray(rows), np.empty(TILE, rows.dtype), out)
    return out


def in_whole_vectors(rows: NDArray[Any], width: int) -> NDArray[Any]:
    """The rows, with the last repeated until their number is a multiple of ``width``."""
    spare = -len(rows) % width
    return np.concatenate([rows, rows[-1:].repeat(spare, axis=0)]) if spare else rows


def in_lanes(rows: NDArray[Any], width: int = WIDE) -> NDArray[Any]:
    """One column a row, in whole vectors."""
    return transposed(in_whole_vectors(rows, width))


@helper
def pack(rows: Bits, positions: NDArray[Any], picked: Words, words: Words) -> None:
    """Slice up to 16 rows of bits into ``words[positions]``, and clear the other words."""
    picked[: rows.shape[1]] = 0
    for lane in range(len(rows)):
        row, bit = rows[lane], np.uint16(1 << lane)
        for j in range(len(row)):
            picked[j] |= bit if row[j] else np.uint16(0)
    words[:] = 0
    for j in range(rows.shape[1]):
        words[positions[j]] = picked[j]


@helper
def unpack(words: Words, positions: NDArray[Any], picked: Words, rows: Bits) -> None:
    """Write ``words[positions]`` into up to 16 rows of bits; ``picked`` is scratch."""
    for j in range(rows.shape[1]):
        picked[j] = words[positions[j]]
    for lane in range(len(rows)):
        row, bit = rows[lane], np.uint16(1 << lane)
        for j in range(len(row)):
            row[j] = np.uint16(picked[j] & bit) != 0


@helper
def read_columns(logits: Floats, limit: float, llrs: Floats, tile: Floats) -> None:
    """Make column j of up to 16 rows of logits the j-th vector of ``llrs``.

    Logits are clipped at ``limit``, and change sign: decoders work with ln(P(0)/P(1)).
    """
    count, n = logits.shape
    for first in range(0, n, WIDE):
        columns = min(WIDE, n - first)
        if count == WIDE and columns == WIDE:
            transpose_tile(logits, first, n, tile)
        else:
            tile[:] = 0
            for lane in range(count):
                for j in range(columns):
                    tile[j * WIDE + lane] = logits[lane, first + j]
        for j in range(columns):
            value = maximum(minimum(load(tile, j * WIDE, WIDE), limit), -limit)
            store(llrs, (first + j) * WIDE, 0.0 - value)
