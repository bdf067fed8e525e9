"""AFF3CT's format for a quasi-cyclic code: its sizes, its shifts, and which columns are sent."""

from pathlib import Path

import numpy as np

from sbps_sionna._base.validators import Ints
from sbps_sionna._codes.guarded import MAX_CODE_LENGTH
from sbps_sionna._codes.ldpc.alist import MAX_ONES, Reader, parsed
from sbps_sionna._codes.ldpc.catalogue import Checks, lifted


def _row(reader: Reader, size: int, what: str) -> list[int]:
    if len(line := reader.next_line() or []) != size:
        raise ValueError(f"expected {size} numbers, {what}; got {len(line)}")
    return line


def _parse(reader: Reader) -> tuple[int, Checks, Ints]:
    columns, rows, z = _row(reader, 3, "the columns, the rows and the size of a circulant")
    if min(columns, rows, z) < 1 or max(columns, rows) * z > MAX_CODE_LENGTH:
        raise ValueError(
            f"the sizes must be positive, for up to {MAX_CODE_LENGTH} bits and checks; got "
            f"{columns}, {rows} and {z}"
        )
    base = np.array([_row(reader, columns, f"the shifts of row {i + 1}") for i in range(rows)])
    if base.min() < -1:
        raise ValueError(f"a shift must be 0 or more, or -1 for zeros; got {base.min()}")
    if not 0 < (ones := np.count_nonzero(base >= 0) * z) <= MAX_ONES:
        raise ValueError(f"the matrix must have from 1 to {MAX_ONES} ones; got {ones}")
    is_sent = reader.next_line() or [1] * columns
    if len(is_sent) != columns or not set(is_sent) <= {0, 1} or reader.next_line():
        raise ValueError(
            f"after the {rows} rows there may be one more, with a 1 for each of the {columns} "
            "columns that is sent and a 0 for each other"
        )
    return columns * z, lifted(base, z), np.flatnonzero(np.repeat(is_sent, z) == 0)


def read(path: Path) -> tuple[int, Checks, Ints]:
    """The number of columns, the columns of each row, and those that are not sent."""
    return parsed(path, "QC", _parse, is_signed=True)
