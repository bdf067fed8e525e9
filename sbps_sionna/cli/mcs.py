"""Design NR's link for an MCS, and the uniform and shaped links that could replace it."""

import argparse
from pathlib import Path

import sbps_sionna as sbps
from sbps_sionna.cli import allocation, common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mcs", type=int, help="the row of the MCS table, from 0")
    allocation.add_arguments(parser)
    parser.add_argument(
        "--bler", type=float, default=0.1, help="compare at this block error rate (default: 0.1)"
    )
    parser.add_argument(
        "-o", "--out", type=Path, metavar="DIR",
        help="write the design of each family to this folder, as nr.json, pas.json and so on",
    )  # fmt: skip


def run(args: argparse.Namespace) -> common.Output:
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
    links = sbps.nr.compare_mcs(args.mcs, args.prbs, bler=args.bler, **allocation.options(args))
    for family, design in links.items() if args.out else ():
        design.save(args.out / f"{family}.json")
    return str(links), {family: design.to_dict() for family, design in links.items()}
