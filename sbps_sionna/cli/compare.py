"""Design and simulate every scheme for one rate. Run it again to resume."""

import argparse
from dataclasses import asdict
from pathlib import Path

import sbps_sionna as sbps
from sbps_sionna.cli import common
from sbps_sionna.cli.design import add_block_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rate", type=float, required=True, help="bits per real symbol")
    add_block_arguments(parser)
    parser.add_argument(
        "--max-errors",
        type=common.count,
        default=200,
        help="stop a point after this many block errors (default: 200)",
    )
    parser.add_argument("--seed", type=int, default=0, help="seeds the noise (default: 0)")
    parser.add_argument(
        "-o", "--out", type=Path, default=Path("out/compare"), metavar="DIR",
        help="for the designs, the results and the figure (default: out/compare)",
    )  # fmt: skip


def run(args: argparse.Namespace) -> common.Output:
    comparison = sbps.compare(
        args.rate,
        1024 if args.n is None else args.n,
        args.bler,
        args.list_size,
        args.max_errors,
        args.seed,
        args.out,
    )
    (entries, results), text, path = comparison, str(comparison), None
    if results:
        path, figure = (
            args.out / f"compare-k{results[0].k}-n{results[0].n}.png",
            common.new_figure(9, 5.5),
        )
        ax = sbps.plots.plot_error_rates(results, figure.subplots())
        if legend := ax.get_legend():
            legend.set(loc="upper left", bbox_to_anchor=(1, 1))
        figure.savefig(path)
        title = f"k = {results[0].k}, n = {results[0].n}, block error rate {args.bler:g}"
        text = f"{title}\n{text}\nfigure: {path}"
    return text, {"links": [asdict(entry) for entry in entries], "figure": path and str(path)}
