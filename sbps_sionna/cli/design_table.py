"""``sbps design`` over a range: a table of links, and the figure of rate against SNR."""

import hashlib
import json
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna.cli import common

_SHAPING = ("steps", "pmf", "matcher", "matcher_length", "whiten")


def _requests(options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The links that were asked for, and unshaped ones to hold them against."""
    from sbps_sionna import validators
    from sbps_sionna.links.scheme import schemes

    if options["p"] == [0.5]:
        return {"unshaped": options}
    if options["code"] is not None:
        return {"shaped": options}
    name = validators.choice("scheme", options["scheme"], schemes())
    plain = {"p": [0.5], "shaped_levels": 1, "scheme": schemes()[name].baseline or name}
    return {"shaped": options, "unshaped": options | dict.fromkeys(_SHAPING) | plain}


def _tag(options: dict[str, Any]) -> str:
    """Other settings get other files."""
    from sbps_sionna import parts
    from sbps_sionna.simulation.channels import resolve_channel

    channel = resolve_channel(options["channel"] or "awgn", options["n"] or 1024, options["qam"])
    values = parts.to_json(options | {"channel": channel[0]}, loadable=False)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:8]


def _designed(path: Path, arguments: dict[str, Any]) -> Any:
    """The design, or why there is none."""
    from sbps_sionna.designer.refusal import Refusal

    if not path.exists():
        try:
            sbps.design_link(**arguments).save(path)
        except Refusal as refusal:
            return str(refusal)
    return sbps.LinkDesign.load(path)


def _cells(design: Any, path: Path) -> list[str]:
    from sbps_sionna.theory.limits import shannon_snr_db

    gap = design.snr_db - shannon_snr_db(design.rate)
    return [f"{design.rate:.4f}", f"{design.snr_db:.2f}", f"{gap:.2f}", design._summary, path.name]


def _draw(curves: dict[str, list[Any]], path: Path) -> None:
    first, figure = next(iter(curves.values()))[0], common.new_figure(11)
    for ax, gap in zip(figure.subplots(1, 2), (False, True), strict=True):
        sbps.plots.plot_rates(curves, ax, gap=gap)
    size = getattr(first._scheme, "list_size", None)
    title = f"{first.scheme}, list {size}" if size else first.scheme
    title += f", n = {first.n}, block error rate {first.bler:g} on {first.channel}"
    figure.suptitle(title, parse_math=False, fontsize="medium")
    figure.savefig(path)


def run(options: dict[str, Any], name: str, values: list[float], folder: Path) -> common.Output:
    """For each value of the argument ``name``, the designs in ``folder``."""
    from tqdm.auto import tqdm

    requests, tag = _requests(options), _tag(options)
    folder.mkdir(parents=True, exist_ok=True)
    rows, notes = [["rate", "SNR dB", "gap to capacity dB", "link", "file"]], []
    curves, documents = dict[str, list[Any]](), []
    jobs = [(value, label) for value in dict.fromkeys(values) for label in requests]
    for value, label in tqdm(jobs, "designing", unit=" links", leave=False, disable=None):
        path = folder / f"{label}-{name.removesuffix('_db')}{value:.10g}-{tag}.json"
        design = _designed(path, requests[label] | {name: value})
        if isinstance(design, str):
            notes.append(f"{label} at {value:g}: {design}")
            documents.append({"label": label, "target": value, "refusal": design})
            continue
        rows.append(_cells(design, path))
        documents.append({"label": label, "target": value, "file": str(path)} | design.to_dict())
        curves.setdefault(label, []).append(design)
    if not curves:
        raise ValueError(notes[0])
    figure = folder / f"rates-{tag}.png"
    _draw(curves, figure)
    text = "\n".join([common.table(rows), *notes, f"figure: {figure}"])
    return text, {"links": documents, "figure": str(figure)}
