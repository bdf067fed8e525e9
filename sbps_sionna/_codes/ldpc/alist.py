"""MacKay's alist format: the sizes, the degrees, then each column's rows and each row's columns."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from sbps_sionna._base import validators
from sbps_sionna._base.text import read_text
from sbps_sionna._codes.guarded import MAX_CODE_LENGTH

MAX_BYTES, MAX_ONES = 2**26, 2**22
_LINE = re.compile(r"([^\r\n]*)(?:\r*\n|\r|\Z)")
_NUMBER = re.compile(r"\d{1,9}(?:\.0*)?", re.ASCII)
_MAX_TITLE_LINES = 50
_T = TypeVar("_T")


class Reader:
    """Lines of whole numbers. Empty lines, comments and a title are passed over."""

    def __init__(self, text: str, is_signed: bool = False) -> None:
        self.line, self._signs = 0, "-" * is_signed
        self._lines = self._numbers(text)

    def _numbers(self, text: str) -> Iterator[list[int]]:
        started = False
        for self.line, match in enumerate(_LINE.finditer(text), 1):
            words = (
                re.sub(r"[#%].*|[,;\"\x1a]", " ", match[1]).replace("\N{MINUS SIGN}", "-").split()
            )
            unsigned = (
                word for word in words if not _NUMBER.fullmatch(word.removeprefix(self._signs))
            )
            wrong = next(unsigned, None)
            if wrong and (started or self.line > _MAX_TITLE_LINES or not words[0][0].isalpha()):
                raise ValueError(f"expected whole numbers; got {validators.show(wrong)}")
            if words and not wrong:
                started = True
                yield [int(word.partition(".")[0]) for word in words]

    def next_line(self) -> list[int] | None:
        return next(self._lines, None)

    def take(self, count: int, what: str, high: int) -> list[int]:
        """``count`` numbers up to ``high``, which may run over several lines."""
        values: list[int] = []
        while len(values) < count and (line := self.next_line()):
            values += line
        if len(values) != count:
            raise ValueError(f"expected {count} numbers, {what}; got {len(values)}")
        if max(values) > high:
            raise ValueError(f"{what} must be at most {high}; got {max(values)}")
        return values

    def neighbours(self, degree: int, owner: str, high: int) -> list[int]:
        """One list, counted from 0. Zeros are padding, and an empty list may have no line."""
        entries: list[int] = []
        while degree and not entries:
            if (line := self.next_line()) is None:
                raise ValueError(f"the file ends before the list of {owner}")
            entries = [value - 1 for value in line if value]
        if len(set(entries)) != degree or len(entries) != degree or max(entries, default=0) >= high:
            raise ValueError(
                f"{owner} must list {degree} different numbers from 1 to {high}; "
                f"got {validators.show([entry + 1 for entry in entries])}"
            )
        return sorted(entries)


def _parse(reader: Reader) -> tuple[int, list[list[int]]]:
    n, m = reader.take(2, "the columns and the rows", MAX_CODE_LENGTH)
    if not n or not m:
        raise ValueError(f"the matrix must have columns and rows; got {n} and {m}")
    tallest, widest = reader.take(2, "the largest degrees", max(n, m))
    column_degrees = reader.take(n, "the column degrees", min(tallest, m))
    if sum(column_degrees) > MAX_ONES:
        raise ValueError(f"the matrix may have {MAX_ONES} ones; got {sum(column_degrees)}")
    row_degrees = reader.take(m, "the row degrees", min(widest, n))
    if sum(row_degrees) != sum(column_degrees):
        raise ValueError(
            f"the row degrees must add up to {sum(column_degrees)}, as the columns' do; "
            f"got {sum(row_degrees)}"
        )
    checks: list[list[int]] = [[] for _ in range(m)]
    for column, degree in enumerate(column_degrees):
        for row in reader.neighbours(degree, f"column {column + 1}", m):
            checks[row].append(column)
    for row, degree in enumerate(row_degrees):
        if reader.neighbours(degree, f"row {row + 1}", n) != checks[row]:
            listed = validators.show([column + 1 for column in checks[row]])
            raise ValueError(f"row {row + 1} must list {listed}, the columns that list it")
    while (line := reader.next_line()) is not None:
        if any(line):
            raise ValueError(f"expected the end of the file; got {validators.show(line)}")
    return n, checks


def parsed(path: Path, kind: str, parse: Callable[[Reader], _T], is_signed: bool = False) -> _T:
    """What ``parse`` makes of a file of numbers. An error names the file and the line."""
    try:
        reader = Reader(read_text(path, MAX_BYTES), is_signed=is_signed)
        try:
            return parse(reader)
        except ValueError as error:
            raise ValueError(f"line {reader.line}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path} is not a usable {kind} file: {error}") from None


def read(path: Path) -> tuple[int, list[list[int]]]:
    """The number of columns, and the columns of each row."""
    return parsed(path, "alist", _parse)
