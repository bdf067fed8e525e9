"""Design a link for an SNR or a rate, or a table of links for a range of them."""

import argparse
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna.cli import channels, common, design_table, mcs, names

# The flags that design_link takes as they are.
_OPTIONS = (
    "order", "k", "n", "bler", "steps", "p", "pmf", "points", "list_size", "scheme", "matcher",
    "matcher_length", "whiten", "qam", "decoder", "shaped_levels", "precoder",
)  # fmt: skip


def add_block_arguments(parser: argparse.ArgumentParser) -> None:
    """What ``design`` and ``compare`` share."""
    parser.add_argument(
        "--n", type=int, help="put this many real symbols in a block (default: 1024)"
    )
    parser.add_argument(
        "--bler", type=float, default=1e-2, help="aim at this block error rate (default: 0.01)"
    )
    parser.add_argument(
        "--list-size", type=int, default=8,
        help="give a polar list decoder this many paths (default: 8)",
    )  # fmt: skip
    channels.add_argument(parser, "awgn")
    parser.add_argument(
        "--qam", action="store_true", help="send pairs of symbols as one complex symbol"
    )


def _add_target(parser: argparse.ArgumentParser) -> None:
    target = parser.add_mutually_exclusive_group()
    target.add_argument(
        "--snr", type=common.snr_values, metavar="DB",
        help="carry the most bits at this SNR; a list or a range START:STOP:STEP makes a table",
    )  # fmt: skip
    target.add_argument(
        "--rate", type=common.snr_values,
        help="carry these bits per real symbol at the least SNR; a list or a range makes a table",
    )  # fmt: skip
    target.add_argument("--k", type=int, help="carry these bits a block at the least SNR")


def _add_shaping(parser: argparse.ArgumentParser) -> None:
    shaping = parser.add_mutually_exclusive_group()
    shaping.add_argument(
        "--p", type=float, nargs="+",
        help="send the outer points with these probabilities, outermost first",
    )  # fmt: skip
    shaping.add_argument(
        "--steps", type=int, help="pick this many such probabilities (default: the best number)"
    )
    shaping.add_argument(
        "--uniform", action="store_const", dest="p", const=[0.5], help="leave the link unshaped"
    )
    shaping.add_argument(
        "--pmf", type=float, nargs="+", help="for pas, give the points these probabilities"
    )
    parser.add_argument(
        "--points", nargs="+",
        help=f"send these points (default: the odd integers): {common.POINTS}",
    )  # fmt: skip
    parser.add_argument(
        "--matcher",
        help="shape with this: switch, sphere, polar, trellis or ideal; for pas ccdm, ess, product "
        "or hierarchical; or an installed one",
    )
    parser.add_argument(
        "--matcher-length", type=int, help="keep the matcher's words to this length (default: n)"
    )
    parser.add_argument(
        "--shaped-levels", type=int, default=1, help="shape the top 1 or 2 levels (default: 1)"
    )
    parser.add_argument(
        "--whiten", action=argparse.BooleanOptionalAction,
        help="add a fixed sequence to the matcher's input (default: not for switch and ccdm)",
    )  # fmt: skip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--order", type=int, help="use this many real points: 16 for 256-QAM (default: the best)"
    )
    _add_target(parser)
    add_block_arguments(parser)
    parser.add_argument(
        "--scheme", help="use this scheme: polar, joint, ldpc or pas (default: the first that fits)"
    )
    _add_shaping(parser)
    parser.add_argument(
        "--precoder", action=argparse.BooleanOptionalAction,
        help="give a joint link dynamic frozen bits and no CRC (default: for lists over 128)",
    )  # fmt: skip
    parser.add_argument(
        "--decoder", help="decode LDPC codes on this schedule: layered (the default) or flooding"
    )
    parser.add_argument(
        "--code", help="for ldpc and pas, use the code in this alist file or of this installed name"
    )
    parser.add_argument(
        "-o", "--out", type=Path,
        help="write the design to this file; for a table, keep the designs and the figure in this "
        "folder, and resume from it (default for a table: out/design)",
    )  # fmt: skip


def _code(text: str) -> Any:
    from sbps_sionna._base import parts

    known = parts.registered("code")
    return parts.by_default(known[text]) if text in known else sbps.LdpcCode.from_alist(text)


def _check_file(path: Path) -> None:
    from sbps_sionna._files.design_file import DESIGN

    names.check_chosen(path, DESIGN)
    if mcs.has_written(path):
        raise ValueError(f"{path} is kept for a request of sbps mcs; choose another name")


def run(args: argparse.Namespace) -> common.Output:
    if args.snr is args.rate is args.k is args.code is None:
        raise ValueError("one of the arguments --snr --rate --k is required")
    name, values = ("snr_db", args.snr) if args.snr else ("rate", args.rate or [None])
    if args.out and not values[1:]:
        _check_file(args.out)
    options = {one: getattr(args, one) for one in _OPTIONS}
    options["channel"] = channels.chosen(args.channel, (args.n or 1024) // 2)
    options["points"] = common.points(args.points)
    if options["scheme"] is None and not isinstance(options["points"], sbps.Constellation):
        options["scheme"] = "polar"
    options["code"] = None if args.code is None else _code(args.code)
    if values[1:]:
        folder = args.out or Path("out/design")
        return design_table.run(options, name, values, folder, args.channel)
    design = sbps.design_link(**options, **{name: values[0]})
    if args.out:
        design.save(args.out)
    return str(design), design.to_dict()
