"""Runs a point's batches on a pool of workers, and hands them back in order."""

import contextlib
import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

from sbps_sionna._base.jit.threads import core_count
from sbps_sionna._files.results.tally import Tally
from sbps_sionna._simulation.schedule import Limits, ends_batch, missing_ranges
from sbps_sionna._simulation.task import Task


@dataclass(frozen=True)
class Pool:
    """Where batches run. ``width`` gives the number that can run at once just now."""

    submit: Callable[[Task, int, int, float, threading.Event], Any]
    width: Callable[[], int]
    #: Waits for what ``submit`` gave.
    result: Callable[[Any], Tally] = lambda future: future.result()


@contextlib.contextmanager
def local_pool(workers: int | None = None) -> Iterator[Pool]:
    """Threads of this process; one a core by default."""
    count = workers or core_count()
    with ThreadPoolExecutor(count) as threads:
        yield Pool(lambda *batch: threads.submit(Task.run, *batch), lambda: count)


def run_point(
    pool: Pool,
    task: Task,
    limits: Limits,
    done: list[tuple[int, int]] | None = None,
    total: Tally = Tally(),  # noqa: B008 (it is frozen)
    record: Callable[[int, Tally, Tally, str], None] = lambda *_: None,
) -> tuple[Tally, str]:
    """Go on from the ranges ``done``, which gave ``total``, until a limit is reached.

    Batches count strictly in their order, and those that ran ahead of the stop are dropped. So
    the counts do not depend on the workers. Each one that counts goes to ``record``, with its
    first block, the new total and the reason to stop, if there is one now.
    """
    done, chunk = list(done or []), task.medium.chunk
    reason = limits.reason(total, bool(done) and ends_batch(chunk, done[-1][1]))
    clock = time.monotonic()
    while not reason:
        deadline = time.time() + (limits.seconds or float("inf")) - total.seconds
        ranges = missing_ranges(chunk, sorted(done), limits.blocks)
        cancel, running = threading.Event(), deque[tuple[int, int, bool, Any]]()
        try:
            while not reason:
                room = max(2 * pool.width() - len(running), 0)
                for start, stop, last in itertools.islice(ranges, room):
                    running.append(
                        (start, stop, last, pool.submit(task, start, stop, deadline, cancel))
                    )
                start, stop, last, future = running[0]
                tally, now = pool.result(future), time.monotonic()
                running.popleft()
                tally, clock = replace(tally, seconds=now - clock), now
                whole, total = tally.blocks == stop - start, total + tally
                done.append((start, start + tally.blocks))
                reason = limits.reason(total, last and whole)
                record(start, tally, total, reason)
                if not whole:  # a worker's clock is ahead: plan again from here
                    break
        finally:
            cancel.set()
            for *_, future in running:
                future.cancel()
    return total, reason
