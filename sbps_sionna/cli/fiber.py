"""``sbps fiber``: sources of symbols on one fibre, over the launch power and the word length."""

import datetime
import functools
import math
import sys
from pathlib import Path
from typing import Any, NamedTuple

import sbps_sionna as sbps
from sbps_sionna._base import validators
from sbps_sionna._constellations.shaping import ask_points
from sbps_sionna._files import output
from sbps_sionna._links.media import resolve_medium
from sbps_sionna._measured.channel import MOST_SYMBOLS, measured
from sbps_sionna._measured.words import KINDS, words_of
from sbps_sionna._simulation.jobs import Job, run_jobs
from sbps_sionna.channels.fiber.channel import Fiber, work_of
from sbps_sionna.cli import common
from sbps_sionna.demappers.shapes import Format
from sbps_sionna.plots.axes import add_legend, curve, prepared

_UNIFORM, _IDEAL = "uniform", "Maxwell-Boltzmann"


class _Source(NamedTuple):
    """Independent symbols have no ``length``."""

    kind: str
    length: int | None = None

    def __str__(self) -> str:
        return f"{self.kind}, words of {self.length}" if self.length else self.kind


class _Point(NamedTuple):
    launch_dbm: float
    #: What the words carry.
    rate: float
    achievable_rate: float
    achievable_rate_interval: list[float]
    snr_db: float
    snr_db_interval: list[float]


def _point(
    fiber: Fiber, source: _Source, power: float, order: int, rate: float, symbols: int, seed: int
) -> list[Any]:
    own, n = sbps.Constellation(ask_points(order)), source.length or 1024
    words = words_of(source.kind, order, n, rate) if source.length else None
    own = (
        words.constellation
        if words
        else own.maxwell_boltzmann(rate)
        if source.kind == _IDEAL
        else own
    )
    wanted, carried = (
        Format(own, n, own.labeling == "natural"),
        words.rate if words else own.entropy,
    )
    run = wanted, None, resolve_medium(n, True, fiber), -(-2 * symbols // n), seed
    found, loss = (
        measured(*run, fiber.snr_db(power), words.draw if words else None),
        own.entropy - carried,
    )
    rates = [max(one - loss, 0) for one in (found.achievable_rate, *found.achievable_rate_interval)]
    return [power, carried, rates[0], rates[1:], found.snr_db, found.snr_db_interval]


def _best(points: list[_Point]) -> _Point:
    return max(points, key=lambda point: point.achievable_rate)


def _table(curves: dict[_Source, list[_Point]], data_baud: float) -> str:
    rows, base = [], _best(curves[_Source(_UNIFORM)]).achievable_rate
    for source, points in curves.items():
        best = _best(points)
        error, rate = best.achievable_rate_interval[1] - best.achievable_rate, best.achievable_rate
        is_inside = points[0].launch_dbm < best.launch_dbm < points[-1].launch_dbm
        cells = {
            "source": source.kind,
            "word": str(source.length or ""),
            "carries": f"{best.rate:.3f}",
            "best dBm": f"{best.launch_dbm:g}" + ("" if is_inside else " (at the edge)"),
            "effective SNR dB": f"{best.snr_db:.2f}",
            "achievable rate": f"{rate:.4f}",
            "a complex symbol": f"{2 * rate:.3f}",
            "both polarisations": f"{4 * rate:.3f} +- {4 * error:.3f}",
            "over uniform": f"{4 * (rate - base):+.3f}",
            "Gb/s": f"{4 * rate * data_baud / 1e9:.1f}",
        }
        rows.append(cells)
    return common.table(rows)


def _draw(curves: dict[_Source, list[_Point]], axes: Any) -> None:
    """Each kind at its best length against the power, and at its best power against the length."""
    left, right, best = axes[0], prepared(axes[1]), {}
    for kind in dict.fromkeys(source.kind for source in curves):
        own = {
            one: _best(points).achievable_rate for one, points in curves.items() if one.kind == kind
        }
        source = max(own, key=own.__getitem__)
        best[str(source)] = curves[source]
        if source.length:
            curve(right, [one.length for one in own], list(own.values()), kind)
        else:
            ends = [f(one.length for one in curves if one.length) for f in (min, max)]
            curve(right, ends, [own[source]] * 2, kind, marker="none")
    sbps.plots.plot_launch_power(best, left)  # type: ignore[arg-type]
    right.set_xscale("log", base=2)
    right.set(xlabel="real symbols in a word", ylabel="achievable rate at the best power")
    add_legend(right)


def _sources(order: int, rate: float, lengths: list[int]) -> tuple[list[_Source], list[str]]:
    """Those that can carry the rate, and a note on each other one."""
    sbps.Constellation(ask_points(order)).maxwell_boltzmann(rate)  # refuses what no source carries
    if odd := [n for n in lengths if validators.integer("--lengths", n, 4, 4096) % 2]:
        raise ValueError(f"--lengths must be even; got {odd[0]}")
    every = [_Source(kind, n) for kind in KINDS for n in sorted(set(lengths))]
    kept = [one for one in every if words_of(one.kind, order, one.length or 0, rate)]
    if not kept:
        raise ValueError(f"no matcher carries --rate {rate:g} in words of those --lengths")
    notes = [f"{one} cannot carry {rate:g} bits" for one in every if one not in kept]
    return [_Source(_UNIFORM), _Source(_IDEAL), *kept], notes


def fiber(
    channel: str,
    launch: list[float] | None,
    lengths: list[int],
    out: Path,
    client: Any,
    **flags: Any,
) -> common.Output:
    if not isinstance(own := common.channel_of(channel), Fiber):
        raise ValueError(
            f"--channel must be a fibre, such as fiber:10x80,baud=32e9; got {channel!r}"
        )
    sources, notes = _sources(validators.order(flags["order"]), flags["rate"], lengths)
    validators.integer("--symbols", flags["symbols"], 1000, MOST_SYMBOLS)
    validators.seed(flags["seed"])
    powers = sorted(
        set(launch or [(round(2 * own.best_launch_dbm()) + i) / 2 for i in range(-3, 6)])
    )
    work_of(own, own.snr_db(powers[-1]))  # refuses a power that is too high
    jobs = [
        Job(
            functools.partial(_point, own, source, power, **flags),
            {"channel": own.name, "source": str(source), "launch_dbm": power} | flags,
        )
        for source in sources
        for power in powers
    ]
    path = out / f"fiber-{output.tag([job.request for job in jobs])}.png"
    with common.folder_for(path):
        time = datetime.timedelta(seconds=math.ceil(len(jobs) * own.seconds(flags["symbols"])))
        print(f"{len(jobs)} points; the fibre takes {time} (h:min:s) of one core", file=sys.stderr)
        points = iter(run_jobs(jobs, "fibre", out, client))
    curves = {source: [_Point(*next(points)) for _ in powers] for source in sources}
    title = f"{flags['order'] ** 2}-QAM on {own.name.rpartition(', ase')[0]}"
    with common.drawing(path, 2, title) as axes:
        _draw(curves, axes)
    lines = [
        f"{title}; rates in bits a real symbol, with 95% intervals",
        _table(curves, own.data_baud),
    ]
    document = [
        source._asdict() | {"points": [point._asdict() for point in curves[source]]}
        for source in sources
    ]
    text = "\n".join([*lines, *notes, f"figure: {path}"])
    return text, {"channel": own.name, "sources": document, "figure": str(path)}
