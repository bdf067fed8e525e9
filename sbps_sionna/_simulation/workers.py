"""Runs a point in batches on a pool of workers, until it meets one of its limits."""

import contextlib
import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

from sbps_sionna._base import validators
from sbps_sionna._base.jit.threads import core_count, single_threaded_algebra
from sbps_sionna._files.results.rows import Row
from sbps_sionna._files.results.tally import Tally
from sbps_sionna._simulation.results import total_of
from sbps_sionna._simulation.task import Task

# A batch, the unit of work and one row of the file, grows to an eighth of all before it, so a
# point overshoots its error limit by little and a night's run still makes a small file.
_GROWTH, _MAX_CHUNKS = 8, 256
# The most chunks that a thread takes at once: the others may have to wait so long for the last.
_MAX_SHARE = 8


class Limits:
    """The stop rules of a point. ``None`` switches one off."""

    def __init__(
        self, errors: int | None, blocks: int | None, seconds: float | None = None
    ) -> None:
        self.errors = None if errors is None else validators.integer("max_errors", errors, 1)
        self.blocks = None if blocks is None else validators.integer("max_blocks", blocks, 1)
        self.seconds = None if seconds is None else validators.positive("max_seconds", seconds)
        if errors is blocks is seconds is None:
            raise ValueError("give one of max_errors, max_blocks and max_seconds; all are None")

    def _shares(self, tally: Tally) -> dict[str, float]:
        counts = {"errors": tally.block_errors, "blocks": tally.blocks, "seconds": tally.seconds}
        return {name: counts[name] / limit for name, limit in vars(self).items() if limit}

    def progress(self, tally: Tally) -> float:
        """The share of the nearest limit that is used, kept under 1 for a progress bar."""
        return min(max(self._shares(tally).values()), 1 - 1e-9)

    def reason(self, tally: Tally, between_batches: bool) -> str:
        """The limit that ends the point, or ``""``.

        Errors count only between batches. A run that an earlier block limit left inside a batch
        then ends just where an unbroken run does.
        """
        reached = [name for name, share in self._shares(tally).items() if share >= 1]
        return "" if not reached or (reached == ["errors"] and not between_batches) else reached[0]


def _batch_ends(chunk: int) -> Iterator[int]:
    """The block numbers at which batches end, for chunks of ``chunk`` blocks."""
    chunks = 0
    while True:
        chunks += min(max(chunks // _GROWTH, 1), _MAX_CHUNKS)
        yield chunks * chunk


def missing_ranges(
    chunk: int, done: list[tuple[int, int]], max_blocks: int | None
) -> Iterator[tuple[int, int, bool]]:
    """Start and stop of each range still to run, and whether it ends its batch.

    ``done`` holds the sorted, disjoint ranges that are already counted.
    """
    allowed = None if max_blocks is None else max_blocks - sum(b - a for a, b in done)
    ahead, position = done[::-1], 0
    for end in _batch_ends(chunk):
        while position < end:
            if ahead and ahead[-1][0] <= position:
                position = ahead.pop()[1]
                continue
            stop = min(end, ahead[-1][0]) if ahead else end
            if allowed is not None:
                if allowed <= 0:
                    return
                stop = min(stop, position + allowed)
                allowed -= stop - position
            yield position, stop, stop == end
            position = stop


class _Share(NamedTuple):
    blocks: int
    future: Future[Tally]


class Pool(NamedTuple):
    """Where batches run. ``submit`` takes the arguments of :meth:`Task.run`."""

    submit: Callable[[Task, int, int, float, threading.Event], Future[Tally]]
    #: The number of batches that can run at once just now.
    width: Callable[[], int]
    wait: Callable[[Future[Tally]], Tally] = Future.result
    #: How many workers share one batch. Then none is left alone with the last, or runs far ahead.
    sharing: int = 1

    def start(self, task: Task, start: int, stop: int, *until: Any) -> list[_Share]:
        """Submit a batch in shares of whole chunks, as many as go through the link at once."""
        chunk, group = task.medium.chunk, task.medium.chunk * task.together
        step = math.ceil((stop - start) / group / self.sharing) * group
        step = min(step, _MAX_SHARE * chunk) if self.sharing > 1 else step
        ends = [start, *range(start - start % chunk + step, stop, step), stop]
        return [_Share(b - a, self.submit(task, a, b, *until)) for a, b in itertools.pairwise(ends)]

    def collect(self, shares: list[_Share]) -> Tally:
        """Their total, up to the first that was cut short."""
        total = Tally()
        for blocks, future in shares:
            total += (tally := self.wait(future))
            if tally.blocks < blocks:
                break
        return total


@contextlib.contextmanager
def local_pool(workers: int | None = None) -> Iterator[Pool]:
    """Threads of this process; one a core by default."""
    count = workers or core_count()
    with single_threaded_algebra(), ThreadPoolExecutor(count) as threads:
        yield Pool(lambda *batch: threads.submit(Task.run, *batch), lambda: count, sharing=count)


def run_point(
    pool: Pool,
    task: Task,
    limits: Limits,
    stored: Sequence[Row] = (),
    record: Callable[[int, Tally, Tally, str], None] = lambda *_: None,
) -> tuple[Tally, str]:
    """Go on from the ``stored`` batches until a limit is reached. Gives the total and that limit.

    Batches count strictly in their order, and those that ran ahead of the stop are dropped. So
    the counts do not depend on the workers. Each one that counts goes to ``record``, with its
    first block, the new total and the reason to stop, if there is one now.
    """
    done, total = [row.span for row in stored], total_of(stored)
    chunk, reached, clock = task.medium.chunk, done[-1][1] if done else 0, time.monotonic()
    reason = limits.reason(total, next(e for e in _batch_ends(chunk) if e >= reached) == reached)
    while not reason:
        deadline = time.time() + (limits.seconds or float("inf")) - total.seconds
        ranges = missing_ranges(chunk, sorted(done), limits.blocks)
        cancel, running = threading.Event(), deque[tuple[int, int, bool, list[_Share]]]()
        try:
            while not reason:
                room = max(2 * pool.width() - len(running), 0)
                for start, stop, last in itertools.islice(ranges, room):
                    shares = pool.start(task, start, stop, deadline, cancel)
                    running.append((start, stop, last, shares))
                start, stop, last, shares = running[0]
                tally, now = pool.collect(shares), time.monotonic()
                tally, clock = replace(tally, seconds=now - clock), now
                whole, total = tally.blocks == stop - start, total + tally
                done.append((start, start + tally.blocks))
                reason = limits.reason(total, last and whole)
                record(start, tally, total, reason)
                if not whole:  # a worker's clock is ahead: plan again from here
                    break
                running.popleft()
        finally:
            cancel.set()
            for *_, shares in running:
                for share in shares:
                    share.future.cancel()
    return total, reason
