"""A table of millions of rows: laid out by its first lines, and read in pieces by NumPy."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sbps_sionna._base.text import decode_text
from sbps_sionna._files import tables
from sbps_sionna._files.dialect import has_cells, number

# How much of a file is looked at for its layout.
_HEAD_BYTES, _HEAD_LINES, _HEAD_COLUMNS = 2**18, 1000, 1000
_BYTES_AT_ONCE = 2**20
# Fewer numbers than this, above a longer table, are settings of the instrument.
_FEWEST_VALUES = 32


class LongTable:
    """A file's columns of numbers, from under its title, settings and header to its end."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as raw:
            self._path, self._encoding = path, decode_text(raw.read(_HEAD_BYTES))[1]
        with path.open(encoding=self._encoding, errors="replace") as file:
            found = tables.find(file.readlines(_HEAD_BYTES)[:_HEAD_LINES])
        #: The first rows.
        self.head = max(found, key=lambda one: min(len(one.rows) * len(one.places), _FEWEST_VALUES))

    def first_values(self, column: int) -> np.ndarray:
        """The numbers of a column in the first rows, real or complex."""
        place = self.head.places[column]
        values = (number(cell) for row in self.head.rows for cell in row.cells[place : place + 1])
        return np.array([value for value in values if value is not None])

    def _require_no_digit_groups(self, columns: Sequence[int]) -> None:
        """Beside 567, a spreadsheet's 1,234 may be a thousand times what it seems."""
        places = [self.head.places[i] for i in columns]
        cells = [cell for row in self.head.rows for i in places for cell in row.cells[i : i + 1]]
        marked = [cell for cell in cells if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell)]
        has_hundreds = any(re.fullmatch(r"[-+]?\d{3}([.,]\d{0,2})?", cell) for cell in cells)
        has_fractions = any(re.fullmatch(r"[-+]?0[.,]\d{3}", cell) for cell in cells)
        marks = {cell[-4] for cell in marked}
        has_others = sum(not marks.isdisjoint(cell) for cell in cells) > len(marked)
        if marked and has_hundreds and not (has_fractions or has_others):
            raise ValueError(
                f"{marked[0]!r} may have a decimal mark or a digit group; save the file without "
                "digit groups"
            )

    def _pieces(self) -> Iterator[tuple[int, list[str]]]:
        """Some lines at a time, and the number of the first."""
        first = self.head.rows[0].line
        with self._path.open(encoding=self._encoding, errors="replace") as file:
            list(itertools.islice(file, first - 1))
            while lines := file.readlines(_BYTES_AT_ONCE):
                yield first, lines
                first += len(lines)

    def _at_once(self, lines: list[str], columns: Sequence[int], kind: type) -> np.ndarray:
        """Raises a ValueError unless the lines are plain rows of the usual length."""
        dialect, places = self.head.dialect, [self.head.places[i] for i in columns]
        first = self.head.rows[0].cells
        has_complex = any(isinstance(number(cell), complex) for cell in first[:_HEAD_COLUMNS])
        text = dialect.for_numpy("".join(lines), has_complex or kind is np.complex64)
        cells = text.count(dialect.delimiter) + len(lines) if dialect.delimiter else 0
        if (cells or len(text.split())) != len(lines) * len(first):
            raise ValueError("the rows differ in length")
        rows = text.split("\n")
        return np.loadtxt(
            rows, kind, None, dialect.delimiter, usecols=places, ndmin=2, quotechar='"'
        )

    def read(self, columns: Sequence[int]) -> np.ndarray:
        """Those columns of every row, as float32, or as complex64 if one is written so."""
        self._require_no_digit_groups(columns[:_HEAD_COLUMNS])
        head = [self.head.values(row, columns[:_HEAD_COLUMNS]) for row in self.head.rows]
        is_complex = np.iscomplexobj(head)
        kind, pieces = np.complex64 if is_complex else np.float32, []
        for first, lines in self._pieces():
            rows = [one for one in lines if one.lstrip(' \t"(+-')[:1].isdigit() or has_cells(one)]
            try:
                pieces += [self._at_once(rows, columns, kind)] if rows else []
            except ValueError:
                each = tables.rows_of(self.head.dialect, lines, first)
                values = np.array([self.head.values(row, columns) for row in each])
                if np.iscomplexobj(values) and not is_complex:
                    raise ValueError("it has complex numbers below rows of real ones") from None
                with np.errstate(over="ignore"):
                    pieces.append(values.astype(kind))
        return np.concatenate(pieces)
