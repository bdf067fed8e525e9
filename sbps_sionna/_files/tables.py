"""Tables in text files, as instruments, simulators and spreadsheets save them."""

import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sbps_sionna._base import validators
from sbps_sionna._base.text import read_text
from sbps_sionna._files.dialect import Dialect, has_cells, header_of, number, sniff

# So many cells of a line show whether it is a row. A line may hold millions.
_TELLING_CELLS = 100
_MISSING = re.compile(r"|-+|#?n/?a|nan|null|none|missing", re.IGNORECASE)
# A spreadsheet's error, such as #DIV/0!, is a damaged number and no word.
_WORD = re.compile(r"(?!#).*?[^\W\d_]")


class Row(NamedTuple):
    """A line of a table. ``line`` counts from 1."""

    line: int
    text: str
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Rows of cells. Its columns are those that hold numbers."""

    dialect: Dialect
    #: The lines between the table before and this one's header: a title, settings or a caption.
    above: list[str]
    #: The header's cells, each with its unit; none without a header.
    header: list[str]
    #: Where the columns are among a row's cells.
    places: list[int]
    #: No row has a number beyond so many cells.
    width: int
    rows: list[Row]

    @property
    def names(self) -> list[str]:
        """The columns' headings. A column may have none."""
        return [self.header[i] if self.header else "" for i in self.places]

    def describe(self) -> str:
        """The columns, as a message lists them."""
        return ", ".join(name or str(i) for i, name in enumerate(self.names, 1))[:500]

    def column(self, wanted: str) -> int:
        """The column with this heading, which may leave out the unit, or this number from 1."""
        key, names = " ".join(wanted.casefold().split()), [name.casefold() for name in self.names]
        for spellings in (
            [" ".join(name.split()) for name in names],
            [re.sub(r"\s*[\[(].*", "", name) for name in names],
            [str(i + 1) for i in range(len(names))],
        ):
            if key and spellings.count(key) > 1:
                raise ValueError(f"several columns are headed {wanted!r}; give a number, from 1")
            if key and key in spellings:
                return spellings.index(key)
        raise ValueError(f"its columns are {self.describe()}; got {wanted!r}")

    def values(self, row: Row, columns: Sequence[int], may_lack: bool = False) -> list[complex]:
        """A row's numbers in those columns. With ``may_lack``, a cell that has none gives NaN."""
        cells = [_cell(row.cells, self.places[i]) for i in columns]
        found = [math.nan if may_lack and _MISSING.fullmatch(c) else number(c) for c in cells]
        values = [value for value in found if value is not None]
        # Between blanks, nothing shows which cell is the missing one.
        is_short = self.dialect.delimiter is None and len(row.cells) <= self.places[-1]
        if len(values) < len(cells) or is_short or _numeric(row.cells[self.width :]):
            raise ValueError(
                f"line {row.line} must hold {len(self.places)} numbers, as the others do; "
                f"got {validators.show(row.text.strip())}"
            )
        return values


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _numeric(cells: list[str]) -> tuple[int, ...]:
    return tuple(i for i, cell in enumerate(cells) if number(cell) is not None)


def _is_word(cell: str) -> bool:
    return bool(_WORD.match(cell)) and number(cell) is None and not _MISSING.fullmatch(cell)


def _usual_places(rows: list[Row]) -> tuple[int, ...]:
    """Where most rows have their numbers. Settings, a word and one number each, count last."""
    found = [(places, row) for row in reversed(rows) if (places := _numeric(row.cells))]
    plain = [places for places, row in found if len(places) > 1 or not _is_word(row.cells[0])]
    counts = Counter(plain or [places for places, _ in found])
    return max(counts, key=counts.__getitem__, default=(0,))[:_TELLING_CELLS]


def _is_whole(row: Row, usual: tuple[int, ...]) -> bool:
    """Whether a line is a row beyond doubt. Numbers alone are one, also in another dialect."""
    cells = [_cell(row.cells, i) for i in usual]
    if not any(map(_is_word, cells)) and len(_numeric(cells)) >= min(len(usual), 2):
        return True
    words = re.findall(r"[^,;|\s]+", row.text)
    return len(_numeric(words)) == len(words) > 1


def _runs(rows: list[Row], usual: tuple[int, ...]) -> Iterator[list[Row]]:
    """The rows between lines of text. A damaged row stays among them, so that it gets named."""
    run: list[Row] = []
    for row in rows:
        cells = [_cell(row.cells, i) for i in usual]
        has_number, follows = bool(_numeric(cells)), bool(run) and run[-1].line == row.line - 1
        is_caption = bool(run) and not follows and any(map(_is_word, cells))
        is_setting = _is_word(cells[0]) and not re.search(r" -?\d[\d.]*$", cells[0])
        is_damaged = has_number and (follows or not (is_setting or is_caption))
        if is_damaged or _is_whole(row, usual):
            run.append(row)
        elif any(map(_is_word, row.cells)) or not run:
            yield run
            run = []
        else:
            run.append(row)
    yield run


def _table(dialect: Dialect, above: list[str], rows: list[Row]) -> Table:
    """Rows in another dialect count as one column, so that reading them fails."""
    lengths = Counter(len(row.cells) for row in rows)
    width = max(lengths, key=lambda length: (lengths[length], length))
    numeric = sorted({i for row in rows for i in _numeric(row.cells)})
    filled = sorted({i for row in rows for i, cell in enumerate(row.cells[:width]) if cell})
    places = [i for i in numeric if i < width] or [0]
    place, header = header_of(dialect, above, filled or [0], places)
    width = max(width, len(header))
    places = [i for i in numeric if i < width] or [0]
    return Table(dialect, above[:place], header, places, width, rows)


def rows_of(dialect: Dialect, lines: list[str], first: int) -> list[Row]:
    """The lines that have cells. ``first`` is the number of the first line."""
    return [Row(i, one, dialect.cells(one)) for i, one in enumerate(lines, first) if has_cells(one)]


def find(lines: list[str]) -> list[Table]:
    """The tables of numbers among these lines. A line of text ends a table; a comment does not.

    >>> (table,) = find(["Fig. 3", "SNR [dB]  BLER", "16  0,5", "17  0,1"])
    >>> table.names, [table.values(row, [0, 1]) for row in table.rows]
    (['SNR [dB]', 'BLER'], [[16.0, 0.5], [17.0, 0.1]])
    """
    dialect = sniff(lines)
    rows = rows_of(dialect, lines, 1)
    usual, tables, end = _usual_places(rows), [], 0
    for run in _runs(rows, usual):
        is_table = any(_is_whole(row, usual) for row in run)
        for part in _parted(dialect, lines, run) if is_table else ():
            tables.append(_table(dialect, lines[end : part[0].line - 1], part))
            end = part[-1].line
    if not tables:
        raise ValueError(f"it has no row of numbers up to line {len(lines) or 1}")
    return tables


def _parted(dialect: Dialect, lines: list[str], run: list[Row]) -> Iterator[list[Row]]:
    """A comment that is a header does start another table."""
    start = 0
    for i, (before, row) in enumerate(itertools.pairwise(run), 1):
        if between := lines[before.line : row.line - 1]:
            alone = _table(dialect, between, [row])
            if len(alone.places) > 1 and all(alone.names):
                yield run[start:i]
                start = i
    yield run[start:]


def read_lines(path: Path, max_bytes: int, most: int) -> list[str]:
    """The lines of a small text file, whatever ends them."""
    lines = re.split(r"\r*\n|\r", read_text(path, max_bytes))
    if len(lines) > most:
        raise ValueError(f"it has more than {most} lines, the limit")
    return lines


def split_source(source: str | os.PathLike[str]) -> tuple[Path, list[str]]:
    """``FILE:NAME,NAME`` picks variables or columns, unless a file has that whole name."""
    text = os.fspath(source)
    if not os.path.exists(text):
        for colon in reversed([i for i, letter in enumerate(text) if letter == ":"]):
            if os.path.isfile(text[:colon]):
                names = text[colon + 1 :].split(",")
                return Path(text[:colon]), [name.strip() for name in names if name.strip()]
    return Path(text), []
