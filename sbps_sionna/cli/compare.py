"""Design and simulate every scheme for one rate. Run it again to resume."""

import argparse
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna.cli import channels, common
from sbps_sionna.cli.design import add_block_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate", type=float, required=True, help="carry these bits per real symbol"
    )
    add_block_arguments(parser)
    parser.add_argument(
        "--links", nargs="+", metavar="LINK",
        help="compare only these links: each a label such as joint,trellis, a scheme or a matcher",
    )  # fmt: skip
    common.add_stop_rules(parser, 200, None)
    common.add_seed(parser)
    parser.add_argument(
        "-o", "--out", type=Path, default=Path("out/compare"), metavar="DIR",
        help="keep the designs, the results and the figure here (default: out/compare)",
    )  # fmt: skip


def _for_json(entry: Any) -> dict[str, Any]:
    """JSON has no infinity, so an interval without bounds is null there."""
    return {name: None if value == math.inf else value for name, value in asdict(entry).items()}


def run(args: argparse.Namespace) -> common.Output:
    comparison = sbps.compare(
        args.rate,
        1024 if args.n is None else args.n,
        args.bler,
        args.list_size,
        args.max_errors,
        args.seed,
        args.out,
        links=args.links,
        channel=channels.chosen(args.channel, (args.n or 1024) // 2),
        qam=args.qam,
    )
    (entries, results), text, path = comparison, str(comparison), None
    if results:
        first, figure = results[0], common.new_figure(10, 6)
        suffix = "" if first.channel == "awgn" else common.name_part(first.channel)[:80]
        path = args.out / f"compare-k{first.k}-n{first.n}{suffix}.png"
        sbps.plots.plot_error_rates(results, figure.subplots())
        figure.savefig(path)
        title = f"k = {results[0].k}, n = {results[0].n}, block error rate {args.bler:g}"
        title += f" on {results[0].channel}"
        text = f"{title}\n{text}\nfigure: {path}"
    return text, {"links": [_for_json(entry) for entry in entries], "figure": path and str(path)}
