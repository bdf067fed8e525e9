"""The names that commands give to files. Each belongs to one request."""

import argparse
import re
from pathlib import Path
from typing import Any

from sbps_sionna._files import output

# Those of design, compare and throughput: first the figures, then the designs.
_GIVEN = re.compile(
    r"(rates-[0-9a-f]{8}|compare-k\d+-n\d+(-.*)?|throughput-mcs-table-\d-\d+-prb-.*)\.png"
    r"|(.*-(snr|rate|mcs)[-+.e\d]+-[0-9a-f]{8}|.*-k\d+-n\d+-bler[-.e\d]+-list\d+)\.json"
)


def part(text: str) -> str:
    """Any text as a part of a file's name, for the reader. It need not tell requests apart.

    >>> part("TDL-C, 2 layers")
    '-tdl-c-2-layers'
    """
    return "".join(f"-{word}" for word in re.findall("[a-z0-9]+", text.casefold()))[:160]


def request_tag(args: argparse.Namespace, channel: str) -> str:
    """Digits that stand for all flags that bear on a result, and for the channel's name."""
    unused = ("run", "out", "json")
    return output.tag([{k: v for k, v in vars(args).items() if k not in unused}, channel])


def is_users(channel: Any) -> bool:
    """Whether a channel is an object of the user's own class, whose name others may share."""
    from sbps_sionna._base import parts

    return not (isinstance(channel, str | None) or parts.is_ours(type(channel)))


def check_chosen(path: Path, kind: output.Kind) -> None:
    """Refuse a name of the user's choice that holds another kind of file, or a command's own."""
    output.check(path, kind)
    if path.exists() and _GIVEN.fullmatch(path.resolve().name):
        raise ValueError(f"{path} is kept for another request; choose another name")
