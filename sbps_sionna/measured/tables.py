"""Numbers in text files, as instruments and spreadsheets save them."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sbps_sionna import stored, validators

# How much of a file is looked at for its layout.
_HEAD_BYTES, _HEAD_LINES = 2**18, 1000
_ROWS_AT_ONCE = 2**17
_UNSIGNED = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf)"
_CELL = re.compile(rf"\(?[-+]?{_UNSIGNED}(?:j|[-+]{_UNSIGNED}j)?\)?", re.IGNORECASE)
_QUOTED_DECIMAL = re.compile(r'"([^",]*),([^",]*)"')
_UNIT, _SPACED_SIGN = re.compile(r"(?<=[\d.])[iIJ]"), re.compile(r" ([-+]) ")
_PADDING = ',;|" \t\r\n\xa0\x1a\ufeff'


@dataclass(frozen=True)
class Dialect:
    """How a line's numbers are spelled. No delimiter stands for any blanks."""

    delimiter: str | None
    decimal: str

    def plain(self, line: str, is_complex: bool = True) -> str:
        """The line as NumPy reads it, without empty cells at its ends."""
        if '"' in line:
            line = _QUOTED_DECIMAL.sub(r"\1.\2", line).replace('"', "")
        if is_complex:
            line = _SPACED_SIGN.sub(r"\1", _UNIT.sub("j", line))
        line = line.strip(_PADDING).replace("\u2212", "-")
        return line.replace(",", ".") if self.decimal == "," else line

    def numbers(self, line: str) -> list[str]:
        """A line's cells, or none if any is not a number."""
        cells = [cell.strip() for cell in self.plain(line).split(self.delimiter)]
        return cells if all(map(_CELL.fullmatch, cells)) else []


# The first of those that read the most rows wins. So 1,5 is one number unless a row such as 1,-5
# or the header shows that it is two.
_DIALECTS = [Dialect(*one) for one in zip((";", None, ",", ";", "|", None), ",,....", strict=True)]


def _is_blank(line: str) -> bool:
    return line.strip(_PADDING)[:1] in ("", "#", "%")


def _longest_run(dialect: Dialect, lines: list[str]) -> list[tuple[int, list[str]]]:
    """The most lines in a row that hold equally many numbers, each with its index."""
    rows = [(i, dialect.numbers(line)) for i, line in enumerate(lines) if not _is_blank(line)]
    runs = itertools.groupby(rows, lambda row: len(row[1]))
    return max((list(run) for width, run in runs if width), key=len, default=[])


def _header(dialect: Dialect, above: list[str], width: int) -> list[str]:
    """The nearest line that has a name for each column; the next ones may hold units."""
    for line in [line for line in above if line.strip(_PADDING)][-3:][::-1]:
        text = line.lstrip("#%").strip(",;| \t\r\n\ufeff")
        delimiter = dialect.delimiter or ("\t" if "\t" in text else " ")
        (cells,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
        names = [cell.strip().casefold() for cell in cells]
        if len(names) == width and not any(map(_CELL.fullmatch, names)):
            return names
    return [""] * width


class Table:
    """A file's columns of numbers, under any title, remarks and header."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as raw:
            self._path, self._encoding = path, stored.decode_text(raw.read(_HEAD_BYTES))[1]
        with path.open(encoding=self._encoding, errors="replace") as file:
            lines = file.readlines(_HEAD_BYTES)[:_HEAD_LINES]

        def merit(dialect: Dialect) -> tuple[int, bool]:
            run = runs[dialect]
            is_wide = bool(run) and len(run[0][1]) > 1
            return len(run), is_wide and any(_header(dialect, lines[: run[0][0]], len(run[0][1])))

        runs = {dialect: _longest_run(dialect, lines) for dialect in _DIALECTS}
        self._dialect = max(_DIALECTS, key=merit)
        if not (run := runs[self._dialect]):
            raise ValueError(f"it has no row of numbers in its first {_HEAD_LINES} lines")
        (self._start, first), self.is_complex = run[0], any("j" in "".join(one) for _, one in run)
        #: The first rows, and the header's cells in lower case. A column may have no name.
        self.head = np.array([[complex(cell) for cell in cells] for _, cells in run])
        self.names = _header(self._dialect, lines[: self._start], len(first))
        # Rows before a damaged one would otherwise pass for a title, and be lost.
        for i, line in enumerate(lines[: self._start]):
            if not _is_blank(line) and len(self._dialect.numbers(line)) == len(first) > 1:
                flawed = next(j for j in range(i, self._start) if not self._is_row(lines[j]))
                raise self._flaw(flawed, lines[flawed])

    def _is_row(self, line: str) -> bool:
        return _is_blank(line) or len(self._dialect.numbers(line)) == len(self.names)

    def _flaw(self, index: int, line: str) -> ValueError:
        return ValueError(
            f"line {index + 1} must hold {len(self.names)} numbers, as the others do; "
            f"got {validators.show(line.strip())}"
        )

    def _lines(self) -> Iterator[tuple[int, str]]:
        with self._path.open(encoding=self._encoding, errors="replace") as file:
            yield from itertools.islice(enumerate(file), self._start, None)

    def read(self, columns: list[int], dtype: type) -> np.ndarray:
        """Those columns of every row, as a real ``dtype`` or the complex one of that precision."""
        plain, is_complex = self._dialect.plain, self.is_complex
        lines = (plain(line, is_complex) for _, line in self._lines())
        rows = (line for line in lines if line[:1] not in "#%")  # an empty one is in any text
        kind, pieces = np.result_type(dtype, 1j if is_complex else 1), []
        try:
            while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
                piece = np.loadtxt(some, kind, None, self._dialect.delimiter, ndmin=2)
                pieces.append(piece.reshape(len(some), len(self.names))[:, columns])
        except ValueError as error:
            flaws = (self._flaw(i, line) for i, line in self._lines() if not self._is_row(line))
            raise next(flaws, error) from None
        return np.concatenate(pieces)
