"""``sbps mcs``, ``table``, ``throughput`` and ``papr``: links on an NR allocation."""

import filecmp
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna._files import design_file, output
from sbps_sionna.channels.waveforms import CP_OFDM, DFT_S_OFDM, SINGLE_CARRIER
from sbps_sionna.cli import common
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.block import FAMILIES, Block, block_of
from sbps_sionna.nr.comparison import McsComparison
from sbps_sionna.nr.fixed import ThroughputPoint
from sbps_sionna.nr.table import TABLE_FILE
from sbps_sionna.nr.throughput import USUAL_SLOT

_WAVEFORMS = SINGLE_CARRIER, DFT_S_OFDM, CP_OFDM


def _allocation(flags: dict[str, Any]) -> dict[str, Any]:
    """The arguments of an allocation among the flags."""
    own = {name: flags[name] for name in ("prbs", "table", "data_res", "layers")}
    elements = own["prbs"] * own["data_res"]
    return own | {"channel": common.channel_of(flags["channel"], elements, own["layers"])}


def _is_for(block: Block, family: str, design: sbps.LinkDesign) -> bool:
    """Whether a design is one that this request gives."""
    goal, fields = block.allocation.goal, design.to_dict()
    asked = block.transport.to_field(), goal.n, goal.bler, goal.medium.channel_name
    found = fields.get("transport"), design.n, design.bler, design.channel
    if asked != found or family != "nr":
        return asked == found
    if common.is_users(block.allocation.channel):  # what NR's link needs on it tells two apart
        return design == block.standard
    return (design.order, fields.get("base_graph")) == (block.mcs.order, block.base_graph)


def _check_folder(folder: Path, block: Block) -> None:
    for family in FAMILIES:
        output.check(path := folder / f"{family}.json", design_file.DESIGN)
        if output.has_content(path) and not _is_for(block, family, d := sbps.LinkDesign.load(path)):
            raise ValueError(
                f"{path} holds the design of another request, with k = {d.k}, n = {d.n} and a "
                f"block error rate of {d.bler:g} on {d.channel}; choose another folder"
            )


def _described(links: McsComparison, is_saved: bool) -> common.Output:
    """A family that is no better has NR's link, which must not pass for its own."""
    borrowed = [family for family in links if family != "nr" and links[family] == links["nr"]]
    text, documents = str(links), {family: design.to_dict() for family, design in links.items()}
    if is_saved and borrowed:
        text += f"\nNR's link is also in {', '.join(f'{family}.json' for family in borrowed)}"
    return text, documents | {family: documents[family] | {"family": "nr"} for family in borrowed}


def mcs(mcs: int, out: Path | None, bler: float, **flags: Any) -> common.Output:
    options: dict[str, Any] = _allocation(flags) | {"bler": bler}
    if not out:
        return _described(sbps.nr.compare_mcs(mcs, **options), False)
    block = block_of(Allocation(**options), mcs).checked()
    with output.folder(out):
        _check_folder(out, block)
        links = sbps.nr.compare_mcs(mcs, **options)
        _check_folder(out, block)  # another run may have ended meanwhile
        files = {out / f"{name}.json": design_file.content(links[name].to_dict()) for name in links}
        output.write(files, design_file.DESIGN)
    return _described(links, True)


def table(out: Path | None, channels: list[str] | None, **options: Any) -> common.Output:
    if out:
        output.check(out, TABLE_FILE)
    elements = options["prbs"] * options["data_res"]
    if channels:
        options["channels"] = [
            common.channel_of(one, elements, options["layers"]) for one in channels
        ]
    made = sbps.nr.design_table(**options)
    if out:
        made.save(out)
    return str(made), made.to_dict()


def _study(flags: dict[str, Any]) -> dict[str, Any]:
    """With link adaptation the allocation has other defaults, and a slot moves and is estimated."""
    adapt = flags["adapt"]
    usual: dict[str, Any] = {"prbs": 52, "channel": "tdl-c"} if adapt else {"prbs": 8}
    is_slot = re.match("[tc]dl-", (flags["channel"] or usual.get("channel") or "").casefold())
    usual["layers"] = USUAL_SLOT["layers"] if adapt and is_slot else 1
    options = _allocation(flags | {name: one for name, one in usual.items() if flags[name] is None})
    if adapt and is_slot:
        options["channel"] = replace(
            options["channel"], **USUAL_SLOT | {"layers": options["layers"]}
        )
    return options


def _values(point: ThroughputPoint | sbps.nr.AdaptedPoint) -> dict[str, Any]:
    if not isinstance(point, ThroughputPoint):
        return point.to_dict()
    low, high = point.throughput_interval
    values = {"snr_db": point.snr_db, "mcs": point.mcs, "throughput": point.throughput}
    link = {"family": point.family, "order": point.design.order, "counts": point.counts.to_dict()}
    return values | {"throughput_low": low, "throughput_high": high} | link


def throughput(
    snr: list[float] | None, out: Path, tables: list[Path] | None, **flags: Any
) -> common.Output:
    options = _study(flags)
    own, loaded = Allocation(bler=0.1, **options), {}
    for file, label in common.by_stem(tables or []).items():
        loaded[label] = sbps.nr.McsTable.load(file)
    if loaded:  # a single one runs beside NR's links
        options["table"] = loaded if len(loaded) > 1 else loaded[label]
    name = own.goal.medium.channel_name
    title = f"MCS table {own.table}, {own.prbs} PRB of {own.data_res} data elements, {name}"
    title += f", {own.layers} layers" if own.layers > 1 else ""
    title += f", HARQ {flags['harq'].casefold()}" if flags["harq"] else ""
    title += ", link adaptation" * flags["adapt"]
    request = [flags, snr, name, *(one.to_dict() for one in loaded.values())]
    path = out / f"throughput{common.in_a_name(title)}-{output.tag(request)}.png"
    with common.folder_for(path):
        curves = sbps.nr.throughput(snr_db=snr, out=out, **flags | options)
    with common.drawing(path, 1 + ("nr" in curves and len(curves) > 1), title) as axes:
        for ax, gain in zip(axes, (False, True), strict=False):
            sbps.plots.plot_throughput(curves, ax, gain=gain)
    document = {family: list(map(_values, points)) for family, points in curves.items()}
    return f"{title}\n{curves}\nfigure: {path}", {"curves": document, "figure": str(path)}


def _label(path: Path, name: str) -> str:
    """Marked if ``sbps mcs`` put NR's link under a family's name."""
    standard = path.with_name("nr.json")
    is_rivals = path != standard and common.is_from_mcs(path) and standard.is_file()
    return f"{name} (NR's link)" if is_rivals and filecmp.cmp(path, standard, False) else name


def papr(
    designs: list[Path], waveform: list[str] | None, out: Path | None, **options: Any
) -> common.Output:
    links = {path: sbps.LinkDesign.load(path) for path in designs}
    peaks = {
        f"{_label(path, name)}, {one}": sbps.nr.peak_power(links[path], one, **options)
        for one in waveform or _WAVEFORMS
        for path, name in common.by_stem(designs).items()
    }
    if out:
        with common.drawing(out) as (ax,):
            sbps.plots.plot_peak_power(peaks, ax)
    heads, document = ("probability", "db", "db_low", "db_high"), {}
    for label, own in peaks.items():
        rows = [(one, own.exceeded(one), *own.exceeded_interval(one)) for one in own._decades]
        document[label] = [dict(zip(heads, row, strict=True)) for row in rows]
    text = "\n\n".join(f"{label.rpartition(', ')[0]}: {own}" for label, own in peaks.items())
    return text, document
