"""The flags that describe an NR allocation."""

import argparse
from typing import Any

from sbps_sionna.cli import channels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add them."""
    parser.add_argument(
        "--prbs", type=int, default=8, help="send on this many resource blocks (default: 8)"
    )
    parser.add_argument(
        "--table", type=int, default=2,
        help="use this MCS table: 1 ends at 64-QAM, 2 at 256-QAM (the default) and 4 at 1024-QAM, "
        "and 3 has the low rates",
    )  # fmt: skip
    parser.add_argument(
        "--data-res", type=int, default=132,
        help="this many elements of a resource block carry data (default: 132)",
    )  # fmt: skip
    parser.add_argument(
        "--layers", type=int, default=1, help="send on this many spatial layers (default: 1)"
    )
    channels.add_argument(parser, "awgn")


def options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that the functions of ``nr`` take for them."""
    channel = channels.chosen(args.channel, args.prbs * args.data_res, args.layers)
    return {name: getattr(args, name) for name in ("table", "data_res", "layers")} | {
        "channel": channel
    }


def checked(prbs: int, options: dict[str, Any], bler: float = 0.1) -> Any:
    """The allocation of those arguments."""
    from sbps_sionna.nr.allocation import Allocation

    return Allocation(prbs, bler=bler, **options)
