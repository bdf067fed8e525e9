"""Design and simulate every scheme for one rate. Run it again to resume."""

import argparse
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna._files import output
from sbps_sionna.cli import channels, common, names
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


def _figure_path(args: argparse.Namespace, n: int, channel: Any) -> Path:
    from sbps_sionna._base import validators
    from sbps_sionna._links.media import channel_name_of, numpy_channel

    k = validators.payload_bits(args.rate, validators.block_length(n))
    name = channel_name_of(numpy_channel(channel or "awgn"))
    suffix = "" if name == "awgn" else names.part(name)[:80]
    return args.out / f"compare-k{k}-n{n}-{names.request_tag(args, name)}{suffix}.png"


def run(args: argparse.Namespace) -> common.Output:
    n = 1024 if args.n is None else args.n
    channel = channels.chosen(args.channel, n // 2)
    path = _figure_path(args, n, channel)
    with output.folder(args.out):
        output.check(path, output.FIGURE)
        comparison = sbps.compare(
            args.rate,
            n,
            args.bler,
            args.list_size,
            args.max_errors,
            args.seed,
            args.out,
            links=args.links,
            channel=channel,
            qam=args.qam,
        )
    (entries, results), text = comparison, str(comparison)
    if results:
        figure = common.new_figure(10, 6)
        sbps.plots.plot_error_rates(results, figure.subplots())
        output.save_figure(figure, path)
        title = f"k = {results[0].k}, n = {results[0].n}, block error rate {args.bler:g}"
        title += f" on {results[0].channel}"
        text = f"{title}\n{text}\nfigure: {path}"
    links = [_for_json(entry) for entry in entries]
    return text, {"links": links, "figure": str(path) if results else None}
