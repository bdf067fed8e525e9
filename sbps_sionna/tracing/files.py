"""A trace as a file, or as a folder of text files."""

import math
import os
from pathlib import Path
from typing import Any, TextIO

import numpy as np

SUFFIXES = (".npz", ".mat", ".txt")


def checked_target(out: str | os.PathLike[str]) -> Path:
    """Refuse a name that says no format, or whose folder is missing."""
    path = Path(out)
    if path.suffix.lower() not in (*SUFFIXES, "") and not path.is_dir():
        raise ValueError(
            f"out must end in {', '.join(SUFFIXES)}, or name a folder for text files; got {path}"
        )
    if not path.absolute().parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    return path


def _write_text(file: TextIO, array: np.ndarray) -> None:
    """The last axis along a line. Floats keep the digits that give them back exactly."""
    digits = "%d" if array.dtype.kind in "iu" else "%.9g" if array.itemsize == 4 else "%.17g"
    np.savetxt(file, array.reshape(math.prod(array.shape[:-1]), -1), digits)


def write(arrays: dict[str, Any], path: Path) -> None:
    """In the format that the suffix names."""
    kind = "" if path.is_dir() else path.suffix.lower()
    if kind == ".npz":
        with path.open("wb") as file:
            np.savez_compressed(file, **arrays)
    elif kind == ".mat":
        from scipy.io import savemat  # slow to import

        savemat(path, arrays, appendmat=False, do_compression=True)
    elif kind == ".txt":
        with path.open("w", encoding="ascii") as text:
            for name, array in arrays.items():
                print("#", name, *array.shape, file=text)
                _write_text(text, array)
    else:
        path.mkdir(exist_ok=True)
        for name, array in arrays.items():
            with (path / f"{name}.txt").open("w", encoding="ascii") as text:
                _write_text(text, array)
