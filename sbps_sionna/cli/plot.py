"""Merge results files, print them, and draw their curves."""

import argparse
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna._files import output
from sbps_sionna.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "results", type=Path, nargs="+", metavar="results.csv", help="the results files to merge"
    )
    common.add_figure(parser)
    parser.add_argument(
        "--metric", choices=("bler", "ber"), default="bler",
        help="draw the block (the default) or the bit error rate",
    )  # fmt: skip
    parser.add_argument(
        "--x", choices=("snr", "ebno"), default="snr",
        help="draw against the SNR (the default) or Eb/N0",
    )  # fmt: skip
    limits = parser.add_mutually_exclusive_group()
    limits.add_argument(
        "--no-limits", action="store_false", dest="limits",
        help="leave out Shannon's limit and the normal approximation",
    )  # fmt: skip
    limits.add_argument(
        "--bounds", action="store_const", const="bounds", dest="limits",
        help="draw the band from converse to achievability in place of the normal approximation",
    )  # fmt: skip
    parser.add_argument(
        "--floor", type=Path, action="append", default=[], metavar="link.json",
        help="draw the error rate that this design's uncoded levels cause; repeat it for more",
    )  # fmt: skip
    parser.add_argument(
        "--published", action="append", default=[], metavar="FILE",
        help="overlay the tables of SNR and error rate in this file, under the file's name; "
        "FILE:NAME,NAME picks the two columns; repeat it for more",
    )  # fmt: skip


def _published(sources: list[str], x: str, metric: str) -> dict[str, Any]:
    """A file that is given with several picks of columns shows each pick in its label."""
    from sbps_sionna._files.published import read_curves
    from sbps_sionna._files.tables import split_source

    picks = [split_source(source) for source in dict.fromkeys(sources)]
    paths = [path for path, _ in picks]
    curves: dict[str, Any] = {}
    labels = {path: label for label, path in common.by_stem(list(dict.fromkeys(paths))).items()}
    for path, picked in picks:
        is_shared = picked and paths.count(path) > 1
        label = f"{labels[path]}:{','.join(picked)}" if is_shared else labels[path]
        curves |= read_curves(path, picked, label, x, metric)
    return curves


def run(args: argparse.Namespace) -> common.Output:
    results = sbps.Results.load(*args.results)
    if (args.published or args.floor) and not args.out:
        raise ValueError("--published and --floor need a figure to be drawn in: give --out")
    if args.out:
        published = _published(args.published, args.x, args.metric)
        options = {name: getattr(args, name) for name in ("metric", "x", "limits")}
        floors, figure = [sbps.LinkDesign.load(path) for path in args.floor], common.new_figure()
        sbps.plots.plot_error_rates(
            results, figure.subplots(), floors=floors, published=published, **options
        )
        output.save_figure(figure, args.out)
    return str(results), [point.to_dict() for point in results]
