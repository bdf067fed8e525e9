"""Sent or received symbols from a NumPy, MATLAB or text file."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from sbps_sionna.measured import arrays
from sbps_sionna.measured.tables import Table

# The words by which a name shows what it holds.
_ROLES = {
    "sent": {"sent", "tx", "transmitted", "ref", "reference"},
    "received": {"received", "rx", "meas", "measured"},
}
_VARIABLES = {"sent": "x", "received": "y"}
_IMAGINARY = {"q", "im", "imag", "imaginary", "quadrature"}
_POLAR = {"mag", "magnitude", "phase", "angle", "abs", "db", "dbm", "deg", "rad"}
# A table of more columns than this is an array of symbols, row after row.
_MOST_COLUMNS = 8


def _words(name: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _split_name(source: str | os.PathLike[str]) -> tuple[Path, str]:
    """``file:name`` picks a variable or columns, unless a file has that whole name."""
    path, colon, name = os.fspath(source).rpartition(":")
    is_split = colon and not Path(source).exists() and Path(path).is_file()
    return (Path(path), name) if is_split else (Path(source), "")


def _joined(names: list[str], parts: list[np.ndarray]) -> np.ndarray:
    """Real arrays are the real and imaginary parts, in turns. Several streams become rows."""
    if len(parts) == 1:
        return parts[0]
    kinds = {"complex" if part.dtype.kind == "c" else "real" for part in parts}
    is_numeric = all(part.dtype.kind in "iufc" for part in parts)
    is_alike = len({np.squeeze(part).shape for part in parts}) == len(kinds) == 1
    if not (is_numeric and is_alike) or (kinds == {"real"} and len(parts) % 2):
        got = (f"{n} ({part.dtype}, {part.shape})" for n, part in zip(names, parts, strict=True))
        raise ValueError(
            "several names must pick arrays of one shape: a real and an imaginary part for each "
            f"stream, or complex streams; got {', '.join(got)}"
        )
    if kinds == {"real"}:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [real + np.complex64(1j) * imag.reshape(real.shape) for real, imag in pairs]
    return parts[0] if len(parts) == 1 else np.stack([np.squeeze(part) for part in parts])


def _from_arrays(path: Path, wanted: str, role: str) -> np.ndarray:
    """The named ones, the only one, or the only one whose name says that it has the role."""
    with arrays.opened(path) as found:
        every = [name for name in found if name.rpartition("{")[0] not in found]
        names = [name.strip() for name in wanted.split(",")] if wanted else every
        if not wanted and len(names) > 1:
            names = [n for n in names if _words(n) & _ROLES[role] or n.lower() == _VARIABLES[role]]
        if not set(names) <= set(found) or not (wanted or len(names) == 1):
            raise ValueError(
                f"name the array of {role} symbols as FILE:NAME; it has {', '.join(every) or 'none'}"
            )
        return _joined(names, [found[name]() for name in names])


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
    """The array that a file holds of the ``"sent"`` or the ``"received"`` symbols, as stored."""
    path, wanted = _split_name(source)
    path.open("rb").close()  # a file that cannot be read is named as such
    try:
        read = _from_arrays if path.suffix.lower() in arrays.SUFFIXES else _from_text
        return read(path, wanted, role)
    except ValueError as error:
        raise ValueError(f"cannot read {role} symbols from {path}: {error}") from None


def read_pair(sent: str | os.PathLike[str], received: str | os.PathLike[str]) -> tuple[Any, Any]:
    """Both. A file that is given twice must hold them apart, or no noise would show."""
    x, y = read_symbols(sent, "sent"), read_symbols(received, "received")
    if os.fspath(sent) == os.fspath(received) and np.array_equal(x, y):
        raise ValueError(
            f"{sent} must name which of its arrays or columns were sent and which received, as tx "
            "and rx do; or give two files, or each as FILE:NAME"
        )
    return x, y
