"""A Dask cluster as a pool of workers."""

import contextlib
import functools
import pickle
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from typing import Any, TypeVar

from sbps_sionna._base import parts, validators
from sbps_sionna._files.results.tally import Tally
from sbps_sionna._links.medium import Medium
from sbps_sionna._simulation.task import Task
from sbps_sionna._simulation.workers import Pool
from sbps_sionna.channels.probes import are_alike, probed, sample_of
from sbps_sionna.demappers.shapes import Format

#: With no worker, a run warns after the first time. It gives up after the second, once it has had
#: workers: jobs may wait long in a queue before they start.
PATIENCE_SECONDS = 30.0, 3600.0
_POLL_SECONDS = 1.0
_Part = TypeVar("_Part")
_RESUME = "What was written to out= is kept: run it again to go on"


@functools.lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Task:
    try:
        return pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise ImportError(
            f"a worker cannot load a part of yours ({error}). Install its module on every "
            "machine, or define it in the script that calls simulate"
        ) from None


def _run(packed: bytes, start: int, stop: int, deadline: float) -> Tally:
    return _unpack(packed).run(start, stop, deadline)


def pack(value: object) -> bytes:
    """As bytes, so that only a worker unpacks a user's classes, and not the scheduler too."""
    import cloudpickle

    try:
        return cloudpickle.dumps(value)
    except (TypeError, pickle.PickleError, NotImplementedError) as error:
        raise ValueError(f"a part of yours cannot be sent to the workers: {error}") from None


def _travelled(part: _Part) -> _Part:
    """The copy that a worker would get."""
    packed = pack(part)
    try:
        return pickle.loads(packed)
    except (TypeError, ValueError) as error:
        reason = str(error).splitlines()[-1]
        raise ValueError(f"{parts.title(part)} cannot be rebuilt on a worker: {reason}") from None


def _check_travel(medium: Medium, wanted: Format) -> None:
    """Each worker gets a copy, so a generator that it kept would give each the same noise."""
    channel, demapper = _travelled(medium.channel), _travelled(medium.demapper)
    samples = [sample_of(one, medium.n, medium.qam) for one in (medium.channel, channel)]
    if not (probed(medium.channel, medium.n, medium.qam).follows_seed and are_alike(*samples)):
        raise ValueError(
            f"{parts.title(channel)} cannot run on a cluster: it or its copy gives other symbols "
            "for the same seed. It must draw from generators that simulate seeds, and a layer must "
            "keep all its settings in get_config"
        )
    if replace(medium, demapper=demapper).demapper_name(wanted) != medium.demapper_name(wanted):
        raise ValueError(
            f"{parts.title(demapper)} cannot run on a cluster: its copy gives other logits. A "
            "layer must keep all its settings in get_config"
        )


class Cluster:
    """Hands out batches, waits for them, and notices when nobody is left to run them."""

    def __init__(self, client: Any) -> None:
        self._client, self._had_workers = client, False
        self._packed: dict[float, bytes] = {}  # the present point's task

    def submit(self, task: Task, start: int, stop: int, deadline: float, _: object) -> Future:
        """Start a batch."""
        if task.snr_db not in self._packed:
            self._packed = {task.snr_db: pack(task)}
        packed = self._packed[task.snr_db]
        return self._client.submit(_run, packed, start, stop, deadline, pure=False)

    def width(self) -> int:
        """The threads that it has just now."""
        threads = sum(self._client.nthreads().values())
        self._had_workers |= threads > 0
        return threads

    def wait(self, future: Future) -> Any:
        """The result, or an error that says what became of the workers."""
        from distributed import KilledWorker

        last_seen, warned = time.monotonic(), False
        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if future.done():
                    return future.result()
            except KilledWorker as error:
                raise ChildProcessError(
                    f"a batch was given up after its workers died {error.allowed_failures + 1} "
                    f"times; their logs say why, which is often too little memory. {_RESUME}"
                ) from None
            except CancelledError:
                raise ConnectionError(f"the cluster has dropped the run. {_RESUME}") from None
            if self.width():
                last_seen, warned = time.monotonic(), False
            idle = time.monotonic() - last_seen
            if self._had_workers and idle > PATIENCE_SECONDS[1]:
                raise ConnectionError(
                    f"the cluster's workers are gone, and none came in {idle:.0f} s. {_RESUME}"
                )
            if idle > PATIENCE_SECONDS[0] and not warned:
                warnings.warn("the cluster has no worker; waiting for one", stacklevel=1)
                warned = True


@contextlib.contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The argument ``client``: a Dask client, or an address."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('a cluster needs Dask: in the checkout, pip install ".[dask]"') from None
    if not isinstance(client, Client | str):
        found = validators.show(client)
        raise ValueError(f"client must be a Dask Client or a scheduler's address; got {found}")
    with contextlib.ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(Client(client, timeout=20, set_as_default=False))
        yield client


@contextlib.contextmanager
def cluster_pool(client: Any, medium: Medium, wanted: Format) -> Iterator[Pool]:
    """A cluster as a pool. Dask reruns what a lost worker had."""
    with connected(client) as own:
        _check_travel(medium, wanted)
        cluster = Cluster(own)
        yield Pool(cluster.submit, lambda: max(cluster.width(), 1), cluster.wait)
