"""Measure the error rates of designs. Run it again to resume."""

import argparse
from pathlib import Path

import sbps_sionna as sbps
from sbps_sionna.cli import channels, common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("designs", type=Path, nargs="+", metavar="link.json")
    common.add_snr(parser, "the design's")
    parser.add_argument("-o", "--out", type=Path, help="the CSV file that results are added to")
    common.add_stop_rules(parser, 100, 10**6)
    parser.add_argument(
        "--max-seconds", type=float, help="stop a point after this time, counted over all runs"
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="give each machine its own (default: 0)"
    )
    channels.add_argument(parser, "the design's")
    parser.add_argument(
        "--qam", action=argparse.BooleanOptionalAction,
        help="send pairs of symbols as one complex symbol (default: as in the design)",
    )  # fmt: skip
    parser.add_argument("--harq", help="send a block until it passes its checks, by chase or by ir")
    parser.add_argument(
        "--max-transmissions", type=int, help="with --harq, give up after so many (default: 4)"
    )
    parser.add_argument("--engine", help="native (default) or sionna")
    parser.add_argument("--label", action="append", help="a curve's name; once for each design")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="threads (default: one a core)")
    where.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler to run on")


def run(args: argparse.Namespace) -> common.Output:
    designs = [sbps.LinkDesign.load(path) for path in args.designs]
    labels = args.label or [None] * len(designs)
    if len(labels) != len(designs):
        raise ValueError(
            f"give --label once for each of the {len(designs)} designs; got {len(labels)}"
        )
    if args.engine == "sionna":
        common.load_tensorflow()
    names = (
        "out",
        "max_errors",
        "max_blocks",
        "max_seconds",
        "seed",
        "qam",
        "engine",
        "workers",
        "harq",
        "max_transmissions",
    )
    options = {name: getattr(args, name) for name in names}
    options |= {"snr_db": common.snrs(args), "client": args.cluster}
    curves = [
        sbps.simulate(
            design, label=label, channel=channels.chosen_for(args.channel, design), **options
        )
        for design, label in zip(designs, labels, strict=True)
    ]
    return "\n\n".join(map(str, curves)), [point.to_dict() for curve in curves for point in curve]
