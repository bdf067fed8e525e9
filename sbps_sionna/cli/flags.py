"""How a flag is declared, and how its text becomes a value. Nothing here loads NumPy."""

import argparse
import re
import warnings
from argparse import ArgumentTypeError
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from sbps_sionna._files import output

#: It adds one flag or several to a command.
Flag = Callable[[argparse._ActionsContainer], object]
_FIGURE_TYPES = (".png", ".pdf", ".svg")
_MAX_RANGE = 10_000
# The names that design, compare and throughput give to files: first figures, then designs.
_GIVEN = re.compile(
    r"((rates|fiber)-[0-9a-f]{8}|compare-k\d+-n\d+(-.*)?|throughput-mcs-table-\d-\d+-prb-.*)\.png"
    r"|(.*-(snr|rate|mcs)[-+.e\d]+-[0-9a-f]{8}|.*-k\d+-n\d+-bler[-.e\d]+-list\d+)\.json"
    r"|(point-[0-9a-f]{8}|table-\d-[-a-z]+)\.json"
)


def flag(
    names: str, about: str, kind: Callable | None = None, default: object = None, **options: Any
) -> Flag:
    """A flag, whose help shows its default. Of the kind ``bool``, it takes no value."""
    if kind:
        options |= {"action": "store_true"} if kind is bool else {"type": kind}
    if default is not None:
        about, options["default"] = f"{about} (default: {default})", default
    return lambda command: command.add_argument(*names.split(), help=about, **options)


def one_of(*flags: Flag, required: bool = False) -> Flag:
    """Flags that exclude each other."""

    def add(command: argparse._ActionsContainer) -> None:
        group = command.add_mutually_exclusive_group(required=required)
        for one in flags:
            one(group)

    return add


class Joined(argparse.Action):
    """Makes one list of a flag's several lists."""

    def __call__(self, _: object, flags: object, lists: Any, option_string: object = None) -> None:
        setattr(flags, self.dest, [value for one in lists for value in one])


def _check_order(start: Decimal, stop: Decimal, step: Decimal, text: str) -> None:
    """Catch a range in MATLAB's order, START:STEP:STOP, and a step that leaves only its start."""
    span = stop - start
    matlab_steps = (step - start) / stop if stop else Decimal(0)
    reordered = f"{start}:{step}:{stop}"
    too_long = abs(step) > abs(span) > 0
    if too_long or (matlab_steps >= 1 and step and span / step <= 0):
        example = reordered if matlab_steps >= 1 else "16:17.5:0.25"
        raise ArgumentTypeError(
            f"a range is START:STOP:STEP, such as {example}, with a step that fits from START to "
            f"STOP; got {text!r}"
        )
    if step and span % step and matlab_steps >= 1 and matlab_steps % 1 == 0:
        warnings.warn(
            f"{text} is read as START:STOP:STEP; for MATLAB's meaning write {reordered}",
            stacklevel=1,
        )


def values(text: str) -> list[float]:
    """Values and inclusive ranges, with commas between them.

    >>> values("-1:0:0.5,3")
    [-1.0, -0.5, 0.0, 3.0]
    """
    found, text = [], text.strip()
    try:
        for item in text.split(","):
            start, *rest = map(Decimal, item.split(":"))
            stop, step = [*rest, Decimal(1)][:2] if rest else (start, Decimal(1))
            if len(rest) == 2 or stop != start:
                _check_order(start, stop, step, item)
            count = (stop - start) / step
            if len(rest) > 2 or not 0 <= count < _MAX_RANGE:
                raise ArithmeticError
            found += [float(start + i * step) for i in range(int(count) + 1)]
    except ArithmeticError:
        raise ArgumentTypeError(
            f"expected a value such as 17, a list such as 16,17 or a range START:STOP:STEP of up "
            f"to {_MAX_RANGE} points such as 16:17.5:0.25; got {text!r}"
        ) from None
    return found


def count(text: str) -> int:
    """A whole number, also written as 1e6."""
    try:
        if float(text).is_integer():
            return int(Decimal(text))
    except ValueError:
        pass
    raise ArgumentTypeError(f"expected a whole number such as 1000 or 1e6; got {text!r}")


def fraction(text: str) -> float:
    """A number, also written as a ratio or in percent.

    >>> fraction("3/4"), fraction("20%")
    (0.75, 0.2)
    """
    try:
        return float(Fraction(text.strip().removesuffix("%")) / (100 if "%" in text else 1))
    except (ValueError, ZeroDivisionError):
        raise ArgumentTypeError(
            f"expected a number such as 0.8, 5/6 or 20%; got {text!r}"
        ) from None


def check_chosen(path: Path, kind: output.Kind) -> None:
    """Refuse a name of the user's choice that holds another kind of file, or a command's own."""
    output.check(path, kind)
    if path.exists() and _GIVEN.fullmatch(path.resolve().name):
        raise ValueError(f"{path} is kept for another request; choose another name")


def figure_path(text: str) -> Path:
    """The name of a figure to write, refused now if it could not be written later."""
    try:
        if Path(text).suffix.lower() not in _FIGURE_TYPES:
            raise ValueError(f"expected a name ending in {', '.join(_FIGURE_TYPES)}; got {text!r}")
        check_chosen(Path(text), output.FIGURE)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
    return Path(text)
