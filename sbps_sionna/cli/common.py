"""What the commands share: channels and points by name, tables, and figure files."""

import contextlib
import importlib
import os
import pkgutil
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from tabulate import tabulate

import sbps_sionna as sbps
from sbps_sionna._base import frameworks, frozen, parts
from sbps_sionna._files import design_file, output
from sbps_sionna.cli.commands import POINTS

#: What a command gives: its table, and the same as JSON values.
Output = tuple[str, Any]
# The data elements of a resource block in the slot that channels.OFDM has by default.
_DATA_RES = 132
_USUAL_FIBER = "1x205,baud=50e9"


@contextlib.contextmanager
def _quiet_standard_error() -> Iterator[None]:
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
    """Import the Keras layers, quietly."""
    with _quiet_standard_error():
        importlib.import_module("sbps_sionna.layers.quiet")


def load_shells() -> Any:
    """The layers or the blocks of whichever framework is installed, imported quietly."""
    with _quiet_standard_error():
        shells = frameworks.shells_for()
    if "tensorflow" in sys.modules:
        load_tensorflow()
    return shells


def _imported(text: str) -> object:
    sys.path.append(os.getcwd())
    try:
        with _quiet_standard_error():  # the module may load TensorFlow
            found = pkgutil.resolve_name(text)
            return found() if isinstance(found, type) else found
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"--channel {text} cannot be loaded as MODULE:NAME: {error}") from None


def _fiber(text: str) -> "sbps.channels.Fiber":
    """From its spans and their length, and then its other arguments by name."""
    size, *others = text.replace(" ", "").split(",")
    try:
        spans, km = size.removesuffix("km").split("x")
        named = {key: float(value) for key, value in (one.split("=") for one in others)}
        numbers = {"spans": float(spans), "span_km": float(km)} | named
    except ValueError:
        raise ValueError(
            f"a fibre is fiber:SPANSxKM,NAME=VALUE,..., such as fiber:{_USUAL_FIBER}; got {text!r}"
        ) from None
    whole = {key: int(value) if value.is_integer() else value for key, value in numbers.items()}
    return frozen.from_fields(sbps.channels.Fiber, whole)


def launch_snrs(channel: object, snr: list[float] | None, launch: list[float] | None) -> Any:
    """The flag ``--snr``, or in its place ``--launch``."""
    if launch is None:
        return snr
    if not isinstance(channel, sbps.channels.Fiber):
        raise ValueError("--launch needs a fibre as --channel, such as fiber:10x80,baud=32e9")
    return channel.snr_db(launch).round(6).tolist()


def channel_of(
    text: str | None, elements: int = 1, streams: int = 1, as_layer: bool = False
) -> object:
    """The flag ``--channel``, for so many QAM symbols on each of so many layers.

    Only training needs a radio channel ``as_layer``.
    """
    name, colon, setting = (text or "").casefold().partition(":")
    if name in ("fiber", "fibre"):
        return _fiber(setting or _USUAL_FIBER)
    if text is None or text in parts.registered("channel"):
        return text
    if not re.fullmatch("amplifier|mimo|[tc]dl-[a-e]", name):
        return _imported(text) if colon else text
    try:
        value: Any = float(setting) if colon else None
    except ValueError:
        what = "back-off" if name == "amplifier" else "count of antennas"
        raise ValueError(f"the {name}'s {what} must be a number; got {setting!r}") from None
    if name == "amplifier":
        return load_shells().SaturatingAmplifier(None, *([value] if colon else []))
    kinds = load_shells() if as_layer else sbps.channels
    if name == "mimo":
        return kinds.MIMO(streams, value)
    if elements % _DATA_RES:
        raise ValueError(
            f"--channel {name} needs QAM symbols that fill resource blocks of {_DATA_RES} on each "
            f"layer; got {elements}"
        )
    return kinds.OFDM(elements // _DATA_RES, name, layers=streams, rx_antennas=value)


def is_users(channel: object) -> bool:
    """Whether a channel is an object of the user's own class, whose name others may share."""
    return not (isinstance(channel, str | None) or parts.is_ours(type(channel)))


def points_of(words: list[str] | None) -> "sbps.Constellation | list[float] | None":
    """The flag ``--points``."""
    text = " ".join(words or ())
    if named := re.fullmatch(r"(qam|psk)-?(\d+)|(\d+)-?(qam|psk)", text.casefold()):
        make = sbps.Constellation.qam if "qam" in named[0] else sbps.Constellation.psk
        return make(int(named[2] or named[3]))
    if os.path.exists(text):
        return sbps.Constellation.load(text)
    try:
        return [float(word) for word in words] if words else None
    except ValueError:
        raise ValueError(f"--points takes {POINTS}; got {text!r}, which is no file") from None


def table(rows: Sequence[Mapping[str, str]]) -> str:
    """Rows of text, each cell under its head."""
    return tabulate(rows, "keys", "plain", disable_numparse=True)


def probabilities(values: Iterable[float]) -> str:
    """A list of probabilities as a cell."""
    return " ".join(f"{value:.4f}" for value in values)


def by_stem(paths: Sequence[Path]) -> dict[Path, str]:
    """Each file's name without its suffix, or its whole path where two share that."""
    stems = [path.stem for path in set(paths)]
    return {path: path.stem if stems.count(path.stem) == 1 else str(path) for path in paths}


def in_a_name(text: str) -> str:
    """Any text as a part of a file's name, for the reader. It need not tell requests apart.

    >>> in_a_name("TDL-C, 2 layers")
    '-tdl-c-2-layers'
    """
    return "".join(f"-{word}" for word in re.findall("[a-z0-9]+", text.casefold()))[:160]


@contextlib.contextmanager
def folder_for(figure: Path) -> Iterator[None]:
    """Make a figure's folder for some work, and refuse at once what is in the figure's way."""
    with output.folder(figure.parent):
        output.check(figure, output.FIGURE)
        yield


@contextlib.contextmanager
def drawing(path: Path, panels: int = 1, title: str = "", width: float = 6.4) -> Iterator[Any]:
    """An array of axes side by side, which need no display and are then saved."""
    from matplotlib.figure import Figure

    from sbps_sionna.plots.axes import may_grow

    figure = may_grow(Figure((width if panels == 1 else 11, 4.8), dpi=150, layout="constrained"))
    if title:
        figure.suptitle(title, parse_math=False, fontsize="medium")
    yield figure.subplots(1, panels, squeeze=False)[0]
    output.save_figure(figure, path)


def is_from_mcs(path: Path) -> bool:
    """Whether a design file is one that ``sbps mcs`` wrote."""
    if not (output.has_content(path) and design_file.read(path).get("transport")):
        return False
    from sbps_sionna.nr.block import FAMILIES  # slow to load

    return path.stem in FAMILIES
