"""``sbps demo``: the paper's link against an unshaped one, and its distribution learned."""

import gc
from pathlib import Path
from typing import Any

from tqdm.auto import tqdm

import sbps_sionna as sbps
from sbps_sionna._designer.compare import waterfall
from sbps_sionna.cli import common
from sbps_sionna.cli.theory import Problem, side_by_side

_ORDER, _P, _SNR_DB, _RATE, _BLER = 32, (0.04, 0.24), 17.0, 2.625, 1e-2
# Sionna's list decoder takes a tenth of a second a block, so the engines meet where errors abound.
_CHECK_BLOCKS, _CHECK_SNR_DB = 32, 16.4


def _both_engines(design: sbps.LinkDesign) -> common.Output:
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
    rate, title = sbps.mutual_information(best, _SNR_DB), f"{_ORDER}-ASK at {_SNR_DB:g} dB"
    row = {title: "convex", "p": common.probabilities(best.p), "I(X;Y)": f"{rate:.6f}"}
    entry = {"p": list(best.p), "mutual_information": rate}
    return common.table([row]), {"order": _ORDER, "snr_db": _SNR_DB, "convex": entry}


def _draw(path: Path, learning: dict[str, Any], curves: list[sbps.Results]) -> None:
    titles = {"convex": f"convex optimum at {_SNR_DB:g} dB", "learned": "learned"}
    found = {title: learning[name]["p"] for name, title in titles.items() if name in learning}
    found[f"the paper's, p = {_P}"] = _P
    with common.drawing(path, 2) as (left, right):
        left.set_title(f"{_ORDER}-ASK with two steps", size="medium")
        right.set_title(
            f"{_ORDER}-ASK, {_RATE} bits, list 8; bars are 95% intervals", size="medium"
        )
        sbps.plots.plot_distributions({k: sbps.Shaping(_ORDER, p) for k, p in found.items()}, left)
        sbps.plots.plot_error_rates(curves, right)


def demo(out: Path) -> common.Output:
    designs, curves, left_out, path = {}, {}, None, out / "demo.png"
    steps = tqdm(desc="demo", total=6, unit="step", leave=False, disable=None)
    with steps, common.folder_for(path):
        can_learn = False
        try:
            can_learn = bool(common.load_shells())
            common.load_tensorflow()
        except ImportError as reason:
            learning_too = "" if can_learn else "learning p, and "
            left_out = f"left out: {learning_too}the run through the Keras layers, since {reason}"
        gc.freeze()  # searching a framework's objects for garbage would take two seconds in all
        problem = Problem(_ORDER, len(_P))
        learned, learning = side_by_side(problem, _SNR_DB) if can_learn else _optimum_alone()
        steps.update()
        for label, p in (("shaped", _P), ("unshaped", [0.5])):
            designs[label] = sbps.design_link(_ORDER, rate=_RATE, p=p, bler=_BLER)
            steps.update()
            curves[label] = waterfall(designs[label], 200, label)
            steps.update()
        checked, engines = (left_out, None) if left_out else _both_engines(designs["shaped"])
    _draw(path, learning, list(curves.values()))
    shaped, unshaped = (curve.snr_at(_BLER) for curve in curves.values())
    gain = (
        f"shaping gain at a block error rate of {_BLER:g}: {unshaped - shaped:.2f} dB "
        f"({shaped:.2f} against {unshaped:.2f} dB)"
    )
    parts = [learned, *designs.values(), *curves.values(), checked, gain, f"figure: {path}"]
    return "\n\n".join(map(str, parts)), {
        "learning": learning,
        "designs": {label: design.to_dict() for label, design in designs.items()},
        "curves": {label: [point.to_dict() for point in curve] for label, curve in curves.items()},
        "engines": engines,
        "left_out": left_out,
        "gain_db": unshaped - shaped,
        "figure": str(path),
    }
