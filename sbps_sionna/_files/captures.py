"""Sent or received symbols from a NumPy, MATLAB or text file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sbps_sionna._files import arrays
from sbps_sionna._files.long_table import LongTable
from sbps_sionna._files.tables import split_source

#: A file's name, perhaps followed by ``:NAME``.
FileName = str | os.PathLike
# A table of more columns than this, without a header, is an array of symbols.
_MOST_COLUMNS = 8
_HOW_TO_PICK = (
    "as FILE:NAME, two polarisations as FILE:XI,XQ,YI,YQ, or a real and an imaginary part as "
    "FILE:NAME,NAME"
)
_ROLES = {
    "sent": {"sent", "tx", "transmitted", "ref", "reference"},
    "received": {"received", "rx", "meas", "measured"},
}
# A variable may also be the x or the y of y = x + noise.
_VARIABLES = {"sent": "x", "received": "y"}
_REAL, _IMAGINARY = {"i", "re", "real"}, {"q", "im", "imag", "imaginary", "quadrature"}
_POLARISATIONS = ({"x", "y"}, {"h", "v"}, {"0", "1"}, {"1", "2"})
_POLAR = {"mag", "magnitude", "phase", "angle", "abs", "db", "dbm", "deg", "rad"}


def _words(name: str) -> set[str]:
    """XI and Qy are two words each, and in-phase is I."""
    name = re.sub(r"in[ _-]?phase", " i ", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    words = set()
    for word in re.findall(r"[a-z]+|\d+", name):
        joined = re.fullmatch("([tr]x)?([xyhv]?)([iq]?)|([tr]x)?([iq])([xyhv])", word)
        words |= set(filter(None, joined.groups())) if joined else {word}
    return words


def _is_imaginary(name: str) -> bool:
    return bool(_words(name) & _IMAGINARY)


def _in_order(names: Sequence[str]) -> list[int] | None:
    """The order of names that differ only as parts and polarisations: X before Y, I before Q.

    >>> _in_order(["rx_XQ", "rx_XI", "rx_YI", "rx_YQ"]), _in_order(["rx_raw", "rx_equalised"])
    ([1, 0, 2, 3], None)
    """
    words = [_words(re.sub(r"\s+[\[(].*", "", name)) for name in names]
    shared = set.intersection(*words) if words else set()
    streams = [" ".join(sorted(one - shared - _REAL - _IMAGINARY)) for one in words]
    parts = [1 if one & _IMAGINARY else 0 if one & _REAL else -1 for one in words]
    keys = list(zip(streams, parts, strict=True))
    is_whole = len(set(keys)) == len(keys) == len(set(streams)) * len(set(parts))
    if is_whole and set(parts) in ({-1}, {0, 1}) and set(streams) in ({""}, *_POLARISATIONS):
        return sorted(range(len(keys)), key=keys.__getitem__)
    return None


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
    own = [one for one in every if _words(one) & _ROLES[role] or one.casefold() == _VARIABLES[role]]
    if not own and not any(_words(one) & words for one in every for words in _ROLES.values()):
        own = every if any(map(_is_imaginary, every)) else []
    order = [0] if len(own) == 1 else _in_order(own)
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
            if wanted or len(parts) == 1 or _is_imaginary(picked[1]) != np.iscomplexobj(parts[1]):
                return _joined(picked, parts)
        raise ValueError(
            f"name the array of {role} symbols {_HOW_TO_PICK}; it has {', '.join(every) or 'none'}"
        )


def _is_time(values: np.ndarray) -> bool:
    """A column that only rises is a time or an index, also if rounding repeats its values."""
    never_falls = np.isrealobj(values) and (values[1:] >= values[:-1]).all()
    return bool(never_falls and (values[-1:] > values[:1]).any())


def _columns(table: LongTable, role: str) -> list[int]:
    """The columns that hold the symbols beyond doubt, in their order; otherwise none."""
    headings = table.head.names
    columns = [i for i in range(len(headings)) if not _is_time(table.first_values(i))]
    if len(columns) > 1:
        columns = [i for i in columns if _words(headings[i]) & _ROLES[role]] or columns
    own = [headings[i] for i in columns]
    if order := _in_order(own):
        return [columns[i] for i in order]
    if any(np.iscomplexobj(table.first_values(i)) for i in columns):
        return columns if len(columns) == 1 or not any(own) else []
    return sorted(columns, key=lambda i: _is_imaginary(headings[i])) if len(own) < 3 else []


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
    if any(_words(name) & _POLAR for name in headings):
        raise ValueError(f"a magnitude or a phase is not read as a symbol: {doubt}")
    if not columns:
        raise ValueError(doubt)
    values = table.read(columns)
    if np.isrealobj(values) and len(columns) > 1:
        if len(columns) % 2:
            raise ValueError(doubt)
        values = values.view(np.complex64)
    return values[:, 0] if values.shape[1] == 1 else values.T


def read_symbols(source: FileName, role: str) -> np.ndarray:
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


def read_pair(sent: FileName, received: FileName) -> tuple[np.ndarray, np.ndarray]:
    """Both. A file that is given twice must hold them apart, or no noise would show."""
    x, y = read_symbols(sent, "sent"), read_symbols(received, "received")
    if os.fspath(sent) == os.fspath(received) and np.array_equal(x, y):
        raise ValueError(
            f"{sent} must name which of its arrays or columns were sent and which received, as tx "
            "and rx do; or give two files, or each as FILE:NAME"
        )
    return x, y
