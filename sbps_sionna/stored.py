"""What the file formats share: dataclasses as JSON values, and text in any editor's encoding."""

import inspect
import json
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import charset_normalizer

from sbps_sionna.validators import choice

_T = TypeVar("_T")
_ENCODINGS = ["utf_8", "utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be", "cp1252"]
_NOT_ASCII = bytes(range(128, 256))


def fields_of(instance: Any) -> dict[str, Any]:
    """A dataclass's arguments, with lists for tuples as JSON has them."""
    return json.loads(json.dumps({f.name: getattr(instance, f.name) for f in fields(instance)}))


def from_fields(kind: Callable[..., _T], values: dict[str, Any]) -> _T:
    """Build a dataclass from what a file holds, naming a field that is missing or unknown."""
    known = inspect.signature(kind).parameters
    for name in values:
        choice("each field", name, known)
    for name, parameter in known.items():
        if name not in values and parameter.default is parameter.empty:
            raise ValueError(f"the field {name!r} is missing")
    return kind(**values)


def decode_text(data: bytes) -> tuple[str, str]:
    """A file's text without its byte order mark, and its encoding."""
    # A file may have been cut off inside a character, which says nothing of its encoding.
    sample = data[: len(data) // 4 * 4].rstrip(_NOT_ASCII) or data
    match = charset_normalizer.from_bytes(
        sample, cp_isolation=_ENCODINGS, threshold=1.0, preemptive_behaviour=False
    ).best()
    if match is None:
        raise ValueError("it is not text in UTF-8, UTF-16, UTF-32 or Windows-1252")
    return data.decode(match.encoding, "replace").removeprefix("\ufeff"), match.encoding
