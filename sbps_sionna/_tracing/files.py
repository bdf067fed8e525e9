"""A trace as a file, or as a folder of text files."""

import functools
import math
import os
import re
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sbps_sionna._files import output

SUFFIXES = (".npz", ".mat", ".txt")
# The names of a trace's arrays, and those that every trace has.
_ARRAY = re.compile(
    r"payload|crc|precoder|scrambler|payload_slots|padding_slots|whitening|whitened|route|labels"
    r"|points|symbols|no|received|logits|decided|decided_labels|ok|matcher_words|matcher_sizes"
    r"|((level|code|matcher|shaped)\d+|shaper|switch|trellis|selection|constellation)_\w+"
)
_IN_EVERY_TRACE = {"payload", "labels", "points", "symbols", "constellation_pmf"}


def _names_in(path: Path) -> list[str]:
    suffix = path.suffix.lower()
    if suffix == ".npz":
        with zipfile.ZipFile(path) as archive:
            return [name.removesuffix(".npy") for name in archive.namelist()]
    if suffix == ".mat":
        from scipy.io import whosmat  # slow to import

        return [name for name, *_ in whosmat(path, appendmat=False)]
    with path.open(encoding="ascii") as text:
        if text.read(1) != "#":
            return []
        text.seek(0)
        return [line.split()[1] for line in text if line.startswith("#")]


def _is_trace(path: Path) -> bool:
    """One to which the user has added arrays of their own is none."""
    try:
        names = _names_in(path)
    except Exception:  # SciPy has an error of another type for each way that a file can be broken
        return False
    return set(names) >= _IN_EVERY_TRACE and all(map(_ARRAY.fullmatch, names))


_VECTORS = output.Kind("a file of test vectors", _is_trace)


def _is_folder(path: Path) -> bool:
    return path.is_dir() or not path.suffix


def checked_target(out: str | os.PathLike[str]) -> Path:
    """Refuse a name that says no format, whose folder is missing, or that holds something else."""
    path = Path(out)
    if not _is_folder(path) and path.suffix.lower() not in SUFFIXES:
        raise ValueError(
            f"out must end in {', '.join(SUFFIXES)}, or name a folder for text files; got {path}"
        )
    if not path.absolute().parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not _is_folder(path):
        output.check(path, _VECTORS)
    elif path.exists() and not path.is_dir():
        raise ValueError(f"{path} exists and is not a folder; choose another name")
    return path


def _rows(array: np.ndarray) -> np.ndarray:
    return array.reshape(math.prod(array.shape[:-1]), -1)


def _write_text(array: np.ndarray, file: BinaryIO) -> None:
    """The last axis along a line. Floats keep the digits that give them back exactly."""
    digits = "%d" if array.dtype.kind in "iu" else "%.9g" if array.itemsize == 4 else "%.17g"
    np.savetxt(file, _rows(array), digits)


def _write_file(arrays: dict[str, Any], suffix: str, file: BinaryIO) -> None:
    if suffix == ".npz":
        np.savez_compressed(file, **arrays)
    elif suffix == ".mat":
        from scipy.io import savemat  # slow to import

        savemat(file, arrays, do_compression=True)
    else:
        for name, array in arrays.items():
            file.write(" ".join(["#", name, *map(str, array.shape)]).encode() + b"\n")
            _write_text(array, file)


def _holds(path: Path, array: np.ndarray) -> bool:
    try:
        return np.array_equal(np.loadtxt(path, array.dtype, comments=None, ndmin=2), _rows(array))
    except ValueError:
        return False


def _other_request(path: Path) -> ValueError:
    return ValueError(
        f"{path} exists and is not part of these vectors; choose another folder, or empty this one"
    )


def missing_from(folder: Path, arrays: dict[str, Any]) -> dict[Path, np.ndarray]:
    """The arrays that a folder lacks, by their files. It is refused if any of them differs."""
    missing = {}
    for name, array in arrays.items():
        path = folder / f"{name}.txt"
        if not (path.exists() and path.stat().st_size):
            missing[path] = array
        elif not (path.is_file() and _holds(path, array)):
            raise _other_request(path)
    return missing


def _write_folder(arrays: dict[str, Any], folder: Path) -> None:
    """A folder holds the vectors of one request, and none of its files is ever changed."""
    missing = missing_from(folder, arrays)
    for path in sorted(folder.glob("*.txt")):
        if _ARRAY.fullmatch(path.stem) and path.stem not in arrays:
            raise _other_request(path)
    with output.folder(folder):
        output.write(
            {path: functools.partial(_write_text, array) for path, array in missing.items()},
            _VECTORS,
        )


def write(arrays: dict[str, Any], path: Path) -> None:
    """In the format that the suffix names."""
    if _is_folder(path):
        _write_folder(arrays, path)
    else:
        output.write({path: functools.partial(_write_file, arrays, path.suffix.lower())}, _VECTORS)
