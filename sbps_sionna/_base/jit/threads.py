"""Spreads the blocks of a batch over the cores. Kernels release the GIL, so threads suffice."""

import functools
import itertools
import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import loky
import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

#: The values that a thread takes at a time, which stay in its cache.
PIECE = 2**19


def core_count() -> int:
    """The cores that this process may use, within a container's quota and ``NUMBA_NUM_THREADS``."""
    cores, cap = loky.cpu_count(), os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, min(cores, int(cap))) if cap.isdigit() else cores


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded_algebra() -> Any:
    """A context in which NumPy's matrix products start no threads beside the workers."""
    return _libraries().limit(limits=1, user_api="blas")


@functools.cache
def reuse_freed_arrays() -> None:
    """Have the C library keep a batch's freed arrays for the next. Fresh pages cost up to a third.

    glibc hands memory back to the system unless a block of half that size has been freed before,
    and follows such blocks up to 32 MiB (``M_MMAP_THRESHOLD`` in mallopt(3)). This one is never
    touched.
    """
    np.empty(31 * 2**20, np.uint8)


def map_blocks(function: Callable[..., Any], *arrays: NDArray[Any], piece: int = PIECE) -> Any:
    """Apply a function of ``(blocks, size)`` arrays to arrays with any shared batch axes.

    It gets about ``piece`` values at a time.
    """
    reuse_freed_arrays()
    batch = arrays[0].shape[:-1]
    count = math.prod(batch)
    rows = [np.ascontiguousarray(array).reshape(count, array.shape[-1]) for array in arrays]
    step = max(piece // max(rows[0].shape[1], 1) // 16, 1) * 16
    starts = range(0, count, step)

    def apply(start: int) -> Any:
        return function(*(array[start : start + step] for array in rows))

    def joined(pieces: Iterator[Any]) -> Any:
        """Each is copied as it comes, so that its memory serves the next."""
        first = next(pieces)
        whole = np.empty((count, first.shape[-1]), first.dtype)
        for start, one in zip(starts, itertools.chain([first], pieces), strict=True):
            whole[start : start + step] = one
        return whole

    if count <= step:
        result = apply(0)
    elif (cores := core_count()) == 1:
        result = joined(map(apply, starts))
    else:
        with ThreadPoolExecutor(cores) as pool:
            result = joined(pool.map(apply, starts))
    return result.reshape(*batch, result.shape[-1])
