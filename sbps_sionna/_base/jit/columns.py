"""Copies columns from the rows of one array to those of another, in runs where it can."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.validators import Ints

# Shorter runs are quicker to copy value by value.
_WORTH_A_RUN = 12


@kernel
def _copy_runs(runs: Ints, source: NDArray[Any], target: NDArray[Any]) -> None:
    for block in range(len(source)):
        for start, into, count, step in runs:
            out = target[block, into : into + count]
            if step > 0:
                values = source[block, start : start + count]
                for i in range(count):
                    out[i] = values[i]
            else:
                values = source[block, start - count + 1 : start + 1]
                for i in range(count):
                    out[i] = values[np.uintp(count - 1 - i)]


@kernel
def _copy_values(pairs: NDArray[np.uint32], source: NDArray[Any], target: NDArray[Any]) -> None:
    for block in range(len(source)):
        values, out = source[block], target[block]
        for i in range(len(pairs)):
            out[pairs[i, 1]] = values[pairs[i, 0]]


class Move:
    """``target[:, into] = source[:, origin]``; left out, either is the first columns."""

    def __init__(self, origin: Ints | None = None, into: Ints | None = None) -> None:
        self.count = len(into if origin is None else origin)  # type: ignore[arg-type]
        given = [np.arange(self.count) if one is None else one for one in (origin, into)]
        pairs = np.stack(given, 1, dtype=np.int32)[np.argsort(given[1])]
        steps, gaps = np.diff(pairs, axis=0).T
        is_joined = (gaps == 1) & (np.abs(steps) == 1)  # no column is taken twice, so none turns
        starts = np.flatnonzero(np.append(True, ~is_joined))[: self.count]
        self._has_runs = self.count >= _WORTH_A_RUN * len(starts)
        self._table: NDArray[Any] = pairs.view(np.uint32)
        if self._has_runs:
            counts, directions = np.diff(starts, append=self.count), np.append(steps, 1)[starts]
            self._table = np.column_stack([pairs[starts], counts, directions]).astype(np.int64)

    def __call__(self, source: NDArray[Any], target: NDArray[Any] | None = None) -> NDArray[Any]:
        """``target`` must be contiguous. Left out, it is a new array."""
        out = np.empty((len(source), self.count), source.dtype) if target is None else target
        copy = _copy_runs if self._has_runs else _copy_values
        copy(self._table, np.ascontiguousarray(source), out)
        return out
