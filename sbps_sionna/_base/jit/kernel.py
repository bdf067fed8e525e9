"""The decorator of every Numba kernel."""

import contextlib
import functools
import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from sbps_sionna._base.jit import notice, tuning

numba.core.event.register("numba:compile", notice.LISTENER)

_PACKAGE = __name__.partition(".")[0]
_IMPORTED_FROM = re.compile(rf"^from ({_PACKAGE}\.\S+) import ".encode(), re.MULTILINE)
_OPTIONS = {"nogil": True, "error_model": "numpy", **tuning.options("no_cfunc_wrapper")}


@functools.cache
def _source(module: str) -> bytes:
    return Path(inspect.getfile(sys.modules[module])).read_bytes()


def _imports(module: str) -> list[str]:
    """The modules that one takes names from. A constant does not say where it was made, so those
    are read from the source."""
    named = [name.decode() for name in _IMPORTED_FROM.findall(_source(module))]
    if hasattr(sys.modules[module], "__path__"):  # a folder holds whatever is loaded so far
        return named
    values = list(vars(sys.modules[module]).values())
    return named + [value.__name__ for value in values if inspect.ismodule(value)]


@functools.cache
def _source_digest(module: str) -> str:
    """A hash of a module's source and of all that it takes from this package."""
    pending, seen = [module], set()
    while pending:
        name = pending.pop()
        if name not in seen and name.startswith(f"{_PACKAGE}."):
            seen.add(name)
            pending += _imports(name)
    return hashlib.sha256(b"".join(map(_source, sorted(seen)))).hexdigest()[:12]


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call, and inline it: arrays are costly to pass."""
    return tuning.inlined(function, **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and cache on disk where a folder can be written.

    A kernel trusts its input: its caller checks, casts and allocates.
    """
    # Numba's cache watches one file, and would keep a kernel whose helpers in another have
    # changed. It files a kernel under its name, so the name says what it was built from.
    function.__qualname__ += f"_{_source_digest(function.__module__)}"
    with contextlib.suppress(RuntimeError):
        return tuning.with_lean_cache(
            numba.njit(cache=True, pipeline_class=tuning.Lean, **_OPTIONS)(function)
        )
    return numba.njit(**_OPTIONS)(function)
