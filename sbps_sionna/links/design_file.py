"""Reading and writing the JSON of a design, whatever editor it has been through."""

import json
import os
import re
from pathlib import Path
from typing import Any

from sbps_sionna import stored, validators

FORMAT = "sbps-link-design"
MAX_BYTES, MAX_DEPTH = 2**26, 16
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?')


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for name, value in pairs:
        if name in document:
            raise ValueError(f"the field {validators.show(name)} appears twice")
        document[name] = value
    return document


def read(path: Path) -> Any:
    """The file's JSON, in UTF-8, UTF-16 or a Windows code page."""
    text = stored.read_text(path, MAX_BYTES).rstrip("\x1a")
    depth = 0
    for bracket in re.finditer(r"[][{}]", _STRING.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_DEPTH:
            raise ValueError(f"it is nested more than {MAX_DEPTH} deep, the limit for a design")
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not valid JSON ({error})") from None


def check_target(path: Path) -> None:
    """Refuse a path that cannot take a design, or holds something else."""
    if not path.absolute().parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.exists():
        head = b"?"
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(MAX_BYTES)
        if head and FORMAT.encode() not in head.replace(b"\0", b""):
            raise ValueError(f"{path} exists and is not a design file; choose another name")


def write(path: Path, document: dict[str, Any]) -> None:
    """One field a line. The old file stays whole until the new one is."""
    check_target(path)
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in document.items())
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
