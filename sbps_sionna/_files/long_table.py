"""A table of millions of rows: laid out by its first lines, and read in pieces by NumPy."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.text import decode_text
from sbps_sionna._files import tables
from sbps_sionna._files.dialect import comment, is_empty, number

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
        if marked and has_hundreds and not has_fractions:
            marks = {cell[-4] for cell in marked}
            others = [cell for cell in cells if marks & set(cell)]
            if len(others) == len(marked):
                raise ValueError(
                    f"{validators.show(marked[0])} may have a decimal mark or a digit group; "
                    "save the file without digit groups"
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

    def _one_by_one(
        self, first: int, lines: list[str], columns: Sequence[int]
    ) -> list[list[complex]]:
        return [
            self.head.values(tables.Row(i, line, self.head.dialect.cells(line)), columns)
            for i, line in enumerate(lines, first)
            if _is_row(line)
        ]

    def read(self, columns: Sequence[int]) -> np.ndarray:
        """Those columns of every row, as float32, or as complex64 if one is written so."""
        self._require_no_digit_groups(columns[:_HEAD_COLUMNS])
        is_complex = any(
            isinstance(value, complex)
            for row in self.head.rows
            for value in self.head.values(row, columns[:_HEAD_COLUMNS])
        )
        kind, pieces = np.complex64 if is_complex else np.float32, []
        for first, lines in self._pieces():
            rows = [line for line in lines if line[0].isdigit() or _is_row(line)]
            try:
                pieces += [self._at_once(rows, columns, kind)] if rows else []
            except ValueError:
                values = np.array(self._one_by_one(first, lines, columns))
                if np.iscomplexobj(values) and not is_complex:
                    raise ValueError("it has complex numbers below rows of real ones") from None
                with np.errstate(over="ignore"):
                    pieces.append(values.astype(kind))
        return np.concatenate(pieces)


def _is_row(line: str) -> bool:
    return line.lstrip(' \t"(+-')[:1].isdigit() or not (is_empty(line) or comment(line) is not None)
