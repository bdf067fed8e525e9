"""With an empty cache, a second process compiles the kernels that this one will need later.

Numba compiles one function at a time, and the processes meet in its cache on disk.
"""

import contextlib
import subprocess
import sys
from collections.abc import Callable, Iterator

from sbps_sionna._base.jit import notice, threads


def command_for(job: Callable[[], None]) -> list[str]:
    """It runs a module's function, and does not stop to tidy up."""
    call = f"from {job.__module__} import {job.__name__} as job; job()"
    return [sys.executable, "-P", "-c", f"import gc, os; gc.disable(); {call}; os._exit(0)"]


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
