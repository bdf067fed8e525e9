"""Estimate the SNR, information rates and error rates of measured symbols."""

import argparse
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sent",
        help="the .npy, .npz, .mat or text file of the sent symbols; FILE:NAME picks a variable or "
        "a column, FILE:NAME,NAME a real and an imaginary part, and FILE:XI,XQ,YI,YQ those of two "
        "polarisations",
    )
    parser.add_argument(
        "received", nargs="?", help="the same for the received symbols (default: the first file)"
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "--design", type=Path, help="the symbols are blocks of this design: decode them"
    )
    what.add_argument(
        "--p", type=float, nargs="+", help="the outer points have these probabilities"
    )
    what.add_argument("--pmf", type=float, nargs="+", help="the points have these probabilities")
    parser.add_argument("--order", type=int, help="there are this many real points: 16 for 256-QAM")
    parser.add_argument(
        "--points", nargs="+", help=f"the points (default: the odd integers): {common.POINTS}"
    )


def _distribution(args: argparse.Namespace) -> Any:
    from sbps_sionna._base import validators
    from sbps_sionna._constellations.shaping import ask_points

    if args.design:
        if args.order or args.points:
            raise ValueError(
                "--order and --points must be left out beside --design, which has both"
            )
        return sbps.LinkDesign.load(args.design)
    if isinstance(points := common.points(args.points), sbps.Constellation):
        if args.order or args.p:
            raise ValueError("--order and --p must be left out beside such --points")
        return points.with_pmf(args.pmf) if args.pmf else points
    if not (order := args.order or len(args.points or args.pmf or ())):
        raise ValueError("say what was sent, with --design, --order, --pmf or --points")
    order = validators.order(order, least=2)
    if len(args.points or range(order)) != order:
        raise ValueError(f"--points must be {order} values for that order; got {len(args.points)}")
    pmf = sbps.Shaping(order, args.p) if args.p else args.pmf
    return sbps.Constellation(points or ask_points(order), pmf)


def run(args: argparse.Namespace) -> common.Output:
    found = sbps.measure(_distribution(args), args.sent, args.received or args.sent)
    return str(found), found.to_dict()
