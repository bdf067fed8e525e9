"""The numeric arrays of a NumPy or MATLAB file, by name, each in its stored shape and type."""

import contextlib
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeAlias

import h5py
import numpy as np
from scipy.io import loadmat

#: An array is only read when it is asked for.
Arrays = dict[str, Callable[[], np.ndarray]]
_Array: TypeAlias = np.ndarray | h5py.Dataset
_Found = Iterator[tuple[str, Callable[[], np.ndarray]]]

SUFFIXES = (".npy", ".npz", ".mat")
# A MATLAB array of fewer values than this is a setting of the instrument.
_FEWEST_VALUES = 16
_NUMERIC = re.compile(r"double|single|u?int(8|16|32|64)")


def as_complex(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """Two parts as one array, in the shape of the first. NaN and infinity stay as they are."""
    values = real.astype(np.result_type(real, imaginary, np.complex64))
    values.imag = imaginary.reshape(real.shape)
    return values


def _is_numeric(value: object) -> bool:
    """Version 7.3 stores text as integers, and tells the two apart by a class."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "iufc" and value.size >= _FEWEST_VALUES
    if not isinstance(value, h5py.Dataset):
        return False
    kind = np.asarray(value.attrs.get("MATLAB_class", "double"), "S").item().decode()
    is_number = value.dtype.kind in "iufc" or value.dtype.names == ("real", "imag")
    return bool(is_number and _NUMERIC.fullmatch(kind) and (value.size or 0) >= _FEWEST_VALUES)


def _values(value: _Array) -> np.ndarray:
    """Version 7.3 keeps the axes in reverse, and the parts of complex numbers apart."""
    if isinstance(value, np.ndarray):
        return value
    values = value[()].T
    return as_complex(values["real"], values["imag"]) if values.dtype.names else values


def _in_cells(name: str, cells: list[_Array]) -> _Found:
    """Each cell under MATLAB's name for it. Vectors of one length are also the rows of an array."""
    is_stack = all(_is_numeric(cell) and max(cell.shape) == cell.size for cell in cells)
    if is_stack and len({cell.size for cell in cells}) == 1:
        yield name, lambda: np.stack([_values(cell).ravel() for cell in cells])
    for number, cell in enumerate(cells, 1):
        yield from _inside(f"{name}{{{number}}}", cell)


def _inside(name: str, value: object) -> _Found:
    """The arrays of a variable, also those in its structures and cells."""
    if _is_numeric(value):
        yield name, partial(_values, value)
    elif isinstance(value, dict | h5py.Group):
        if isinstance(value, dict) or "MATLAB_sparse" not in value.attrs:
            for field in value:
                if not field.startswith(("#", "__")):
                    yield from _inside(f"{name}.{field}".lstrip("."), value[field])
    elif isinstance(value, h5py.Dataset) and h5py.check_ref_dtype(value.dtype):
        yield from _in_cells(name, [value.file[cell] for cell in value[()].flat])
    elif isinstance(value, np.ndarray) and value.dtype.names:
        for number, one in enumerate(value.ravel("F"), 1):
            fields = {field: one[field] for field in value.dtype.names}
            yield from _inside(f"{name}({number})" if value.size > 1 else name, fields)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        yield from _in_cells(name, list(value.ravel("F")))


@contextlib.contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    """NumPy, SciPy and h5py raise errors of a dozen types for a damaged file."""
    try:
        yield
    except Exception as error:
        kind = "MATLAB" if path.suffix.lower() == ".mat" else "NumPy"
        raise ValueError(
            f"it is no {kind} file of numbers, or it is damaged or cut off "
            f"({str(error) or type(error).__name__})"
        ) from None


def _found(path: Path, files: contextlib.ExitStack) -> Arrays:
    if path.suffix.lower() == ".mat":
        if h5py.is_hdf5(path):
            return dict(_inside("", files.enter_context(h5py.File(path))))
        return dict(_inside("", loadmat(path, appendmat=False)))
    if path.suffix.lower() == ".npy":
        held = np.load(path, "r", allow_pickle=False)
    else:  # given a name, NumPy leaves a damaged archive open
        held = np.load(files.enter_context(path.open("rb")), allow_pickle=False)
    if isinstance(held, np.ndarray):
        return {path.stem: lambda: held}
    files.enter_context(held)
    return {name: partial(lambda one: np.asarray(held[one]), name) for name in held}


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Arrays]:
    """A file's arrays. They can be read until the block ends."""
    with contextlib.ExitStack() as files:
        with _naming_damage(path):
            found = _found(path, files)
        yield {name: _naming_damage(path)(read) for name, read in found.items()}
