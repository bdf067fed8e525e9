"""Numbers in text files, as instruments and spreadsheets save them."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sbps_sionna import stored, validators

# How much of a file is looked at for its layout.
_HEAD_BYTES, _HEAD_LINES = 2**18, 1000
_ROWS_AT_ONCE = 2**17
_UNSIGNED = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)"
_COMPLEX = rf"[-+]?{_UNSIGNED}(?:[-+]{_UNSIGNED})?j"
_NUMBER = re.compile(rf"[-+]?{_UNSIGNED}|{_COMPLEX}|\({_COMPLEX}\)", re.IGNORECASE)
# The name in a line such as Points,4000. A word for a missing value is none.
_SETTING = re.compile(
    r"(?!(?:na|nan|inf|null|none)$)[a-z](?:(?! -?\d)[\w .:()\[\]])*", re.IGNORECASE
)
_UNIT = re.compile(r"|[-%]|[\[(].*[\])]|[mun]?[vs]|dbm?|volts?|a\.?u\.?", re.IGNORECASE)
_IMAGINARY_UNIT, _SPACED_SIGN = re.compile(r"(?<=[\d.])[iIJ]\b"), re.compile(r" ([-+]) ")
_PADDING = ',;|" \t\r\n\xa0\x1a\ufeff'


@dataclass(frozen=True)
class Dialect:
    """How a line's numbers are spelled. No delimiter stands for any blanks."""

    delimiter: str | None
    decimal: str

    def plain(self, line: str, is_complex: bool = True) -> str:
        """The line as NumPy reads it."""
        if not line.isascii():
            line = unicodedata.normalize("NFKC", line).replace("\u2212", "-").strip("\ufeff")
        if '"' in line:  # inside quotes, a comma can only be a decimal one
            mark = self.delimiter or " "
            (cells,) = csv.reader([line.strip("\r\n")], delimiter=mark, skipinitialspace=True)
            line = mark.join(cell.replace(",", ".").replace(mark, " ") for cell in cells)
        if is_complex:
            line = _SPACED_SIGN.sub(r"\1", _IMAGINARY_UNIT.sub("j", line))
        return line.replace(",", ".") if self.decimal == "," else line

    def cells(self, line: str) -> list[str]:
        """A line's cells."""
        return [cell.strip() for cell in self.plain(line).split(self.delimiter)]

    def columns(self, line: str) -> tuple[int, ...]:
        """The cells of a line that are numbers."""
        return tuple(i for i, cell in enumerate(self.cells(line)) if _NUMBER.fullmatch(cell))


# Of those that read a file equally well, the first wins. So 1,5 is one number, unless a row such
# as 1,-5 or the header shows that it is two.
_DIALECTS = [Dialect(mark, ",") for mark in (";", "\t", None)]
_DIALECTS += [Dialect(mark, ".") for mark in (",", "|")]


def _is_blank(line: str) -> bool:
    """Or a comment. A spreadsheet's error, such as #N/A, is neither."""
    text = line.lstrip(_PADDING)
    return not text or (text[0] in "#%" and not re.match(r"#[A-Z/0]+[!?,;\t]", text))


class _Layout:
    """Where a dialect finds the data: the most lines in a row with numbers in the same cells."""

    def __init__(self, dialect: Dialect, lines: list[str]) -> None:
        filled = [i for i, line in enumerate(lines) if not _is_blank(line)]
        runs = itertools.groupby(filled, lambda i: dialect.columns(lines[i]))
        found = [(columns, list(rows)) for columns, rows in runs if columns]
        self.dialect, self._lines = dialect, lines
        self.columns, self.rows = max(found, key=lambda run: len(run[1]), default=((), [0]))
        self.start, self.names = self._start_and_names()

    def picked(self, line: str) -> list[str]:
        """A line's cells in the columns of numbers."""
        cells = self.dialect.cells(line)
        return [cells[i] if i < len(cells) else "" for i in self.columns]

    def _start_and_names(self) -> tuple[int, list[str]]:
        """Upwards to the header or the settings. Rows on the way are data, even if damaged."""
        start = self.rows[0]
        for i in reversed(range(self.rows[0])):
            cells = self.picked(
                self._lines[i].lstrip("#% ") if _is_blank(self._lines[i]) else self._lines[i]
            )
            if any(map(_NUMBER.fullmatch, cells)):
                if _is_blank(self._lines[i]) or _SETTING.fullmatch(cells[0]):
                    break
                start = i
            elif not all(map(_UNIT.fullmatch, cells)):
                if all(cells[1:]) and cells[-1]:
                    return start, [cell.casefold() for cell in cells]
                break
        return start, [""] * len(self.columns)

    @property
    def merit(self) -> tuple[float, ...]:
        """Its rows, the share of their cells that it reads, and whether a header agrees."""
        if not self.columns:
            return (0,)
        cells = [cell for cell in self.dialect.cells(self._lines[self.rows[0]]) if cell]
        return len(self.rows), len(self.columns) / len(cells), any(self.names[1:])


class Table:
    """A file's columns of numbers, under any title, settings and header."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as raw:
            self._path, self._encoding = path, stored.decode_text(raw.read(_HEAD_BYTES))[1]
        with path.open(encoding=self._encoding, errors="replace") as file:
            lines = file.readlines(_HEAD_BYTES)[:_HEAD_LINES]
        layout = max((_Layout(dialect, lines) for dialect in _DIALECTS), key=lambda one: one.merit)
        if not layout.columns:
            raise ValueError(f"it has no row of numbers in its first {_HEAD_LINES} lines")
        cells = [layout.picked(lines[i]) for i in layout.rows]
        self._layout, self.is_complex = layout, any("j" in "".join(row) for row in cells)
        #: The first rows, and the header's cells in lower case. A column may have no name.
        self.head, self.names = np.array([[*map(complex, row)] for row in cells]), layout.names

    def _lines(self) -> Iterator[tuple[int, str]]:
        with self._path.open(encoding=self._encoding, errors="replace") as file:
            for index, line in itertools.islice(enumerate(file), self._layout.start, None):
                if line[0].isdigit() or line[0] == "-" or not _is_blank(line):
                    yield index, line

    def _flaws(self) -> Iterator[ValueError]:
        layout = self._layout
        for index, line in self._lines():
            if not set(layout.columns) <= set(layout.dialect.columns(line)):
                yield ValueError(
                    f"line {index + 1} must hold {len(self.names)} numbers, as the others do; "
                    f"got {validators.show(line.strip())}"
                )

    def read(self, columns: list[int], dtype: type) -> np.ndarray:
        """Those columns of every row, as a real ``dtype`` or the complex one of that precision."""
        dialect, wanted = self._layout.dialect, [self._layout.columns[i] for i in columns]
        rows = (dialect.plain(line, self.is_complex) for _, line in self._lines())
        kind, pieces = np.result_type(dtype, 1j if self.is_complex else 1), []
        try:
            while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
                pieces.append(
                    np.loadtxt(some, kind, None, dialect.delimiter, usecols=wanted, ndmin=2)
                )
        except ValueError as error:
            raise next(self._flaws(), error) from None
        return np.concatenate(pieces)
