"""Sent or received symbols from a NumPy, MATLAB or text file."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sbps_sionna.measured.tables import Table

# The words by which a name shows what it holds.
_ROLES = {
    "sent": {"sent", "tx", "transmitted", "ref", "reference"},
    "received": {"received", "rx", "meas", "measured"},
}
_VARIABLES = {"sent": "x", "received": "y"}
_IMAGINARY = {"q", "im", "imag", "imaginary", "quadrature"}
_POLAR = {"mag", "magnitude", "phase", "angle", "abs", "db", "dbm", "deg", "rad"}
# A table of more columns than this is an array of symbols, row after row. One of fewer values than
# this is a setting of the instrument.
_MOST_COLUMNS, _FEWEST_VALUES = 8, 16


def _words(name: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _split_name(source: str | os.PathLike[str]) -> tuple[Path, str]:
    """``file:name`` picks a variable or columns, unless a file has that whole name."""
    path, colon, name = os.fspath(source).rpartition(":")
    is_split = colon and not Path(source).exists() and Path(path).is_file()
    return (Path(path), name) if is_split else (Path(source), "")


def _chosen(arrays: dict[str, Any], wanted: str, role: str) -> Any:
    """The named one, the only one, or the only one whose name says that it has the role."""
    names = [name for name in arrays if name == wanted] if wanted else list(arrays)
    if len(names) > 1:
        names = [
            one for one in names if _words(one) & _ROLES[role] or one.lower() == _VARIABLES[role]
        ]
    if len(names) != 1:
        raise ValueError(
            f"name the array of {role} symbols as FILE:NAME; it has {', '.join(arrays) or 'none'}"
        )
    return arrays[names[0]]


def _numeric(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The arrays of a MATLAB file, also those inside its structures."""
    for name, value in group.items():
        if hasattr(value, "items") and not name.startswith("#"):
            yield from _numeric(value, f"{prefix}{name}.")
        elif getattr(value, "size", 0) >= _FEWEST_VALUES and value.dtype.kind in "iufcV":
            yield prefix + name, value


def _from_matlab(path: Path, wanted: str, role: str) -> np.ndarray:
    import h5py
    from scipy.io import matlab

    if not h5py.is_hdf5(path):
        try:
            variables = matlab.loadmat(path, appendmat=False, simplify_cells=True)
        except (matlab.MatReadError, IndexError, TypeError) as error:
            raise ValueError(f"it is no MATLAB file ({error})") from None
        return _chosen(dict(_numeric(variables)), wanted, role)
    with h5py.File(path) as file:  # version 7.3 keeps the axes in reverse, and complex parts apart
        values = _chosen(dict(_numeric(file)), wanted, role)[()].T
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _columns(table: Table, wanted: str, role: str) -> list[int]:
    """One column of symbols, or their real and their imaginary part."""
    names, every = table.names, range(len(table.names))
    if wanted:
        numbers = {str(i + 1): i for i in every} | {name: i for i, name in enumerate(names) if name}
        if missing := [one for one in wanted.casefold().split(",") if one not in numbers]:
            raise ValueError(f"its columns are {', '.join(numbers)}; got {missing[0]!r}")
        columns = [numbers[one] for one in wanted.casefold().split(",")]
    else:
        # A column that only rises is a time or an index.
        columns = [i for i in every if not (np.diff(table.head[:, i].real) > 0).all()]
        is_named = any(_words(names[i]) & words for i in columns for words in _ROLES.values())
        if is_named and len(columns) > 1:
            columns = [i for i in columns if _words(names[i]) & _ROLES[role]] or columns
        columns.sort(key=lambda i: bool(_words(names[i]) & _IMAGINARY))
    is_polar = any(_words(names[i]) & _POLAR for i in columns)
    if not 1 <= len(columns) <= 2 - table.is_complex or is_polar:
        shown = ", ".join(name or str(i + 1) for i, name in enumerate(names))
        raise ValueError(
            f"name the column of {role} symbols as FILE:NAME, or their real and imaginary part as "
            f"FILE:NAME,NAME; its columns are {shown}"
        )
    return columns


def _from_text(path: Path, wanted: str, role: str) -> np.ndarray:
    table = Table(path)
    if len(table.names) > _MOST_COLUMNS and not wanted and not any(table.names):
        return table.read(list(range(len(table.names))), np.float32)
    return table.read(_columns(table, wanted, role), np.float32)


def read_symbols(source: str | os.PathLike[str], role: str) -> np.ndarray:
    """The array that a file holds of the ``"sent"`` or the ``"received"`` symbols."""
    path, wanted = _split_name(source)
    path.open("rb").close()  # a file that cannot be read is named as such
    try:
        if path.suffix.lower() == ".mat":
            values = _from_matlab(path, wanted, role)
        elif path.suffix.lower() in (".npy", ".npz"):
            values = np.load(path, "r", allow_pickle=False)
            values = values if isinstance(values, np.ndarray) else _chosen(values, wanted, role)
        else:
            values = _from_text(path, wanted, role)
    except (ValueError, EOFError, OSError) as error:
        raise ValueError(f"cannot read {role} symbols from {path}: {error}") from None
    is_two_rows = values.ndim == 2 and len(values) == 2 and values.dtype.kind != "c"
    return values.T if is_two_rows else values


def read_pair(sent: str | os.PathLike[str], received: str | os.PathLike[str]) -> tuple[Any, Any]:
    """Both. A file that is given twice must hold them apart, or no noise would show."""
    x, y = read_symbols(sent, "sent"), read_symbols(received, "received")
    if os.fspath(sent) == os.fspath(received) and np.array_equal(x, y):
        raise ValueError(
            f"{sent} must name which of its arrays or columns were sent and which received, as tx "
            "and rx do; or give two files, or each as FILE:NAME"
        )
    return x, y
