"""Sent or received symbols from a NumPy, MATLAB or text file."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from sbps_sionna._files.captures import arrays, names
from sbps_sionna._files.long_table import LongTable
from sbps_sionna._files.tables import split_source

# A table of more columns than this, without a header, is an array of symbols.
_MOST_COLUMNS = 8
_HOW_TO_PICK = (
    "as FILE:NAME, two polarisations as FILE:XI,XQ,YI,YQ, or a real and an imaginary part as "
    "FILE:NAME,NAME"
)


def _joined(picked: list[str], parts: list[np.ndarray]) -> np.ndarray:
    """Real arrays are the real and imaginary parts, in turns. Several streams become rows."""
    if len(parts) == 1:
        return parts[0]
    kinds = {part.dtype.kind for part in parts}
    are_pairs = kinds <= set("iuf") and len(parts) % 2 == 0
    if len({part.squeeze().shape for part in parts}) > 1 or not (are_pairs or kinds == {"c"}):
        got = (f"{n} ({part.dtype}, {part.shape})" for n, part in zip(picked, parts, strict=True))
        raise ValueError(
            "several names must pick arrays of one shape: a real and an imaginary part for each "
            f"stream, or complex streams; got {', '.join(got)}"
        )
    if are_pairs:
        parts = [arrays.as_complex(*parts[i : i + 2]) for i in range(0, len(parts), 2)]
    return parts[0] if len(parts) == 1 else np.stack([part.squeeze() for part in parts])


def _variables(every: list[str], role: str) -> list[str]:
    """The only one, or those whose names say that they have the role."""
    if len(every) == 1:
        return every
    own = [name for name in every if names.is_variable_of(name, role)]
    if not own and not any(map(names.has_role, every)):
        own = every if any(map(names.is_imaginary, every)) else []
    order = [0] if len(own) == 1 else names.in_order(own)
    # Of numbered variables, nothing says that they were received together.
    if not order or (len(own) > 1 and any(name[-1] in "0123456789})" for name in own)):
        return []
    return [own[i] for i in order]


def _from_arrays(path: Path, wanted: list[str], role: str) -> np.ndarray:
    with arrays.opened(path) as found:
        every = [name for name in found if name.rpartition("{")[0] not in found]
        picked = wanted or _variables(every, role)
        if picked and set(picked) <= set(found):
            parts = [found[name]() for name in picked]
            # Real arrays that are named as polarisations are not the parts of one.
            if (
                wanted
                or len(parts) == 1
                or names.is_imaginary(picked[1]) != np.iscomplexobj(parts[1])
            ):
                return _joined(picked, parts)
        raise ValueError(
            f"name the array of {role} symbols {_HOW_TO_PICK}; it has {', '.join(every) or 'none'}"
        )


def _is_time(values: np.ndarray) -> bool:
    """A column that only rises is a time or an index, also if rounding repeats its values."""
    return bool(
        len(values)
        and np.isrealobj(values)
        and (values[1:] >= values[:-1]).all()
        and values[-1] > values[0]
    )


def _columns(table: LongTable, role: str) -> list[int]:
    """The columns that hold the symbols beyond doubt, in their order; otherwise none."""
    headings = table.head.names
    columns = [i for i in range(len(headings)) if not _is_time(table.first_values(i))]
    if len(columns) > 1:
        columns = [i for i in columns if names.has_role(headings[i], role)] or columns
    own = [headings[i] for i in columns]
    if order := names.in_order(own):
        return [columns[i] for i in order]
    if any(np.iscomplexobj(table.first_values(i)) for i in columns):
        return columns if len(columns) == 1 or not any(own) else []
    return sorted(columns, key=lambda i: names.is_imaginary(headings[i])) if len(own) < 3 else []


def _from_text(path: Path, wanted: list[str], role: str) -> np.ndarray:
    table = LongTable(path)
    head = table.head
    if len(head.places) > _MOST_COLUMNS and not wanted and not head.header:
        return table.read(range(len(head.places)))
    columns = [head.column(name) for name in wanted] or _columns(table, role)
    headings = [head.names[i] for i in columns]
    if not head.header and not wanted and head.dialect.delimiter is None:
        headings = head.above[-1:]  # perhaps a header that does not line up with the columns
    doubt = f"name the column of {role} symbols {_HOW_TO_PICK}; its columns are {head.describe()}"
    if any(map(names.is_polar, headings)):
        raise ValueError(f"a magnitude or a phase is not read as a symbol: {doubt}")
    if not columns:
        raise ValueError(doubt)
    values = table.read(columns)
    if np.isrealobj(values) and len(columns) > 1:
        if len(columns) % 2:
            raise ValueError(doubt)
        values = values.view(np.complex64)
    return values[:, 0] if values.shape[1] == 1 else values.T


def read_symbols(source: str | os.PathLike[str], role: str) -> np.ndarray:
    """The array that a file holds of the ``"sent"`` or the ``"received"`` symbols, as stored.

    Parts in separate variables or columns come as complex numbers, and separate streams as rows.
    """
    path, wanted = split_source(source)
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
