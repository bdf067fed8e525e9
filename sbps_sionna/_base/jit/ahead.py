"""With an empty cache, a second process compiles the kernels that this one will need later.

Numba compiles one function at a time, and the processes meet in its cache on disk.
"""

import contextlib
import subprocess
import sys
from collections.abc import Callable, Iterator

from sbps_sionna._base.jit import notice, threads


def command_for(job: Callable[[], None]) -> list[str]:
    """It runs a function of this very copy of the package, and does not stop to tidy up."""
    steps = (
        "import gc, os, sys",
        "gc.disable()",
        f"sys.path[:] = {[str(folder) for folder in sys.path]}",
        f"from {job.__module__} import {job.__name__} as job",
        "job()",
        "os._exit(0)",
    )
    return [sys.executable, "-c", "; ".join(steps)]


@contextlib.contextmanager
def second_process(
    job: Callable[[], None], probe: Callable[[], object]
) -> Iterator[subprocess.Popen[bytes] | None]:
    """Start ``job`` if ``probe``, which calls a small kernel, has to compile that.

    The process ends with the context. If it fails or is not done by then, only time is lost.
    """
    before, process, silent = notice.LISTENER.count, None, subprocess.DEVNULL
    probe()
    if notice.LISTENER.count > before and threads.core_count() > 1 and sys.executable:
        with contextlib.suppress(OSError):
            process = subprocess.Popen(command_for(job), stdin=silent, stdout=silent, stderr=silent)
    try:
        yield process
    finally:
        if process:
            process.kill()
            process.wait()
