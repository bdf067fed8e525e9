"""The encoder of the 5G LDPC code, one circulant at a time."""

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.simd import full, load, store
from sbps_sionna._base.validators import Bits, Ints

#: The rows that tie the first four columns of parity together.
CORE_ROWS = 4
_BYTES = 32


@helper
def _set_column(source: Bits, at: int, z: int, word: Bits, home: int) -> None:
    """A column is kept twice in a row, so that a cyclic shift is a plain load at an offset."""
    for first in range((z - 1) // _BYTES * _BYTES, -1, -_BYTES):
        vector = load(source, at + first, _BYTES)
        store(word, home + first, vector)
        store(word, home + first + z, vector)


@kernel
def _encode(
    steps: Ints, reads: Ints, z: int, stride: int, scratch: tuple, bits: Bits, out: Bits
) -> None:
    """Each step sums the edges from its start to its stop, and sets a column to that."""
    (word, flat), k = scratch, bits.shape[1]
    first_parity = steps[0, 2]
    for block in range(len(bits)):
        for i in range(k):
            flat[i] = bits[block, i]
        for column in range(first_parity):
            _set_column(flat, column * z, z, word, column * stride)
        for step in steps:
            for first in range(0, z, _BYTES):
                total = full(0, _BYTES, np.uint8)
                for at in reads[step[0] : step[1]]:
                    total = total ^ load(word, at + first, _BYTES)
                store(flat, step[2] * z + first, total)
            _set_column(flat, step[2] * z, z, word, step[2] * stride)
        parity = flat[first_parity * z :]
        for i in range(out.shape[1]):
            out[block, i] = parity[i]


class Encoder:
    """For a base graph's ``edges``, lifted by ``z``, whose parity starts at column ``first``."""

    def __init__(self, edges: Ints, z: int, first: int) -> None:
        self._z, self._stride, self._columns = z, 2 * (z + _BYTES), edges[:, 1].max() + 1
        # In the sum of the core rows, all parity cancels but one shift of its first column.
        core = edges[edges[:, 0] < CORE_ROWS]
        shift = np.bitwise_xor.reduce(core[core[:, 1] == first, 2])
        sums = {first: core[core[:, 1] < first] - [0, 0, shift]}
        for row in range(edges[-1, 0] + 1):  # each other row has one unknown column, unshifted
            if row != CORE_ROWS - 1:
                column = first + row + (row < CORE_ROWS)
                sums[column] = edges[(edges[:, 0] == row) & (edges[:, 1] < column)]
        stops, summed = np.cumsum([0, *map(len, sums.values())]), np.vstack(list(sums.values()))
        self._steps = np.column_stack([stops[:-1], stops[1:], list(sums)])
        self._reads = summed[:, 1] * self._stride + summed[:, 2] % z

    def parity(self, bits: Bits, count: int) -> Bits:
        """The first ``count`` parity bits of each row. Information bits past a row's end are 0."""
        word, flat = np.zeros((2, self._columns * self._stride), np.uint8)
        out, rows = np.empty((len(bits), count), np.uint8), np.ascontiguousarray(bits)
        _encode(self._steps, self._reads, self._z, self._stride, (word, flat), rows, out)
        return out
