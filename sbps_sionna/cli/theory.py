"""``sbps optimize`` and ``learn``: the best constellation, by quadrature and by gradient ascent."""

import functools
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sbps_sionna as sbps
from sbps_sionna._base import frozen, validators
from sbps_sionna._constellations.constellation import title_of
from sbps_sionna._constellations.shaping import ask_points, outer_chances
from sbps_sionna._theory.fading import CHANNELS
from sbps_sionna._theory.information import rate_at
from sbps_sionna._theory.limits import shannon_snr_db, solve_snr_db
from sbps_sionna.channels.fiber.channel import Fiber
from sbps_sionna.cli import common

_RATE_NAMES = {"mi": "I(X;Y)", "bmd": "bit-metric rate"}


class Found(NamedTuple):
    """A constellation, and its p if it has steps."""

    own: sbps.Constellation
    p: list[float] | None

    def cells(self, geometric: bool) -> dict[str, str]:
        own, half = self.own, slice(self.own.order // 2, None)
        if own.dimension == 2:  # the points are too many, and are in the JSON
            peak = 20 * np.log10(abs(own.points).max())
            return {"entropy": f"{own.entropy:.4f}", "peak dB": f"{peak:.2f}"}
        cells = {"p": self.p} if self.p else {"pmf, from the centre out": own.pmf[half].tolist()}
        cells |= {"points, from the centre out": own.points[half].tolist()} if geometric else {}
        return {head: common.probabilities(values) for head, values in cells.items()}

    def document(self, rate: float) -> dict[str, Any]:
        own = self.own
        found = {
            "mutual_information": rate,
            "pmf": own.pmf.tolist(),
            "points": own.points.real.tolist(),
        }
        plane = {"imaginary": own.points.imag.tolist(), "labels": own.labels.tolist()}
        return found | plane if own.dimension == 2 else found


@dataclass(frozen=True)
class Problem:
    """What to optimise, under the names of ``learn_shaping``'s arguments."""

    order: int
    steps: int | None
    family: str | None = None
    levels: int | None = None
    metric: Any = None
    geometric: bool = False
    dimension: int = 1
    max_peak_db: float | None = None
    max_kurtosis: float | None = None

    def __post_init__(self) -> None:
        if self.levels is not None and (self.family is None or self.geometric):
            raise ValueError(f"--levels goes with --family, and not --geometric; got {self.levels}")
        if self.dimension == 2:
            frozen.assign(self, geometric=True, family=self.family or "optimal")
        frozen.assign(self, metric=self.metric or ("bmd" if self.dimension == 2 else "mi"))

    def solve(self, **options: Any) -> Found:
        """The optimum for an ``snr_db`` or a ``rate``, on a ``channel``."""
        options |= {name: getattr(self, name) for name in ("metric", "max_peak_db", "max_kurtosis")}
        order, family = self.order, self.family
        steps = self.steps if family else validators.steps(self.steps, validators.order(order))
        if self.geometric or self.dimension != 1:
            options |= {"steps": steps, "family": family, "dimension": self.dimension}
            own = sbps.optimize_points(order, **options)
        elif family is None:
            pmf = sbps.optimize_shaping(order, steps, **options).pmf
            own = sbps.Constellation(ask_points(order), pmf)
        else:
            pmf = sbps.optimize_pmf(order, family, levels=self.levels, **options)
            own = sbps.Constellation(ask_points(order), pmf)
        return Found(own, outer_chances(own.pmf, steps).tolist() if steps else None)


def _as_rated(given: Any, own: sbps.Constellation, snr_db: Any) -> tuple[str, Any, float | None]:
    """The channel and the SNR on which a constellation is rated, and on a fibre the launch power.

    The Gaussian-noise model stands for a fibre, and AWGN for what has no quadrature.
    """
    if isinstance(given, Fiber):
        power = given.best_launch_dbm(own) if snr_db is None else given.launch_dbm(snr_db)
        return "awgn", given.effective_snr_db(power, own), power
    return _rated_on(given), snr_db, None


def optimize(snr: Any, launch: Any, rate: Any, channel: str, **flags: Any) -> common.Output:
    given = common.channel_of(channel) if channel.casefold().startswith("fib") else channel
    wanted, rows, documents = Problem(**flags), [], []
    snrs: Sequence[float | None] = common.launch_snrs(given, snr, launch) or (None,)
    if snrs[0] is None and rate is None and not isinstance(given, Fiber):
        raise ValueError("one of the arguments --snr --rate is required")
    for asked_db in snrs:
        own, p = best = wanted.solve(snr_db=asked_db, rate=rate, channel=given)
        channel, snr_db, power = _as_rated(given, own, asked_db)
        rate_of = functools.partial(rate_at, own, metric=wanted.metric, fades=CHANNELS[channel])
        snr_db = solve_snr_db(rate_of, rate) if snr_db is None else snr_db
        if not (reached := rate_of(snr_db)) > 0:
            raise ValueError(
                f"no such constellation has a bit-metric rate above 0 at {snr_db:g} dB"
            )
        gap = snr_db - shannon_snr_db(reached, channel)
        row = {} if power is None else {"dBm": f"{power:.2f}"}
        row |= {
            "SNR dB" if power is None else "effective SNR dB": f"{snr_db:.4f}",
            _RATE_NAMES[wanted.metric]: f"{reached:.6f}",
        }
        row |= {"a complex symbol": f"{2 * reached:.4f}", "gap dB": f"{abs(gap):.4f}"}
        rows.append(row | best.cells(wanted.geometric))
        kind = {"steps": len(p), "p": p} if p else {"family": wanted.family}
        figures = {"snr_db": snr_db, "metric": wanted.metric, "channel": channel, "gap_db": gap}
        figures |= {"channel": given.name, "launch_dbm": power} if isinstance(given, Fiber) else {}
        documents.append({"order": own.order, **kind, **figures, **best.document(reached)})
    return common.table(rows), documents if documents[1:] else documents[0]


def _rated_on(channel: Any) -> str:
    """The channel itself if that has a quadrature, and else AWGN."""
    return channel if isinstance(channel, str) and channel in CHANNELS else "awgn"


def side_by_side(wanted: Problem, snr_db: float, **options: Any) -> common.Output:
    """Optimised and learned. Their difference is exact: the quadrature rates each."""
    channel = _rated_on(given := options.get("channel") or "awgn")
    fiber = given if isinstance(given, Fiber) and not wanted.geometric else None
    best = wanted.solve(snr_db=snr_db, channel=fiber or channel)
    common.load_shells()
    result = sbps.learn_shaping(**asdict(wanted), snr_db=snr_db, **options)
    learned = Found(
        result.constellation, list(result.shaping.p) if result.shaping and best.p else None
    )
    title = f"{title_of(best.own)} at {snr_db:g} dB" + f" on {channel}" * (channel != "awgn")
    rate_name, sampled = _RATE_NAMES[wanted.metric], "sampled"
    if given != channel:
        rate_name += " by the model" if isinstance(given, Fiber) else " on AWGN"
        sampled = "sampled on the channel"
    method = (
        "convex" if not fiber and wanted == Problem(wanted.order, wanted.steps) else "optimized"
    )
    document: dict[str, Any] = {"order": wanted.order, "snr_db": snr_db, "metric": wanted.metric}
    rates = [
        rate_at(own, _as_rated(given, own, snr_db)[1], wanted.metric, CHANNELS[channel])
        for own in (best.own, learned.own)
    ]
    rows = []
    for name, one, rate in zip((method, "learned"), (best, learned), rates, strict=True):
        figures = {rate_name: f"{rate:.6f}", "a complex symbol": f"{2 * rate:.4f}"}
        rows.append({title: name, **one.cells(wanted.geometric), **figures})
        document[name] = {"p": one.p, **one.document(rate)}

    mean, error, is_bound = result.mutual_information, result.standard_error, result.lower_bound
    rows[1][sampled] = f"{mean:.4f} +- {error:.4f}" + " (a lower bound)" * is_bound
    document["learned"].update(sampled_information=mean, standard_error=error, lower_bound=is_bound)
    shifts = [own - other for own, other in zip(learned.p or (), best.p or (), strict=True)]
    moved = {"p": " ".join(f"{shift:+.4f}" for shift in shifts)} if shifts else {}
    rows.append({title: "difference", **moved, rate_name: f"{rates[1] - rates[0]:+.1e}"})
    document["difference"] = {"p": shifts, "mutual_information": rates[1] - rates[0]}
    return common.table(rows), document | {"rated_on": channel}


def _constellation(entry: dict[str, Any]) -> sbps.Constellation:
    """The inverse of :meth:`Found.document`."""
    if "imaginary" not in entry:
        return sbps.Constellation(entry["points"], entry["pmf"])
    points = entry["points"] + 1j * np.array(entry["imaginary"])
    return sbps.Constellation(points, entry["pmf"], entry["labels"])


def learn(snr: Any, launch: Any, out: Path | None, **options: Any) -> common.Output:
    if snr:
        validators.snrs_db(snr)
    wanted = Problem(*(options.pop(one.name) for one in fields(Problem)))
    validators.seed(options["seed"])
    options["channel"] = common.channel_of(options["channel"], options["n"] // 2, as_layer=True)
    snrs = common.launch_snrs(options["channel"], snr, launch)
    texts, documents = zip(*(side_by_side(wanted, one, **options) for one in snrs), strict=True)
    if out:
        learned = [_constellation(one["learned"]) for one in documents]
        best = [_constellation(one.get("convex") or one["optimized"]) for one in documents]
        kind = {"metric": wanted.metric, "channel": _rated_on(options["channel"])}
        with common.drawing(out, 2) as axes:
            sbps.plots.plot_learning(snrs, learned, best, axes, **kind)
    return "\n\n".join(texts), documents if documents[1:] else documents[0]
