"""Design a link for an SNR or a rate."""

import argparse
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna.cli import channels, common


def add_block_arguments(parser: argparse.ArgumentParser) -> None:
    """What ``design`` and ``compare`` share."""
    parser.add_argument("--n", type=int, help="real symbols a block (default: 1024)")
    parser.add_argument(
        "--bler", type=float, default=1e-2, help="the target block error rate (default: 0.01)"
    )
    parser.add_argument(
        "--list-size", type=int, default=8, help="the paths of a polar list decoder (default: 8)"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--order", type=int, help="ASK points: 16 for 256-QAM (default: the best)")
    target = parser.add_mutually_exclusive_group()
    target.add_argument("--snr", type=float, metavar="DB", help="carry the most bits at this SNR")
    target.add_argument(
        "--rate", type=float, help="carry these bits per real symbol at the least SNR"
    )
    target.add_argument("--k", type=int, help="carry these bits a block at the least SNR")
    shaping = parser.add_mutually_exclusive_group()
    shaping.add_argument("--p", type=float, nargs="+", help="the probabilities, outermost first")
    shaping.add_argument(
        "--steps", type=int, help="pick this many probabilities (default: the best)"
    )
    shaping.add_argument(
        "--uniform", action="store_const", dest="p", const=[0.5], help="no shaping"
    )
    shaping.add_argument("--pmf", type=float, nargs="+", help="for pas: each point's probability")
    parser.add_argument(
        "--points",
        type=float,
        nargs="+",
        help="ascending, symmetric points (default: odd integers)",
    )
    add_block_arguments(parser)
    parser.add_argument("--scheme", default="polar", help="polar (default), joint, ldpc or pas")
    parser.add_argument(
        "--matcher",
        help="switch, sphere, polar, trellis or ideal; for pas: ccdm, ess, product or "
        "hierarchical; or an installed one",
    )
    parser.add_argument("--matcher-length", type=int, help="the longest matcher word (default: n)")
    parser.add_argument(
        "--shaped-levels", type=int, default=1, help="2 shapes the top two levels (default: 1)"
    )
    parser.add_argument(
        "--precoder", action=argparse.BooleanOptionalAction,
        help="give a joint link dynamic frozen bits in place of a CRC (default: for lists over 128)",
    )  # fmt: skip
    parser.add_argument("--decoder", help="for LDPC codes: layered (default) or flooding")
    parser.add_argument(
        "--whiten", action=argparse.BooleanOptionalAction,
        help="add a fixed sequence to the matcher's input (default: not for switch and ccdm)",
    )  # fmt: skip
    parser.add_argument(
        "--code", help="for ldpc and pas: an alist file, or an installed code's name"
    )
    channels.add_argument(parser, "awgn")
    parser.add_argument(
        "--qam", action="store_true", help="send pairs of symbols as one complex symbol"
    )
    parser.add_argument("-o", "--out", type=Path, help="the design file to write")


def _code(text: str) -> Any:
    from sbps_sionna import parts

    known = parts.registered("code")
    return parts.by_default(known[text]) if text in known else sbps.LdpcCode.from_alist(text)


def run(args: argparse.Namespace) -> common.Output:
    from sbps_sionna.links.design_file import check_target

    if args.out:
        check_target(args.out)
    if args.snr is args.rate is args.k is args.code is None:
        raise ValueError("one of the arguments --snr --rate --k is required")
    names: tuple[str, ...] = (
        "rate",
        "k",
        "n",
        "bler",
        "steps",
        "p",
        "pmf",
        "points",
        "list_size",
        "scheme",
    )
    names += ("matcher", "matcher_length", "whiten", "qam", "decoder", "shaped_levels", "precoder")
    options = {name: getattr(args, name) for name in names}
    options["channel"] = channels.chosen(args.channel, (args.n or 1024) // 2)
    code = None if args.code is None else _code(args.code)
    design = sbps.design_link(args.order, snr_db=args.snr, code=code, **options)
    if args.out:
        design.save(args.out)
    return str(design), design.to_dict()
