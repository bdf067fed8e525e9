"""Measure the error rates of designs. Run it again to resume."""

import argparse
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna.cli import channels, common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "designs", type=Path, nargs="+", metavar="link.json", help="the design files to simulate"
    )
    common.add_snr(parser, "the design's")
    parser.add_argument(
        "-o", "--out", type=Path, help="add the results to this CSV file, and resume from it"
    )
    common.add_stop_rules(parser, 100, 10**6)
    parser.add_argument(
        "--max-seconds", type=float, help="stop a point after this time, counted over all runs"
    )
    parser.add_argument(
        "--seed",
        type=int,
        default=0,
        help="seed the noise with this; give each machine its own (default: 0)",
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
    sweep = parser.add_mutually_exclusive_group()
    sweep.add_argument(
        "--stop-below", type=float, metavar="BLER",
        help="end a curve at its first point with a block error rate below this",
    )  # fmt: skip
    sweep.add_argument(
        "--target-bler", type=float, metavar="BLER",
        help="search for the SNR of this block error rate, from the one given or the design's",
    )  # fmt: skip
    common.add_rounding(parser)
    parser.add_argument("--engine", help="run on this engine: native (the default) or sionna")
    parser.add_argument(
        "--label", action="append", help="give a curve this name; repeat it for each design"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="run this many threads (default: one a core)")
    where.add_argument(
        "--cluster", metavar="ADDRESS", help="run on the Dask scheduler at this address"
    )


def _described(curve: Any, target: float | None) -> str:
    if target is None:
        return str(curve)
    found = f"{curve.snr_at(target):.3f} +- {curve.snr_error_at(target):.3f} dB"
    return f"{curve}\na block error rate of {target:g} needs {found} (95%)"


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
        "logit_bits",
        "logit_step",
        "stop_below",
        "target_bler",
    )
    options = {name: getattr(args, name) for name in names}
    options |= {"snr_db": common.snrs(args), "client": args.cluster}
    curves = [
        sbps.simulate(
            design, label=label, channel=channels.chosen_for(args.channel, design), **options
        )
        for design, label in zip(designs, labels, strict=True)
    ]
    texts = [_described(curve, args.target_bler) for curve in curves]
    return "\n\n".join(texts), [point.to_dict() for curve in curves for point in curve]
