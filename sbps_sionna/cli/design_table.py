"""``sbps design`` over a range: a table of links, and the figure of rate against SNR."""

from pathlib import Path
from typing import Any, NamedTuple

import sbps_sionna as sbps
from sbps_sionna._files import output
from sbps_sionna._links.design import scheme_of, summary_of
from sbps_sionna.cli import common, names

_SHAPING = ("steps", "pmf", "matcher", "matcher_length", "whiten")


def _requests(options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The links that were asked for, and unshaped ones to hold them against."""
    from sbps_sionna._base import validators
    from sbps_sionna._links.scheme import schemes

    if options["p"] == [0.5]:
        return {"unshaped": options}
    if options["code"] is not None:
        return {"shaped": options}
    name = validators.choice("scheme", options["scheme"] or "pas", schemes())
    plain = {"p": [0.5], "shaped_levels": 1, "scheme": schemes()[name].baseline or name}
    return {"shaped": options, "unshaped": options | dict.fromkeys(_SHAPING) | plain}


class _Job(NamedTuple):
    """One row of the table: the argument ``name`` has ``value``, among all of ``arguments``."""

    label: str
    name: str
    value: float
    arguments: dict[str, Any]

    @property
    def stem(self) -> str:
        return f"{self.label}-{self.name.removesuffix('_db')}{self.value:.10g}"


class _Folder:
    """The designs of one setting. Other settings get other files."""

    def __init__(self, path: Path, options: dict[str, Any], channel_flag: str | None) -> None:
        from sbps_sionna._base import parts
        from sbps_sionna._designer import kept
        from sbps_sionna._links.media import UNNAMED, channel_name_of, numpy_channel

        channel = options["channel"] or "awgn"
        self._channel = channel_name_of(numpy_channel(channel))
        # Nothing says that a channel without a name is still the one that a design was made for.
        self._path, self._resumes = path, self._channel != UNNAMED
        setting = options | {"channel": self._channel} | kept.edition(options, self._channel)
        setting |= {"source": channel_flag} if names.is_users(channel) else {}
        if isinstance(own := options["points"], sbps.Constellation):
            setting["points"] = [
                own.points.real.round(9),
                own.points.imag.round(9),
                own.pmf.round(9),
                own.labels,
            ]
        self._tag = output.tag(parts.to_json(setting, loadable=False))

    def _file(self, job: _Job, design: Any = None) -> Path:
        """A design that cannot be resumed is named for what it holds."""
        tag = self._tag if self._resumes else output.tag([self._tag, design.to_dict()])
        return self._path / f"{job.stem}-{tag}.json"

    def kept(self, job: _Job) -> Any:
        """The design of an earlier run, if there is one to use."""
        from sbps_sionna._designer import kept

        return kept.load(self._file(job), job.arguments, self._channel) if self._resumes else None

    def designed(self, job: _Job) -> tuple[Any, Path]:
        """A design and its file."""
        if not (design := self.kept(job)):
            design = sbps.design_link(**job.arguments)
            design.save(self._file(job, design))
        return design, self._file(job, design)

    def figure(self, jobs: list[_Job], files: list[str]) -> Path:
        """The figure of those jobs. If they cannot be resumed, it is named for their files."""
        request = [self._tag, [job.stem for job in jobs], [] if self._resumes else files]
        return self._path / f"rates-{output.tag(request)}.png"


def _cells(design: Any, path: Path) -> list[str]:
    from sbps_sionna._theory.limits import shannon_snr_db

    gap = design.snr_db - shannon_snr_db(design.rate)
    return [
        f"{design.rate:.4f}",
        f"{design.snr_db:.2f}",
        f"{gap:.2f}",
        summary_of(design),
        path.name,
    ]


def _draw(curves: dict[str, list[Any]], path: Path) -> None:
    first, figure = next(iter(curves.values()))[0], common.new_figure(11)
    for ax, gap in zip(figure.subplots(1, 2), (False, True), strict=True):
        sbps.plots.plot_rates(curves, ax, gap=gap)
    size = scheme_of(first).paths
    title = f"{first.scheme}, list {size}" if size else first.scheme
    title += f", n = {first.n}, block error rate {first.bler:g} on {first.channel}"
    figure.suptitle(title, parse_math=False, fontsize="medium")
    output.save_figure(figure, path)


def _table(folder: _Folder, jobs: list[_Job]) -> common.Output:
    from tqdm.auto import tqdm

    from sbps_sionna._designer.refusal import Refusal

    rows, notes = [["rate", "SNR dB", "gap to capacity dB", "link", "file"]], []
    curves, documents = dict[str, list[Any]](), []
    for job in tqdm(jobs, "designing", unit=" links", leave=False, disable=None):
        head = {"label": job.label, "target": job.value}
        try:
            design, path = folder.designed(job)
        except Refusal as refusal:
            notes.append(f"{job.label} at {job.value:g}: {refusal}")
            documents.append(head | {"refusal": str(refusal)})
            continue
        rows.append(_cells(design, path))
        documents.append(head | {"file": str(path)} | design.to_dict())
        curves.setdefault(job.label, []).append(design)
    if not curves:
        raise ValueError(notes[0])
    figure = folder.figure(jobs, [row[-1] for row in rows[1:]])
    _draw(curves, figure)
    text = "\n".join([common.table(rows), *notes, f"figure: {figure}"])
    return text, {"links": documents, "figure": str(figure)}


def run(
    options: dict[str, Any], name: str, values: list[float], path: Path, channel_flag: str | None
) -> common.Output:
    """For each value of the argument ``name``, the designs in the folder ``path``."""
    requests, folder = _requests(options), _Folder(path, options, channel_flag)
    jobs = [
        _Job(label, name, value, request | {name: value})
        for value in dict.fromkeys(values)
        for label, request in requests.items()
    ]
    with output.folder(path):
        for job in jobs:  # a file that is in the way is reported before any work
            folder.kept(job)
        output.check(folder.figure(jobs, []), output.FIGURE)
        return _table(folder, jobs)
