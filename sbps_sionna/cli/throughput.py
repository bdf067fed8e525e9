"""Measure the throughput of NR and of shaped links at their best MCS. Run it again to resume."""

import argparse
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna._files import output
from sbps_sionna.cli import allocation, common, names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    allocation.add_arguments(parser)
    common.add_snr(parser, "-6:30:1")
    parser.add_argument(
        "--families", nargs="+", metavar="FAMILY",
        help="measure only these of nr, uniform, non-uniform, sign-bit and pas",
    )  # fmt: skip
    parser.add_argument("--harq", help="send a block up to four times, by chase or by ir")
    common.add_stop_rules(parser, 200, 1000)
    common.add_seed(parser)
    parser.add_argument(
        "-o", "--out", type=Path, default=Path("out/throughput"), metavar="DIR",
        help="keep the designs, the counts and the figure here (default: out/throughput)",
    )  # fmt: skip


def _draw(curves: Any, title: str, path: Path) -> None:
    has_gain = "nr" in curves and len(curves) > 1
    figure = common.new_figure(11 if has_gain else 6.4)
    for ax, gain in zip(
        figure.subplots(1, 1 + has_gain, squeeze=False)[0], (False, True), strict=False
    ):
        sbps.plots.plot_throughput(curves, ax, gain=gain)
    figure.suptitle(title, parse_math=False, fontsize="medium")
    output.save_figure(figure, path)


def _values(point: Any) -> dict[str, Any]:
    low, high = point.throughput_interval
    values = {"snr_db": point.snr_db, "mcs": point.mcs, "throughput": point.throughput}
    values |= {"throughput_low": low, "throughput_high": high}
    values |= {"family": point.family, "order": point.design.order}
    return values | {"counts": point.counts.to_dict()}


def _title(args: argparse.Namespace, channel: str) -> str:
    setting = [f"MCS table {args.table}", f"{args.prbs} PRB of {args.data_res} data elements"]
    setting.append(channel)
    setting += [f"{args.layers} layers"] if args.layers > 1 else []
    return ", ".join(setting + ([f"HARQ {args.harq.casefold()}"] if args.harq else []))


def run(args: argparse.Namespace) -> common.Output:
    options = allocation.options(args)
    channel = allocation.checked(args.prbs, options).goal.medium.channel_name
    title = _title(args, channel)
    path = args.out / f"throughput{names.part(title)}-{names.request_tag(args, channel)}.png"
    flags = ("families", "harq", "max_errors", "max_blocks", "seed", "out")
    options |= {name: getattr(args, name) for name in flags}
    with output.folder(args.out):
        output.check(path, output.FIGURE)
        curves = sbps.nr.throughput(args.prbs, common.snrs(args), **options)
    _draw(curves, title, path)
    document = {family: list(map(_values, points)) for family, points in curves.items()}
    return f"{title}\n{curves}\nfigure: {path}", {"curves": document, "figure": str(path)}
