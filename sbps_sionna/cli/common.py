"""What the commands share: arguments, tables, figure files, and a quiet TensorFlow."""

import argparse
import contextlib
import importlib
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna._files import output
from sbps_sionna.cli import names

#: What a command gives: its table, and the same as JSON values.
Output = tuple[str, Any]
FIGURE_TYPES = (".png", ".pdf", ".svg")
_MAX_RANGE = 10_000
POINTS = "numbers, a name such as qam32 or psk8, or the file of a table of points"


def _check_order(start: Decimal, stop: Decimal, step: Decimal, text: str) -> None:
    """Catch a range in MATLAB's order, START:STEP:STOP, and a step that leaves only its start."""
    span = stop - start
    matlab_steps = (step - start) / stop if stop else Decimal(0)
    reordered = f"{start}:{step}:{stop}"
    too_long = abs(step) > abs(span) > 0
    if too_long or (matlab_steps >= 1 and step and span / step <= 0):
        example = reordered if matlab_steps >= 1 else "16:17.5:0.25"
        raise argparse.ArgumentTypeError(
            f"a range is START:STOP:STEP, such as {example}, with a step that fits from START to "
            f"STOP; got {text!r}"
        )
    if step and span % step and matlab_steps >= 1 and matlab_steps % 1 == 0:
        warnings.warn(
            f"{text} is read as START:STOP:STEP; for MATLAB's meaning write {reordered}",
            stacklevel=1,
        )


def snr_values(text: str) -> list[float]:
    """Values and inclusive ranges, with commas between them.

    >>> snr_values("-1:0:0.5,3")
    [-1.0, -0.5, 0.0, 3.0]
    """
    values, text = [], text.strip()
    try:
        for item in text.split(","):
            start, *rest = map(Decimal, item.split(":"))
            stop, step = [*rest, Decimal(1)][:2] if rest else (start, Decimal(1))
            if len(rest) == 2 or stop != start:
                _check_order(start, stop, step, item)
            count = (stop - start) / step
            if len(rest) > 2 or not 0 <= count < _MAX_RANGE:
                raise ArithmeticError
            values += [float(start + i * step) for i in range(int(count) + 1)]
    except ArithmeticError:
        raise argparse.ArgumentTypeError(
            f"expected a value such as 17, a list such as 16,17 or a range START:STOP:STEP of up "
            f"to {_MAX_RANGE} points such as 16:17.5:0.25; got {text!r}"
        ) from None
    return values


def count(text: str) -> int:
    """A whole number, also written as 1e6."""
    try:
        if float(text).is_integer():
            return int(Decimal(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a whole number such as 1000 or 1e6; got {text!r}")


def points(words: list[str] | None) -> Any:
    """The flag ``--points``: a list of numbers, or a constellation."""
    if words and len(words) == 1:
        named = re.fullmatch(r"(qam|psk)-?(\d+)|(\d+)-?(qam|psk)", words[0].casefold())
        if not named:
            return sbps.Constellation.load(words[0])
        make = sbps.Constellation.qam if "qam" in named[0] else sbps.Constellation.psk
        return make(int(named[2] or named[3]))
    try:
        return words and [float(word) for word in words]
    except ValueError:
        raise ValueError(f"--points takes {POINTS}; got {' '.join(words or ())}") from None


def add_stop_rules(parser: argparse.ArgumentParser, errors: int, blocks: int | None) -> None:
    """``--max-errors``, and ``--max-blocks`` if it has a default."""
    parser.add_argument(
        "--max-errors", type=count, default=errors,
        help=f"stop a point after this many block errors (default: {errors})",
    )  # fmt: skip
    if blocks:
        parser.add_argument(
            "--max-blocks", type=count, default=blocks,
            help=f"stop a point after this many blocks (default: {blocks})",
        )  # fmt: skip


def add_seed(parser: argparse.ArgumentParser) -> None:
    """``--seed``."""
    parser.add_argument(
        "--seed", type=int, default=0, help="seed the random data and noise with this (default: 0)"
    )


def add_rounding(parser: argparse.ArgumentParser) -> None:
    """``--logit-bits`` and ``--logit-step``."""
    parser.add_argument("--logit-bits", type=int, help="round each logit to this many bits")
    parser.add_argument(
        "--logit-step", type=float,
        help="round the logits in steps of this many nats (default: 1 for 4 bits, 0.5 for 6, ...)",
    )  # fmt: skip


def add_snr(parser: Any, default: str = "", **options: Any) -> None:
    """``--snr`` with any number of values."""
    parser.add_argument(
        "--snr", type=snr_values, nargs="+", metavar="DB", **options,
        help="work at these SNRs: a value, a list, or an inclusive range START:STOP:STEP"
        + (f" (default: {default})" if default else ""),
    )  # fmt: skip


def snrs(args: argparse.Namespace) -> list[float] | None:
    """All values of ``--snr``."""
    return args.snr and [value for group in args.snr for value in group]


def one_or_many(documents: list[Any]) -> Any:
    """The JSON of a command that was given one SNR, or several."""
    return documents[0] if len(documents) == 1 else documents


def table(rows: Sequence[Sequence[str]]) -> str:
    """Rows of text, the first of them the head."""
    from tabulate import tabulate

    return tabulate(rows, "firstrow", "plain", disable_numparse=True)


def probabilities(values: Iterable[float]) -> str:
    """A list of probabilities as a cell."""
    return " ".join(f"{value:.4f}" for value in values)


def figure_path(text: str) -> Path:
    """The name of a figure to write, refused now if it could not be written later."""
    if Path(text).suffix.lower() not in FIGURE_TYPES:
        raise argparse.ArgumentTypeError(
            f"expected a name ending in {', '.join(FIGURE_TYPES)}; got {text!r}"
        )
    try:
        names.check_chosen(Path(text), output.FIGURE)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return Path(text)


def add_figure(parser: argparse.ArgumentParser) -> None:
    """``--out`` for a command that draws one figure."""
    parser.add_argument(
        "-o", "--out", type=figure_path, metavar="FILE", help="draw into this PNG, PDF or SVG file"
    )


def by_stem(paths: Sequence[Path]) -> dict[str, Path]:
    """Files by their name without its suffix, or by their whole path where two share that."""
    stems = [path.stem for path in paths]
    return {path.stem if stems.count(path.stem) == 1 else str(path): path for path in paths}


def new_figure(width: float = 6.4, height: float = 4.8) -> Any:
    """A figure that needs no display."""
    from matplotlib.figure import Figure

    from sbps_sionna.plots.axes import may_grow

    return may_grow(Figure((width, height), dpi=150, layout="constrained"))


@contextlib.contextmanager
def quiet_standard_error() -> Iterator[None]:
    """Hides TensorFlow's start-up messages, some of which no setting stops."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def load_tensorflow() -> None:
    """Import the layers, quietly."""
    with quiet_standard_error():
        importlib.import_module("sbps_sionna.layers.quiet")
