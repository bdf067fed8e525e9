"""Reading a results file in any dialect that a spreadsheet saves, and adding rows to it."""

import contextlib
import csv
import io
import os
import re
import shutil
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import portalocker

from sbps_sionna import stored
from sbps_sionna.files import tables
from sbps_sionna.simulation.rows import (
    COLUMNS,
    DECIMALS,
    REQUIRED,
    Row,
    decimal_mark,
    from_cells,
    to_cells,
)

MAX_BYTES, MAX_LINE, _MAX_TITLE_LINES = 2**28, 2**16, 50
_HEADER = ",".join(COLUMNS) + "\n"
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r|\Z)")


@dataclass(frozen=True)
class Dialect:
    """How a file spells its rows. New ones are added in the same way."""

    columns: tuple[str, ...] = COLUMNS
    delimiter: str = ","
    decimal: str = "."
    newline: str = "\n"
    encoding: str = "utf_8"

    def encode(self, row: Row) -> bytes:
        cells = to_cells(row, 2 if "undetected_errors" in self.columns else 1)
        for name in DECIMALS:
            cells[name] = cells[name].replace(".", self.decimal)
        line = io.StringIO()
        writer = csv.writer(line, delimiter=self.delimiter, lineterminator=self.newline)
        writer.writerow(cells.get(name, "") for name in self.columns)
        return line.getvalue().encode(self.encoding)


@dataclass
class Content:
    """A file's rows. ``torn`` is a last line that was cut off."""

    dialect: Dialect = Dialect()
    rows: list[Row] = field(default_factory=list)
    torn: str = ""
    ends_line: bool = True


def _find_header(lines: list[str], encoding: str) -> tuple[int, Dialect]:
    index, delimiter, names = tables.find_header(lines[:_MAX_TITLE_LINES], REQUIRED)
    missing = set(REQUIRED) - set(names)
    if len(missing) > len(REQUIRED) // 2:
        raise ValueError(f"it has no header row with the columns {', '.join(COLUMNS[:4])}, ...")
    if missing:
        raise ValueError(f"it lacks the columns {', '.join(sorted(missing))}")
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise ValueError(f"the column {twice[0]!r} appears twice")
    newline = lines[index][len(lines[index].rstrip("\r\n")) :] or "\n"
    return index, Dialect(names, delimiter, ".", newline, encoding)


def _parse(data: bytes) -> Content:
    text, encoding = stored.decode_text(data)
    lines = [line for line in _LINE.findall(text) if line]
    if max(map(len, lines), default=0) > MAX_LINE:
        raise ValueError(f"it has a line of more than {MAX_LINE} characters, the limit")
    header, dialect = _find_header(lines, encoding)
    content = Content(dialect, ends_line=text.endswith(("\r", "\n")))
    reader = csv.reader(lines[header + 1 :], delimiter=dialect.delimiter, skipinitialspace=True)
    for raw in reader:
        number = header + 1 + reader.line_num
        cells = dict(zip(content.dialect.columns, (cell.strip() for cell in raw), strict=False))
        cells = {name: cells.get(name, "") for name in COLUMNS}
        unfinished = number == len(lines) and not content.ends_line
        if not unfinished and not any(cells.values()):
            continue
        try:
            content.rows.append(from_cells(cells))
        except ValueError as error:
            if unfinished:
                content.torn, content.ends_line = lines[-1], True
            elif set(REQUIRED) <= set(tables.names_in(raw)):  # a file was pasted on
                content.dialect = replace(content.dialect, columns=tables.names_in(raw))
            else:
                raise ValueError(f"line {number}: {error}") from None
        else:
            if decimal_mark(cells) == ",":
                content.dialect = replace(content.dialect, decimal=",")
    return content


def _read(file: BinaryIO, path: Path) -> tuple[bytes, Content]:
    try:
        if os.fstat(file.fileno()).st_size > MAX_BYTES:
            raise ValueError(f"it is larger than {MAX_BYTES >> 20} MiB, the limit")
        file.seek(0)
        data = file.read()
        if _HEADER.encode().startswith(data):  # new, or stopped while the header was written
            return data, Content()
        content = _parse(data)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path} is not a usable results file: {error}") from None
    if content.torn.strip("\x1a\0 ,;\t"):
        warnings.warn(
            f"{path} ends in an unfinished line, which is dropped: {content.torn[:300]!r}",
            stacklevel=2,
        )
    return data, content


def _open(path: Path, mode: str) -> BinaryIO:
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a regular file, which results need")
    return path.open(mode, buffering=0)  # type: ignore[return-value]


def read_rows(path: Path) -> list[Row]:
    """The rows of a file, which a run may still be writing."""
    with _open(path, "rb") as file:
        return _read(file, path)[1].rows


def _lock(file: BinaryIO, path: Path) -> None:
    """The lock ends with the process, however that ends."""
    try:
        portalocker.lock(file, portalocker.LOCK_EX | portalocker.LOCK_NB)
    except portalocker.AlreadyLocked:
        raise ValueError(
            f"another run is writing {path}; wait for it, or use another file and seed, "
            "and load both"
        ) from None
    except portalocker.LockException as error:
        raise OSError(f"cannot lock {path} ({error}); use a file system with locks") from None


class Appender:
    """Adds whole rows to a file that it keeps locked. ``rows`` are those that it held."""

    def __init__(self, path: Path, files: contextlib.ExitStack) -> None:
        self._path, self._files = path, files
        self._file = files.enter_context(_open(path, "a+b"))
        _lock(self._file, path)
        data, content = _read(self._file, path)
        self.rows, self._dialect = content.rows, content.dialect
        if _HEADER.encode().startswith(data):
            self._write(_HEADER.encode()[len(data) :])
        elif content.torn:
            ends = ("\r".encode(self._dialect.encoding), "\n".encode(self._dialect.encoding))
            self._file.truncate(max(data.rfind(end) + len(end) for end in ends))
        elif not content.ends_line:
            self._write(self._dialect.newline.encode(self._dialect.encoding))

    def _write(self, data: bytes) -> None:
        size = self._file.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(size)
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def _convert_to_utf_8(self) -> None:
        """With a byte order mark, which spreadsheets need. The old file stays until the new one
        is whole and locked."""
        self._file.seek(0)
        text, target = self._file.read().decode(self._dialect.encoding), self._path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            self._file = self._files.enter_context(_open(draft, "a+b"))
            _lock(self._file, self._path)
            self._write(text.encode("utf-8-sig"))
            shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
        self._dialect = replace(self._dialect, encoding="utf_8")

    def prepare(self, row: Row) -> None:
        """Before any work, make sure that the file can hold rows like this one."""
        missing = [name for name in COLUMNS if name not in self._dialect.columns]
        if row.curve.harq and missing:
            raise ValueError(
                f"{self._path} cannot take HARQ results, since it lacks the columns "
                f"{', '.join(missing)}; write them to a new file, and load both"
            )
        try:
            self._dialect.encode(row)
        except UnicodeEncodeError:
            self._convert_to_utf_8()

    def append(self, row: Row) -> None:
        """Write a row at once, unbuffered: all of it, or none."""
        self._write(self._dialect.encode(row))


@contextlib.contextmanager
def appending(path: Path) -> Iterator[Appender]:
    """Open or create a results file."""
    with contextlib.ExitStack() as files:
        yield Appender(path, files)
