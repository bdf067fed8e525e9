"""Writing an output: whole or not at all, and never over a file of another kind."""

import contextlib
import hashlib
import io
import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from secrets import token_hex
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A file's bytes, or a function that writes them into an open file.
Content = bytes | Callable[[BinaryIO], object]


class Kind(NamedTuple):
    """The files that an output may replace."""

    #: As an error names it, such as "a design file".
    name: str
    #: Whether an existing file is one of them.
    matches: Callable[[Path], bool]


@contextlib.contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """A full disk names no file, and the name of a draft means nothing to the user."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def has_content(path: Path) -> bool:
    """Whether a file is there. An empty one, as mktemp leaves, counts as none."""
    return path.exists() and path.stat().st_size > 0


def check(path: Path, kind: Kind) -> None:
    """Refuse a path that cannot be written, or holds another kind. Call it before long work."""
    if not path.absolute().parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.exists() and (not path.is_file() or (has_content(path) and not kind.matches(path))):
        raise ValueError(f"{path} exists and is not {kind.name}; choose another name")
    if path.exists() and not os.access(path, os.W_OK):
        raise ValueError(f"{path} is read-only; choose another name")
    with _errors_naming(path):
        tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent).close()


def write(contents: Mapping[Path, Content], kind: Kind) -> None:
    """Write files that belong together. None takes its name until all are whole on the disk.

    A symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    for path in contents:
        check(path, kind)
    targets = {path: Path(os.path.realpath(path)) for path in contents}
    drafts = {path: targets[path].with_name(f".sbps-{token_hex(8)}.tmp") for path in targets}
    new = [target for target in targets.values() if not target.exists()]
    with contextlib.ExitStack() as undo:
        for path, content in contents.items():
            undo.callback(drafts[path].unlink, missing_ok=True)
            with _errors_naming(path), drafts[path].open("xb") as file:
                file.write(content) if isinstance(content, bytes) else content(file)
                file.flush()
                os.fsync(file.fileno())  # a network drive may report that it is full no sooner
                if targets[path] not in new:
                    shutil.copymode(targets[path], drafts[path])
        # Only a new name can fail for want of room, so those go first and can be taken back.
        for path in sorted(contents, key=lambda path: targets[path] not in new):
            with _errors_naming(path):
                drafts[path].replace(targets[path])
            if targets[path] in new:
                undo.callback(targets[path].unlink)
        undo.pop_all()


@contextlib.contextmanager
def folder(path: Path) -> Iterator[None]:
    """Make a folder for outputs. If the work fails before it holds any, it is removed again."""
    if path.exists() and not path.is_dir():
        raise ValueError(f"{path} exists and is not a folder; choose another name")
    missing = [one for one in (path, *path.parents) if not one.exists()]
    try:
        with _errors_naming(path):
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
        yield
    except BaseException:
        for one in missing:
            with contextlib.suppress(OSError):
                one.rmdir()
        raise


def tag(request: object) -> str:
    """Eight digits for the name of a file, so that another request gets another file."""
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:8]


# How Matplotlib begins each format. Its name alone would not do: that is also in a paper that
# includes one of its figures, and in a drawing that was edited afterwards.
_FIGURE_HEADS = (
    rb"\x89PNG.*tEXtSoftware\0Matplotlib",
    rb"%PDF-1\.\d\n%\xac\xdc \xab\xba\n",
    rb"<\?xml[^>]*>\s*<!DOCTYPE svg.*<dc:title>Matplotlib",
)


def _is_figure(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(2048)
    return any(re.match(pattern, head, re.DOTALL) for pattern in _FIGURE_HEADS)


FIGURE = Kind("a figure drawn by Matplotlib", _is_figure)


def save_figure(figure: "Figure", path: Path) -> None:
    """Write a figure in the format that its suffix names."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format=path.suffix[1:].lower())
    write({path: drawn.getvalue()}, FIGURE)
