"""Copies columns from one array's rows to another's, in evenly spaced runs where it can."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.validators import Ints

# Shorter runs are quicker to copy value by value.
_WORTH_A_RUN = 12


@helper
def _copy_run(values: NDArray[Any], run: Ints, step: int, gap: int, out: NDArray[Any]) -> None:
    start, into = run[0], run[1]
    for i in range(run[2]):
        out[np.uintp(into + i * gap)] = values[np.uintp(start + i * step)]


@kernel
def _copy_runs(runs: Ints, source: NDArray[Any], target: NDArray[Any]) -> None:
    """A run is its start in each array, its length, and its step in each."""
    for block in range(len(source)):
        values, out = source[block], target[block]
        for run in runs:
            step, gap = run[3], run[4]
            if gap == 1 and step == 1:  # as constants, these steps become vectors
                _copy_run(values, run, 1, 1, out)
            elif gap == 1 and step == -1:
                _copy_run(values, run, -1, 1, out)
            elif gap == 1 and step == 2:
                _copy_run(values, run, 2, 1, out)
            else:
                _copy_run(values, run, step, gap, out)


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
        pairs = np.stack(given, 1, dtype=np.int32)
        steps = np.diff(pairs, axis=0, append=pairs[-1:])
        turns = np.flatnonzero((steps[1:-1] != steps[:-2]).any(axis=1)) + 2
        # After a jump the step changes twice, and the second change starts nothing.
        is_after_jump = (np.diff(turns, prepend=-2) == 1) & (np.diff(turns, append=-2) != 1)
        starts = np.append(0, turns[~is_after_jump])[: self.count]
        self._has_runs = self.count >= _WORTH_A_RUN * len(starts)
        self._table: NDArray[Any] = pairs.view(np.uint32)
        if self._has_runs:
            columns = pairs[starts], np.diff(starts, append=self.count), steps[starts]
            self._table = np.column_stack(columns).astype(np.int64)

    def __call__(self, source: NDArray[Any], target: NDArray[Any] | None = None) -> NDArray[Any]:
        """``target`` must be contiguous. Left out, it is a new array."""
        out = np.empty((len(source), self.count), source.dtype) if target is None else target
        copy = _copy_runs if self._has_runs else _copy_values
        copy(self._table, np.ascontiguousarray(source), out)
        return out
