"""Text files in any editor's encoding."""

from pathlib import Path

import charset_normalizer

_ENCODINGS = ["ascii", "utf_8", "utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be", "cp1252"]


def decode_text(data: bytes) -> tuple[str, str]:
    """A file's text without its byte order mark, and its encoding."""
    # A file may have been cut off inside a character, which says nothing of its encoding.
    end = next((end for end in range(len(data) // 4 * 4, 0, -4) if data[end - 1] < 128), None)
    matches = charset_normalizer.from_bytes(
        data[:end], cp_isolation=_ENCODINGS, threshold=1.0, preemptive_behaviour=False
    )
    # The ranking is by how much a reading looks like prose, which a label of symbols does not.
    match = min(matches, key=lambda one: one.encoding != "utf_8" or "\0" in str(one), default=None)
    if match is None:
        raise ValueError("it is not text in UTF-8, UTF-16, UTF-32 or Windows-1252")
    encoding = match.encoding.replace("ascii", "utf_8")
    return data.decode(encoding, "replace").removeprefix("\ufeff"), encoding


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file that may have ``max_bytes``, a whole number of MiB."""
    with path.open("rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise ValueError(f"it is larger than {max_bytes >> 20} MiB, the limit")
    return decode_text(data)[0]
