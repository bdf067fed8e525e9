"""The ``sbps`` command. Each command's module loads what it needs only when it runs."""

import argparse
import io
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from sbps_sionna import __version__
from sbps_sionna.cli import (
    compare,
    demo,
    design,
    learn,
    mcs,
    measure,
    optimize,
    papr,
    plot,
    simulate,
    throughput,
    vectors,
)

_COMMANDS = (
    demo,
    optimize,
    learn,
    design,
    simulate,
    plot,
    compare,
    mcs,
    throughput,
    papr,
    vectors,
    measure,
)
_TAKE_NO_PARTS = ("demo", "optimize", "learn", "plot")
_NEGATIVE, _NEGATIVE_RANGE = re.compile(r"-\d*\.?\d+"), re.compile(r"-\.?\d[-+\d.,:eE]*")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(allow_abbrev=False, **kwargs)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="sbps", description="Design, learn and simulate sign-bit shaped links.")
    parser.add_argument("--version", action="version", version=f"sbps {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for module in _COMMANDS:
        name, summary = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=summary, description=summary)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON document")
        command.set_defaults(run=module.run)
    return parser


def _as_values(argv: Sequence[str]) -> list[str]:
    """argparse takes -5:0:1 for an option, unless it holds a space. Numbers ignore that."""
    return [
        f"{word} " if _NEGATIVE_RANGE.fullmatch(word) and not _NEGATIVE.fullmatch(word) else word
        for word in argv
    ]


def _say(kind: str, message: object) -> None:
    print(f"sbps: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, 2 for bad input, or 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label must not cost the table in any locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            args = _parser().parse_args(_as_values(sys.argv[1:] if argv is None else argv))
            if args.command not in _TAKE_NO_PARTS:
                from sbps_sionna._base import parts

                parts.load_entry_points()
            text, document = args.run(args)
        print(json.dumps(document, allow_nan=False) if args.json else text, flush=True)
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
