"""Table look-ups on rows of bytes."""

import numpy as np

from sbps_sionna.jit.kernel import kernel
from sbps_sionna.validators import Bits


@kernel
def _pick(table: np.ndarray, index: Bits, out: np.ndarray) -> None:
    for block in range(len(index)):
        for t in range(index.shape[1]):
            out[block, t] = table[index[block, t]]


def look_up(table: np.ndarray, index: Bits) -> np.ndarray:
    """``table[index]`` for rows of bytes; NumPy would first widen them to 64 bits."""
    out = np.empty(index.shape, table.dtype)
    _pick(table, np.ascontiguousarray(index), out)
    return out
