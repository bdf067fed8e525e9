"""Measure the peak-to-average power ratio of designs under single carrier and OFDM."""

import argparse
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna._files import output
from sbps_sionna.cli import common, mcs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "designs", type=Path, nargs="+", metavar="link.json", help="the design files to measure"
    )
    parser.add_argument(
        "--waveform", nargs="+", default=["single-carrier", "dft-s-ofdm", "cp-ofdm"],
        help="measure only these of single-carrier, dft-s-ofdm and cp-ofdm",
    )  # fmt: skip
    parser.add_argument(
        "--subcarriers", type=int, default=96,
        help="take the peak over this many symbols (default: 96)",
    )  # fmt: skip
    parser.add_argument(
        "--windows", type=common.count, default=100_000,
        help="measure this many peaks (default: 1e5)",
    )  # fmt: skip
    parser.add_argument(
        "--oversampling", type=int, default=4, help="take this many samples a symbol (default: 4)"
    )
    parser.add_argument(
        "--rolloff", type=float, default=0.25,
        help="give the single carrier this excess bandwidth (default: 0.25)",
    )  # fmt: skip
    common.add_seed(parser)
    common.add_figure(parser)


def _quantiles(peaks: Any) -> list[dict[str, float]]:
    rows = [(one, peaks.exceeded(one), *peaks.exceeded_interval(one)) for one in peaks._decades]
    return [dict(zip(("probability", "db", "db_low", "db_high"), row, strict=True)) for row in rows]


def run(args: argparse.Namespace) -> common.Output:
    files = common.by_stem(args.designs)
    loaded = {name: sbps.LinkDesign.load(path) for name, path in files.items()}
    designs = {mcs.label(name, files[name]): design for name, design in loaded.items()}
    names = ("subcarriers", "windows", "oversampling", "rolloff", "seed")
    options = {name: getattr(args, name) for name in names}
    peaks = {
        f"{name}, {waveform}": sbps.nr.peak_power(design, waveform, **options)
        for waveform in args.waveform
        for name, design in designs.items()
    }
    if args.out:
        figure = common.new_figure()
        sbps.plots.plot_peak_power(peaks, figure.subplots())
        output.save_figure(figure, args.out)
    text = "\n\n".join(f"{label.rpartition(', ')[0]}: {own}" for label, own in peaks.items())
    return text, {label: _quantiles(own) for label, own in peaks.items()}
