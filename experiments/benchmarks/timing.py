"""Timing on a set number of cores. Linux only."""

import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from scipy.stats import fisher_exact

_CORES = sorted(os.sched_getaffinity(0))


class Timing(NamedTuple):
    """The first call, which compiles or traces; the best of the later ones; and their result."""

    first: float
    best: float
    result: Any


def use_cores(count: int) -> None:
    """Confine this thread, and those that it starts from now on."""
    os.sched_setaffinity(0, _CORES[:count])


def timed(function: Callable[[], Any], repeats: int = 3) -> Timing:
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return Timing(times[0], min(times[1:] or times), result)


#: A number of blocks, a function that runs them, and if that does not count the wrong ones, one
#: that counts them in its result.
Contestant = tuple[Any, ...]


def contest(name: str, ours: Contestant, rival: str, theirs: Contestant) -> tuple[str, ...]:
    """A row of both speeds, both error counts and the ratio. The error rates must agree."""
    cells, speeds, counts = [], [], []
    for title, (blocks, run, *count) in ((name, ours), (rival, theirs)):
        timing = timed(run, 2)
        speeds.append(blocks / timing.best)
        wrong = count[0](timing.result) if count else timing.result
        counts.append([wrong, blocks - wrong])
        cells += [title, f"{speeds[-1]:,.0f}", f"{wrong}/{blocks}"]
    if fisher_exact(counts).pvalue < 1e-4:
        raise SystemExit(f"{name}: {cells[2]} wrong blocks, but {rival} has {cells[5]}")
    ratio = speeds[0] / speeds[1]
    return *cells, f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2g}"
