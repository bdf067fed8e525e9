"""Reading a results file, and adding rows to it under a lock."""

import contextlib
import csv
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import portalocker

from sbps_sionna._files import output
from sbps_sionna._files.results.parsing import Content, parse
from sbps_sionna._files.results.rows import COLUMNS, Row

MAX_BYTES = 2**28
_HEADER = ",".join(COLUMNS) + "\n"
# Only a file that has just been read as one is ever replaced.
_KIND = output.Kind("a results file", lambda _: True)


def _read(file: BinaryIO, path: Path) -> tuple[bytes, Content]:
    try:
        if os.fstat(file.fileno()).st_size > MAX_BYTES:
            raise ValueError(f"it is larger than {MAX_BYTES >> 20} MiB, the limit")
        file.seek(0)
        data = file.read()
        if _HEADER.encode().startswith(data):  # new, or stopped while the header was written
            return data, Content()
        content = parse(data)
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
        return _read(file, path)[1].stored()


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
        self._take()

    def _take(self) -> None:
        """Open, lock and read the file, and leave it ending in a whole line."""
        self._file = self._files.enter_context(_open(self._path, "a+b"))
        _lock(self._file, self._path)
        data, content = _read(self._file, self._path)
        self.rows, self._style = content.stored(), content.style
        self._is_current = content.is_current
        if _HEADER.encode().startswith(data):
            self._write(_HEADER.encode()[len(data) :])
        elif content.torn:
            ends = ("\r".encode(self._style.encoding), "\n".encode(self._style.encoding))
            self._file.truncate(max(data.rfind(end) + len(end) for end in ends))
        elif not content.ends_line:
            self._write(self._style.newline.encode(self._style.encoding))

    def _write(self, data: bytes) -> None:
        size = self._file.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(size)
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def _rewrite(self, encoding: str) -> None:
        """Replace the file by one in today's format. The old one stays until that is whole."""
        data, content = _read(self._file, self._path)
        mark = "\N{BYTE ORDER MARK}"  # a spreadsheet needs it to see that a file has become UTF-8
        old = self._style.encoding
        is_marked = encoding != old or data[:4].decode(old, "replace").startswith(mark)
        text = mark * is_marked + content.current_text()
        output.write({self._path: text.encode(encoding)}, _KIND)
        self._take()

    def prepare(self, row: Row) -> None:
        """Before any work, make sure that the file can hold rows like this one."""
        try:
            self._style.encode(row)
        except UnicodeEncodeError:
            self._rewrite("utf_8")
        if not self._is_current:
            self._rewrite(self._style.encoding)

    def append(self, row: Row) -> None:
        """Write a row at once, unbuffered: all of it, or none."""
        self._write(self._style.encode(row))


@contextlib.contextmanager
def appending(path: Path) -> Iterator[Appender]:
    """Open or create a results file."""
    with contextlib.ExitStack() as files:
        yield Appender(path, files)
