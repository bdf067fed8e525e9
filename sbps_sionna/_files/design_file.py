"""Reading and writing the JSON of a design, whatever editor it has been through."""

import json
import re
from pathlib import Path
from typing import Any

from sbps_sionna._base import validators
from sbps_sionna._base.text import read_text
from sbps_sionna._files import output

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
    text = read_text(path, MAX_BYTES).rstrip("\x1a")
    depth = 0
    for bracket in re.finditer(r"[][{}]", _STRING.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_DEPTH:
            raise ValueError(f"it is nested more than {MAX_DEPTH} deep, the limit for a design")
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not valid JSON ({error})") from None


def kind_of(name: str, stated_format: str) -> output.Kind:
    """The JSON files of a format. A report or a script that only quotes one is none."""

    def matches(path: Path) -> bool:
        try:
            document = read(path)
        except ValueError:
            return False
        return isinstance(document, dict) and document.get("format") == stated_format

    return output.Kind(name, matches)


DESIGN = kind_of("a design file", FORMAT)


def content(document: dict[str, Any]) -> bytes:
    """The file of a design, with one field a line."""
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in document.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def write(path: Path, document: dict[str, Any]) -> None:
    """The old file stays whole until the new one is."""
    output.write({path: content(document)}, DESIGN)
