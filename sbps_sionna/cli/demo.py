"""Run the paper's link against an unshaped one, and learn its distribution."""

import argparse
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna._files import output
from sbps_sionna.cli import common
from sbps_sionna.cli.learn import side_by_side
from sbps_sionna.cli.optimize import Problem

_ORDER, _P, _SNR_DB, _RATE, _BLER = 32, (0.04, 0.24), 17.0, 2.625, 1e-2
# Sionna's list decoder takes a tenth of a second a block, so the engines meet where errors abound.
_CHECK_BLOCKS, _CHECK_SNR_DB = 96, 16.4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out"),
        metavar="DIR",
        help="write demo.png into this folder (default: out)",
    )


def _both_engines(design: Any) -> common.Output:
    """The Keras stack on Sionna's blocks, and the native receiver on the same noisy symbols."""
    from sbps_sionna.layers.simulated import compare_engines

    wrong = compare_engines(design, _CHECK_SNR_DB, _CHECK_BLOCKS)
    text = (
        f"Keras layers at {_CHECK_SNR_DB} dB, {_CHECK_BLOCKS} blocks: {wrong['sionna']} wrong on "
        f"Sionna's blocks, {wrong['native']} on the native engine, {wrong['both']} on both"
    )
    return text, {"snr_db": _CHECK_SNR_DB, "blocks": _CHECK_BLOCKS, "block_errors": wrong}


def _optimum_alone() -> common.Output:
    best = sbps.optimize_shaping(_ORDER, len(_P), snr_db=_SNR_DB)
    rate = sbps.mutual_information(best, _SNR_DB)
    rows = [
        [f"{_ORDER}-ASK at {_SNR_DB:g} dB", "p", "I(X;Y)"],
        ["convex", common.probabilities(best.p), f"{rate:.6f}"],
    ]
    entry = {"p": list(best.p), "mutual_information": rate}
    return common.table(rows), {"order": _ORDER, "snr_db": _SNR_DB, "convex": entry}


def _what_is_left_out() -> str | None:
    try:
        common.load_tensorflow()
    except ImportError as reason:
        return f"left out: learning p, and the run through the Keras layers, since {reason}"
    return None


def _draw(path: Path, learning: dict[str, Any], results: Any) -> None:
    figure = common.new_figure(11, 4.4)
    left, right = figure.subplots(1, 2)
    shapings = {f"convex optimum at {_SNR_DB:g} dB": learning["convex"]["p"]}
    if "learned" in learning:
        shapings["learned"] = learning["learned"]["p"]
    shapings[f"the paper's, p = {_P}"] = _P
    sbps.plots.plot_distributions(
        {label: sbps.Shaping(_ORDER, p) for label, p in shapings.items()}, left
    )
    sbps.plots.plot_error_rates(results, right)
    left.set_title(f"{_ORDER}-ASK with two steps", fontsize="medium")
    right.set_title(
        f"{_ORDER}-ASK, {_RATE} bits, list 8; bars are 95% intervals", fontsize="medium"
    )
    output.save_figure(figure, path)


def _demo(path: Path) -> common.Output:
    from tqdm.auto import tqdm

    from sbps_sionna._designer.compare import waterfall

    designs, curves, left_out = {}, {}, _what_is_left_out()
    with tqdm(desc="demo", total=6, unit="step", leave=False, disable=None) as bar:
        learned, learning = (
            _optimum_alone() if left_out else side_by_side(Problem(_ORDER, len(_P)), _SNR_DB)
        )
        bar.update()
        for label, p in (("shaped", _P), ("unshaped", [0.5])):
            designs[label] = sbps.design_link(_ORDER, rate=_RATE, p=p, bler=_BLER)
            bar.update()
            curves[label] = waterfall(designs[label], 200, label)
            bar.update()
        checked, engines = (left_out, None) if left_out else _both_engines(designs["shaped"])
    shaped, unshaped = (curve.snr_at(_BLER) for curve in curves.values())
    _draw(path, learning, sbps.Results([*curves["shaped"], *curves["unshaped"]]))
    gain = (
        f"shaping gain at a block error rate of {_BLER:g}: {unshaped - shaped:.2f} dB "
        f"({shaped:.2f} against {unshaped:.2f} dB)"
    )
    parts = [
        learned,
        *map(str, designs.values()),
        *map(str, curves.values()),
        checked,
        gain,
        f"figure: {path}",
    ]
    return "\n\n".join(parts), {
        "learning": learning,
        "designs": {label: design.to_dict() for label, design in designs.items()},
        "curves": {label: [point.to_dict() for point in curve] for label, curve in curves.items()},
        "engines": engines,
        "left_out": left_out,
        "gain_db": unshaped - shaped,
        "figure": str(path),
    }


def run(args: argparse.Namespace) -> common.Output:
    path = args.out / "demo.png"
    with output.folder(args.out):
        output.check(path, output.FIGURE)
        return _demo(path)
