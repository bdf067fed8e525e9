"""Runs independent jobs on threads or on a Dask cluster, and keeps each result for a later run."""

import contextlib
import json
import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

from tqdm.auto import tqdm

from sbps_sionna._base.jit.threads import core_count, single_threaded_algebra
from sbps_sionna._files import design_file, output
from sbps_sionna._simulation.cluster import Cluster, connected, pack

_FORMAT, _VERSION = "sbps-kept-point", 1
_KEPT = design_file.kind_of("a kept point", _FORMAT)


class Job(NamedTuple):
    """``function()`` gives JSON values. ``request`` says in such values all that decides them."""

    function: Callable[[], Any]
    request: dict[str, Any]


def _path(folder: Path, job: Job) -> Path:
    return folder / f"point-{output.tag(job.request)}.json"


def _kept(path: Path, job: Job) -> Any:
    output.check(path, _KEPT)
    if not output.has_content(path):
        return None
    document = design_file.read(path)
    if (document.get("version"), document.get("request")) != (
        _VERSION,
        json.loads(json.dumps(job.request)),
    ):
        raise ValueError(
            f"{path} holds the point of another request; move it, or choose another folder"
        )
    return document.get("result")


def _run_packed(packed: bytes) -> Any:
    return pickle.loads(packed)()


def run_jobs(jobs: Sequence[Job], title: str, folder: Path | None, client: Any = None) -> list[Any]:
    """Their results in order. What ``folder`` holds is not run again."""
    results = [folder and _kept(_path(folder, job), job) for job in jobs]
    missing = [number for number, result in enumerate(results) if result is None]
    with contextlib.ExitStack() as stack:
        futures: dict[Future, int]
        wait: Callable[[Future], Any]
        if client is None:
            stack.enter_context(single_threaded_algebra())
            stack.callback(
                (threads := ThreadPoolExecutor(core_count())).shutdown, cancel_futures=True
            )
            futures = {threads.submit(jobs[number].function): number for number in missing}
            done, wait = as_completed(futures), Future.result
        else:
            own = stack.enter_context(connected(client))
            packed = ((pack(jobs[number].function), number) for number in missing)
            futures = {own.submit(_run_packed, one, pure=False): number for one, number in packed}
            done, wait = iter(futures), Cluster(own).wait
        bar = {
            "total": len(jobs),
            "initial": len(jobs) - len(missing),
            "leave": False,
            "disable": None,
        }
        for future in tqdm(done, title, unit=" points", **bar):
            results[number := futures[future]] = wait(future)
            if folder is not None:
                head = {"format": _FORMAT, "version": _VERSION, "request": jobs[number].request}
                content = design_file.content(head | {"result": results[number]})
                output.write({_path(folder, jobs[number]): content}, _KEPT)
    return results
