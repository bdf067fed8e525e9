"""The ``sbps`` command. A command's module is loaded only when it runs, and is given its flags."""

import argparse
import io
import json
import os
import pkgutil
import re
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from sbps_sionna import __version__
from sbps_sionna.cli.commands import COMMANDS

_TAKE_NO_PARTS = ("demo", "optimize", "plot")
_NEGATIVE, _NEGATIVE_RANGE = re.compile(r"-\d*\.?\d+"), re.compile(r"-\.?\d[-+\d.,:eE]*")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")


def _parser() -> argparse.ArgumentParser:
    about = "Design, learn and simulate sign-bit shaped links."
    parser = _Parser("sbps", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"sbps {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for name, (_, about, flags) in COMMANDS.items():
        command = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        for add in flags:
            add(command)
        command.add_argument("--json", action="store_true", help="print one JSON document")
    return parser


def _as_value(word: str) -> str:
    """argparse takes -5:0:1 for an option, unless it holds a space. Numbers ignore that."""
    return f"{word} " if _NEGATIVE_RANGE.fullmatch(word) and not _NEGATIVE.fullmatch(word) else word


def _run(argv: Sequence[str] | None) -> str:
    words = sys.argv[1:] if argv is None else argv
    flags = vars(_parser().parse_args([_as_value(word) for word in words]))
    name, as_json = flags.pop("command"), flags.pop("json")
    if name not in _TAKE_NO_PARTS:
        from sbps_sionna._base import parts

        parts.load_entry_points()
    if argv is None and name == "design":  # a newcomer's first wait
        from sbps_sionna._base.jit import notice

        notice.LISTENER.is_wanted = True
    text, document = pkgutil.resolve_name(f"{__name__}.{COMMANDS[name].module}:{name}")(**flags)
    return json.dumps(document, allow_nan=False) if as_json else text


def _say(kind: str, message: object) -> None:
    print(f"sbps: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, 2 for bad input, or 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label must not cost the table in any locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            print(_run(argv), flush=True)
    except KeyboardInterrupt:
        print("sbps: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as head, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError) as error:
        path = getattr(error, "filename", None)
        _say("error", f"{path}: {error.args[-1]}" if path else error)
        return 2
    return 0
