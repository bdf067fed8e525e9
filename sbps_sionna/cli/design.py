"""``sbps design``: one link, or for a range a table of links and the figure of their rates."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from tqdm.auto import tqdm

import sbps_sionna as sbps
from sbps_sionna._base import parts, validators
from sbps_sionna._designer import kept
from sbps_sionna._designer.points import given_points
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._files import design_file, output
from sbps_sionna._links.design import scheme_of, summary_of
from sbps_sionna._links.media import UNNAMED, channel_name_of, numpy_channel
from sbps_sionna._links.scheme import schemes
from sbps_sionna._theory.limits import shannon_snr_db
from sbps_sionna.cli import common, first_run
from sbps_sionna.cli.flags import check_chosen

_SHAPING = ("steps", "pmf", "matcher", "matcher_length", "whiten")
_CODE_RATE = ("code_rate", "overhead")
#: The arguments of ``design_link``.
Options = dict[str, Any]


def _requests(options: Options) -> dict[str, Options]:
    """The links that were asked for, and unshaped ones to hold them against."""
    if options["p"] == [0.5]:
        return {"unshaped": options}
    if options["code"] is not None:
        return {"shaped": options}
    name, points = options["scheme"] or "pas", options["points"]
    if isinstance(points, sbps.Constellation) and (given := given_points(points)):
        if not (options["scheme"] or options.keys() & set(_CODE_RATE)):
            name = given.default_scheme(any(options[one] is not None for one in ("matcher", "pmf")))
        is_open = all(options[one] is None for one in ("p", "steps", "pmf", "matcher"))
        if given.is_uniform and is_open and name != "pas":  # they bring their probabilities
            return {"unshaped": options}
    name = validators.choice("scheme", name, schemes())
    plain = {"p": [0.5], "shaped_levels": 1, "scheme": schemes()[name].baseline or name}
    return {"shaped": options, "unshaped": options | dict.fromkeys(_SHAPING) | plain}


class _Job(NamedTuple):
    """One row of the table. ``stem`` begins the name of its file."""

    label: str
    target: float
    stem: str
    arguments: Options


class _Folder:
    """The designs of one setting. Other settings get other files."""

    def __init__(self, path: Path, options: Options, channel_flag: str | None) -> None:
        channel = options["channel"] or "awgn"
        self._channel = channel_name_of(numpy_channel(channel))
        # Nothing says that a channel without a name is still the one that a design was made for.
        self._path, self._resumes = path, self._channel != UNNAMED
        setting = options | {"channel": self._channel} | kept.edition(options, self._channel)
        setting |= {"source": channel_flag} if common.is_users(channel) else {}
        if isinstance(own := options["points"], sbps.Constellation):
            arrays = own.points.real, own.points.imag, own.pmf, own.labels
            setting["points"] = [one.round(9) for one in arrays]
        self._tag = output.tag(parts.to_json(setting, loadable=False))

    def kept(self, job: _Job) -> sbps.LinkDesign | None:
        """The design of an earlier run, if there is one to use."""
        path = self._path / f"{job.stem}-{self._tag}.json"
        return kept.load(path, job.arguments, self._channel) if self._resumes else None

    def designed(self, job: _Job) -> tuple[sbps.LinkDesign, Path]:
        """A design and its file. One that cannot be resumed is named for what it holds."""
        design = (old := self.kept(job)) or sbps.design_link(**job.arguments)
        tag = self._tag if self._resumes else output.tag([self._tag, design.to_dict()])
        path = self._path / f"{job.stem}-{tag}.json"
        if not old:
            design.save(path)
        return design, path

    def figure(self, jobs: list[_Job], files: list[str]) -> Path:
        """The figure of those jobs. If they cannot be resumed, it is named for their files."""
        request = [self._tag, [job.stem for job in jobs], [] if self._resumes else files]
        return self._path / f"rates-{output.tag(request)}.png"


def _draw(curves: dict[str, list[sbps.LinkDesign]], path: Path) -> None:
    first = next(iter(curves.values()))[0]
    title = f"{first.scheme}, list {size}" if (size := scheme_of(first).paths) else first.scheme
    title += f", n = {first.n}, block error rate {first.bler:g} on {first.channel}"
    with common.drawing(path, 2, title) as (left, right):
        sbps.plots.plot_rates(curves, left)
        sbps.plots.plot_rates(curves, right, gap=True)


def _table(folder: _Folder, jobs: list[_Job]) -> common.Output:
    rows, notes, documents, curves = [], [], [], dict[str, list[sbps.LinkDesign]]()
    for job in tqdm(jobs, "designing", unit=" links", leave=False, disable=None):
        head = {"label": job.label, "target": job.target}
        try:
            link, path = folder.designed(job)
        except Refusal as refusal:
            notes.append(f"{job.label} at {job.target:g}: {refusal}")
            documents.append(head | {"refusal": str(refusal)})
            continue
        row = {"rate": f"{link.rate:.4f}", "SNR dB": f"{link.snr_db:.2f}"}
        row |= {} if link.launch_dbm is None else {"dBm": f"{link.launch_dbm:.2f}"}
        row["gap to capacity dB"] = f"{link.snr_db - shannon_snr_db(link.rate):.2f}"
        rows.append(row | {"link": summary_of(link), "file": path.name})
        documents.append(head | {"file": str(path)} | link.to_dict())
        curves.setdefault(job.label, []).append(link)
    if not curves:
        raise ValueError(notes[0])
    _draw(curves, figure := folder.figure(jobs, [row["file"] for row in rows]))
    text = "\n".join([common.table(rows), *notes, f"figure: {figure}"])
    return text, {"links": documents, "figure": str(figure)}


def _code_of(text: str) -> Any:
    if text in (known := parts.registered("code")):
        return parts.by_default(known[text])
    if found := re.fullmatch(r"([\w-]+):(\d+):(\S+)", text):
        return sbps.LdpcCode.standard(found[1].casefold(), int(found[2]), found[3])
    is_qc = text.casefold().endswith(".qc")
    return (sbps.LdpcCode.from_qc if is_qc else sbps.LdpcCode.from_alist)(text)


def _with_parts(flags: Options) -> Options:
    """The flags that name a channel, points or a code, as those."""
    points = common.points_of(flags["points"])
    code = None if flags["code"] is None else _code_of(flags["code"])
    # The tags of kept designs are hashes of these flags, so these stay out unless they are given.
    if flags["iterations"] is None:
        flags = {name: one for name, one in flags.items() if name != "iterations"}
    coded = {name: one for name in _CODE_RATE if (one := flags[name]) is not None}
    flags = {name: one for name, one in flags.items() if name not in _CODE_RATE} | coded
    scheme = flags["scheme"] or (
        None if coded or isinstance(points, sbps.Constellation) else "polar"
    )
    channel = common.channel_of(flags["channel"], (flags["n"] or 1024) // 2)
    return flags | {"points": points, "code": code, "scheme": scheme, "channel": channel}


def design(
    snr: list[float] | None, rate: list[float] | None, out: Path | None, **flags: Any
) -> common.Output:
    launch, is_fiber = flags.pop("launch"), (flags["channel"] or "").casefold().startswith("fib")
    snr = common.launch_snrs(common.channel_of(flags["channel"]) if is_fiber else None, snr, launch)
    given = snr, rate, *(flags[name] for name in ("k", "code", *_CODE_RATE))
    if not is_fiber and all(one is None for one in given):
        raise ValueError("one of the arguments --snr --rate --k is required")
    name, targets = "snr_db" if snr else "rate", snr or rate or []
    if len(targets) < 2:
        if out:
            check_chosen(out, design_file.DESIGN)
            if common.is_from_mcs(out):
                raise ValueError(f"{out} is kept for a request of sbps mcs; choose another name")
        flags[name] = targets[0] if targets else None
        options = _with_parts(flags)
        if options["scheme"] == "polar":
            first_run.compile_side_by_side()
        link = sbps.design_link(**options)
        if out:
            link.save(out)
        return str(link), link.to_dict()
    options = _with_parts(flags)
    folder = _Folder(out or Path("out/design"), options, flags["channel"])
    jobs = [
        _Job(label, one, f"{label}-{name.removesuffix('_db')}{one:.10g}", request | {name: one})
        for one in dict.fromkeys(targets)
        for label, request in _requests(options).items()
    ]
    with common.folder_for(folder.figure(jobs, [])):
        for job in jobs:  # a file that is in the way is reported before any work
            folder.kept(job)
        return _table(folder, jobs)
