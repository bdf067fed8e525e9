"""The flag ``--channel``."""

import argparse
import os
import pkgutil
import re
import sys
from typing import Any

from sbps_sionna._links.bit_metric.transport import TransportChain
from sbps_sionna._links.design import chain_of
from sbps_sionna.cli import common

# The data elements of a resource block in the slot that layers.OFDM has by default.
_DATA_RES = 132


def add_argument(parser: argparse.ArgumentParser, default: str) -> None:
    """Add the flag, and say what holds without it."""
    parser.add_argument(
        "--channel",
        help="send over this channel: awgn, rayleigh, amplifier[:BACKOFF_DB], mimo[:RX_ANTENNAS], "
        "an OFDM slot such as tdl-c[:RX_ANTENNAS] or cdl-b, an installed channel, or MODULE:NAME "
        f"for a channel or its class in your own module (default: {default})",
    )


def _imported(text: str) -> Any:
    sys.path.append(os.getcwd())
    try:
        with common.quiet_standard_error():  # the module may load TensorFlow
            found = pkgutil.resolve_name(text)
            return found() if isinstance(found, type) else found
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"--channel {text} cannot be loaded as MODULE:NAME: {error}") from None


def _layer(name: str, setting: float | None, elements: int, streams: int) -> Any:
    common.load_tensorflow()
    from sbps_sionna import layers

    if name == "amplifier":
        return layers.SaturatingAmplifier(None, *(() if setting is None else [setting]))
    antennas: Any = setting
    if name == "mimo":
        return layers.MIMO(streams, antennas)
    if elements % _DATA_RES:
        raise ValueError(
            f"--channel {name} needs QAM symbols that fill resource blocks of {_DATA_RES} on each "
            f"layer; got {elements}"
        )
    return layers.OFDM(elements // _DATA_RES, name, layers=streams, rx_antennas=antennas)


def chosen(text: str | None, elements: int = 1, streams: int = 1) -> Any:
    """The channel that the flag names, for so many QAM symbols on each of so many layers."""
    from sbps_sionna._base import parts

    if text is None or text in parts.registered("channel"):
        return text
    name, colon, setting = text.partition(":")
    if not re.fullmatch("amplifier|mimo|[tc]dl-[a-e]", name.casefold()):
        return _imported(text) if colon else text
    try:
        value = float(setting) if colon else None
    except ValueError:
        what = "back-off" if name == "amplifier" else "count of antennas"
        raise ValueError(f"the {name}'s {what} must be a number; got {setting!r}") from None
    return _layer(name.casefold(), value, elements, streams)


def chosen_for(text: str | None, design: Any) -> Any:
    """The same for a design's blocks."""
    streams = chain.transport.layers if isinstance(chain := chain_of(design), TransportChain) else 1
    return chosen(text, design.n // (2 * streams), streams)
