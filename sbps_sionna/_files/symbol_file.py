"""Two polarisations of symbols, as a file for a waveform generator."""

import contextlib
import functools
import os
from pathlib import Path
from typing import BinaryIO

import numpy as np
from scipy.io import savemat

from sbps_sionna._files import output
from sbps_sionna._files.captures import read_symbols

_SUFFIXES = (".mat", ".npy", ".csv")


def checked(out: str | os.PathLike[str]) -> Path:
    """Refuse a name that says no format."""
    if (path := Path(out)).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"out must end in {', '.join(_SUFFIXES)}; got {path}")
    return path


def _write(x: np.ndarray, suffix: str, file: BinaryIO) -> None:
    if suffix == ".mat":
        savemat(file, {"tx": x})
    elif suffix == ".npy":
        np.save(file, x)
    else:
        columns = np.ascontiguousarray(x.T).view(np.float32)
        np.savetxt(file, columns, "%.9g", ",", header="XI,XQ,YI,YQ", comments="")


def _holds(x: np.ndarray, path: Path) -> bool:
    with contextlib.suppress(ValueError):
        return np.array_equal(read_symbols(path, "sent"), x)
    return False


def write(path: Path, x: np.ndarray) -> None:
    """A file that is there is never replaced: a capture is worthless without what was sent."""
    kind = output.Kind("a file of these same symbols", functools.partial(_holds, x))
    output.check(path, kind)
    if not output.has_content(path):
        output.write({path: functools.partial(_write, x, path.suffix.lower())}, kind)
