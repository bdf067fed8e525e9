"""The text of a results file, in any dialect that a spreadsheet saves."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sbps_sionna._base.text import decode_text
from sbps_sionna._files import migrations
from sbps_sionna._files.dialect import Dialect, delimiter_of
from sbps_sionna._files.results import rows
from sbps_sionna._files.results.rows import COLUMNS, REQUIRED, Row

MAX_LINE, _MAX_TITLE_LINES = 2**16, 50
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r|\Z)")


@dataclass(frozen=True)
class Style:
    """How a file spells its rows. New ones are added in the same way."""

    columns: tuple[str, ...] = COLUMNS
    delimiter: str = ","
    decimal: str = "."
    newline: str = "\n"
    encoding: str = "utf_8"

    def cells(self, row: Row) -> dict[str, str]:
        cells = rows.to_cells(row)
        return cells | {name: cells[name].replace(".", self.decimal) for name in rows.DECIMALS}

    def line(self, cells: Iterable[str]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline).writerow(cells)
        return text.getvalue()

    def encode(self, row: Row) -> bytes:
        cells = self.cells(row)
        return self.line(cells.get(name, "") for name in self.columns).encode(self.encoding)


class Line(NamedTuple):
    """A line's cells as they stand, under their columns. A header has no row."""

    cells: list[str]
    columns: tuple[str, ...]
    row: Row | None = None
    #: Whether it is empty in all of our columns.
    is_note: bool = False


@dataclass
class Content:
    """A file's lines from its header on. ``torn`` is a last line that was cut off."""

    style: Style = Style()
    title: str = ""
    lines: list[Line] = field(default_factory=list)
    torn: str = ""
    ends_line: bool = True
    #: Whether it has all of today's columns, and rows in today's format only.
    is_current: bool = True

    def stored(self) -> list[Row]:
        return [line.row for line in self.lines if line.row]

    def current_text(self) -> str:
        """The file in today's format, with its title, its style and any columns of the user's."""
        return self.title + "".join(self.style.line(self._current(one)) for one in self.lines)

    def _current(self, line: Line) -> list[str]:
        added, width = [name for name in COLUMNS if name not in line.columns], len(line.columns)
        named, beyond = (line.cells + [""] * width)[:width], line.cells[width:]
        if line.row is None:
            return [*named, *([""] * len(added) if line.is_note else added), *beyond]
        own = self.style.cells(line.row)
        changed = {"format", "engine", "check", *migrations.LATER_COLUMNS}
        pairs = zip(line.columns, named, strict=True)
        kept = [own[name] if name in changed else cell for name, cell in pairs]
        return [*kept, *(own[name] for name in added), *beyond]


def _names_in(cells: list[str]) -> tuple[str, ...]:
    """A header's cells as we spell our columns, whatever a spreadsheet made of them."""
    return tuple(re.sub(r"[\s-]+", "_", cell.strip('\ufeff" \t\xa0').casefold()) for cell in cells)


def _find_header(lines: list[str], encoding: str) -> tuple[int, Style]:
    """It is the first line that has the most of our names."""
    words = (_names_in(re.split(r"[,;\t|]", line.rstrip("\r\n"))) for line in lines)
    counts = [len(set(REQUIRED) & set(names)) for names in words]
    index = counts.index(max(counts))
    delimiter = delimiter_of([lines[index]]) or ","
    names = _names_in(Dialect(delimiter).cells(lines[index]))
    missing = set(REQUIRED) - set(names)
    if len(missing) > len(REQUIRED) // 2:
        raise ValueError(f"it has no header row with the columns {', '.join(COLUMNS[:4])}, ...")
    if missing:
        raise ValueError(f"it lacks the columns {', '.join(sorted(missing))}")
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise ValueError(f"the column {twice[0]!r} appears twice")
    newline = lines[index][len(lines[index].rstrip("\r\n")) :] or "\n"
    return index, Style(names, delimiter, ".", newline, encoding)


def parse(data: bytes) -> Content:
    """The content of a file's bytes."""
    text, encoding = decode_text(data)
    lines = [line for line in _LINE.findall(text) if line]
    if max(map(len, lines), default=0) > MAX_LINE:
        raise ValueError(f"it has a line of more than {MAX_LINE} characters, the limit")
    header, style = _find_header(lines[:_MAX_TITLE_LINES] or [""], encoding)
    content = Content(style, "".join(lines[:header]), ends_line=text.endswith(("\r", "\n")))
    reader = csv.reader(lines[header:], delimiter=style.delimiter, skipinitialspace=True)
    content.lines.append(Line(next(reader), style.columns))
    for raw in reader:
        number, columns = header + reader.line_num, content.style.columns
        cells = dict(zip(columns, (cell.strip() for cell in raw), strict=False))
        cells = {name: cells.get(name, "") for name in COLUMNS}
        unfinished = number == len(lines) and not content.ends_line
        if not unfinished and not any(cells.values()):
            content.lines.append(Line(raw, columns, is_note=True))
            continue
        try:
            content.lines.append(Line(raw, columns, rows.from_cells(cells)))
        except ValueError as error:
            if unfinished:
                content.torn, content.ends_line = lines[-1], True
            elif set(REQUIRED) <= set(_names_in(raw)):  # a file was pasted on
                content.style = replace(content.style, columns=_names_in(raw))
                content.lines.append(Line(raw, content.style.columns))
            else:
                raise ValueError(f"line {number}: {error}") from None
        else:
            content.is_current &= cells["format"].casefold() == migrations.RESULTS_FORMAT
            if rows.decimal_mark(cells) == ",":
                content.style = replace(content.style, decimal=",")
    content.is_current &= set(COLUMNS) <= set(content.style.columns)
    return content
