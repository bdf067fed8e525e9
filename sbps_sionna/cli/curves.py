"""``sbps simulate``, ``plot`` and ``compare``: curves of error rates."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna._base import validators
from sbps_sionna._files import output
from sbps_sionna._files.published import Curves, read_curves
from sbps_sionna._files.tables import split_source
from sbps_sionna._links.bit_metric.transport import TransportChain
from sbps_sionna._links.design import chain_of
from sbps_sionna._links.media import channel_name_of, numpy_channel
from sbps_sionna.cli import common


def simulate(
    designs: list[Path], label: list[str] | None, channel: str | None, **options: Any
) -> common.Output:
    links = [sbps.LinkDesign.load(path) for path in designs]
    labels: Sequence[str | None] = label or (None,) * len(links)
    if len(labels) != len(links):
        raise ValueError(
            f"give --label once for each of the {len(links)} designs; got {len(labels)}"
        )
    if options["engine"] == "sionna":
        common.load_tensorflow()
    snrs, client, target = options.pop("snr"), options.pop("cluster"), options["target_bler"]
    options["launch_dbm"], texts, points = options.pop("launch"), [], []
    for link, name in zip(links, labels, strict=True):
        layers = one.transport.layers if isinstance(one := chain_of(link), TransportChain) else 1
        options["channel"] = common.channel_of(channel, link.n // (2 * layers), layers)
        curve = sbps.simulate(link, snrs, label=name, client=client, **options)
        points += [point.to_dict() for point in curve]
        texts.append(str(curve))
        if target is not None:
            found = f"{curve.snr_at(target):.3f} +- {curve.snr_error_at(target):.3f} dB"
            if (power := curve[0].launch_dbm) is not None:
                found += f", or {curve.snr_at(target) + power - curve[0].snr_db:.3f} dBm"
            texts[-1] += f"\na block error rate of {target:g} needs {found} (95%)"
    return "\n\n".join(texts), points


def _published(sources: list[str], x: str | None, metric: str) -> Curves:
    """A file that is given with several picks of columns shows each pick in its label."""
    if sources and x == "launch":
        raise ValueError("--published takes curves against the SNR or Eb/N0; got --x launch")
    picks = [split_source(source) for source in dict.fromkeys(sources)]
    paths = [path for path, _ in picks]
    curves: Curves = {}
    for path, picked in picks:
        pick = f":{','.join(picked)}" if picked and paths.count(path) > 1 else ""
        curves |= read_curves(path, picked, common.by_stem(paths)[path] + pick, x or "snr", metric)
    return curves


def plot(
    results: list[Path], out: Path | None, no_limits: bool, bounds: bool, **options: Any
) -> common.Output:
    merged = sbps.Results.load(*results)
    published, floors = options.pop("published") or [], options.pop("floor") or []
    if out:
        options["published"] = _published(published, **options)
        options["floors"] = [sbps.LinkDesign.load(path) for path in floors]
        options["limits"] = "bounds" if bounds else not no_limits
        with common.drawing(out) as (ax,):
            sbps.plots.plot_error_rates(merged, ax, **options)
    elif published or floors:
        raise ValueError("--published and --floor need a figure to be drawn in: give --out")
    return str(merged), [point.to_dict() for point in merged]


def compare(out: Path, **options: Any) -> common.Output:
    n = validators.block_length(options["n"])
    k = validators.payload_bits(options["rate"], n)
    channel = common.channel_of(options["channel"], n // 2)
    name = channel_name_of(numpy_channel(channel or "awgn"))
    suffix = "" if name == "awgn" else common.in_a_name(name)[:80]
    path = out / f"compare-k{k}-n{n}-{output.tag([options, name])}{suffix}.png"
    options["channel"] = channel
    with common.folder_for(path):
        comparison = sbps.compare(out=out, **options)
    (entries, results), text = comparison, str(comparison)
    if results:
        with common.drawing(path, width=10) as (ax,):
            sbps.plots.plot_error_rates(results, ax)
        title = f"k = {k}, n = {n}, block error rate {options['bler']:g} on {name}"
        text = f"{title}\n{text}\nfigure: {path}"
    # JSON has no infinity, so an interval without bounds is null there.
    links = [{key: None if v == math.inf else v for key, v in asdict(e).items()} for e in entries]
    return text, {"links": links, "figure": str(path) if results else None}
