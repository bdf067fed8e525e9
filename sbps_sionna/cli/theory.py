"""``sbps optimize`` and ``learn``: the best constellation, by quadrature and by gradient ascent."""

import functools
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import sbps_sionna as sbps
from sbps_sionna._base import validators
from sbps_sionna._constellations.shaping import ask_points, outer_chances
from sbps_sionna._theory.information import rate_at
from sbps_sionna._theory.limits import shannon_snr_db, solve_snr_db
from sbps_sionna.cli import common

_RATE_NAMES = {"mi": "I(X;Y)", "bmd": "bit-metric rate"}


class Found(NamedTuple):
    """A constellation, and its p if it has steps."""

    own: sbps.Constellation
    p: list[float] | None

    def cells(self, geometric: bool) -> dict[str, str]:
        half = slice(self.own.order // 2, None)
        cells = (
            {"p": self.p} if self.p else {"pmf, from the centre out": self.own.pmf[half].tolist()}
        )
        cells |= (
            {"points, from the centre out": self.own.points[half].tolist()} if geometric else {}
        )
        return {head: common.probabilities(values) for head, values in cells.items()}

    def document(self, rate: float) -> dict[str, Any]:
        arrays = {"pmf": self.own.pmf.tolist(), "points": self.own.points.tolist()}
        return {"mutual_information": rate, **arrays}


@dataclass(frozen=True)
class Problem:
    """What to optimise, under the names of ``learn_shaping``'s arguments."""

    order: int
    steps: int | None
    family: str | None = None
    levels: int | None = None
    metric: str = "mi"
    geometric: bool = False
    max_peak_db: float | None = None
    max_kurtosis: float | None = None

    def __post_init__(self) -> None:
        if self.levels is not None and self.family is None:
            raise ValueError(f"--levels goes with --family; got --levels {self.levels} without it")
        if self.geometric and self.family not in (None, "uniform"):
            raise ValueError(f"--geometric takes --steps or --family uniform; got {self.family!r}")

    def solve(self, **options: Any) -> Found:
        """The optimum for an ``snr_db`` or a ``rate``."""
        order = validators.order(self.order)
        options |= {name: getattr(self, name) for name in ("metric", "max_peak_db", "max_kurtosis")}
        steps = None if self.family else validators.steps(self.steps, order)
        if self.geometric:
            own = sbps.optimize_points(order, steps=steps, **options)
        elif self.family is None:
            own = sbps.Constellation(
                ask_points(order), sbps.optimize_shaping(order, steps, **options)
            )
        else:
            pmf = sbps.optimize_pmf(order, self.family, levels=self.levels, **options)
            own = sbps.Constellation(ask_points(order), pmf)
        return Found(own, outer_chances(own.pmf, steps).tolist() if steps else None)


def optimize(snr: list[float] | None, rate: Any, **flags: Any) -> common.Output:
    wanted, rows, documents = Problem(**flags), [], []
    snrs: Sequence[float | None] = snr or (None,)
    for snr_db in snrs:
        own, p = best = wanted.solve(snr_db=snr_db, rate=rate)
        if snr_db is None:
            snr_db = solve_snr_db(functools.partial(rate_at, own, metric=wanted.metric), rate)
        if not (reached := rate_at(own, snr_db, wanted.metric)) > 0:
            raise ValueError(
                f"no such constellation has a bit-metric rate above 0 at {snr_db:g} dB"
            )
        gap = snr_db - shannon_snr_db(reached)
        row = {"SNR dB": f"{snr_db:.4f}", _RATE_NAMES[wanted.metric]: f"{reached:.6f}"}
        rows.append(row | {"gap dB": f"{abs(gap):.4f}"} | best.cells(wanted.geometric))
        kind = {"steps": len(p), "p": p} if p else {"family": wanted.family}
        figures = {"snr_db": snr_db, "metric": wanted.metric, "gap_db": gap}
        documents.append({"order": own.order, **kind, **figures, **best.document(reached)})
    return common.table(rows), documents if documents[1:] else documents[0]


def side_by_side(wanted: Problem, snr_db: float, **options: Any) -> common.Output:
    """Optimised and learned. Their difference is exact: the quadrature rates each on AWGN."""
    best = wanted.solve(snr_db=snr_db)
    common.load_tensorflow()
    result = sbps.learn_shaping(**asdict(wanted), snr_db=snr_db, **options)
    learned = Found(
        result.constellation, list(result.shaping.p) if result.shaping and best.p else None
    )
    title = f"{wanted.order}-ASK at {snr_db:g} dB"
    rate_name = _RATE_NAMES[wanted.metric]
    sampled = "sampled"
    if options.get("channel") not in (None, "awgn"):
        rate_name, sampled = f"{rate_name} on AWGN", "sampled on the channel"
    method = "convex" if wanted == Problem(wanted.order, wanted.steps) else "optimized"
    document: dict[str, Any] = {"order": wanted.order, "snr_db": snr_db, "metric": wanted.metric}
    rows, rates = [], [rate_at(one.own, snr_db, wanted.metric) for one in (best, learned)]
    for name, one, rate in zip((method, "learned"), (best, learned), rates, strict=True):
        rows.append({title: name, **one.cells(wanted.geometric), rate_name: f"{rate:.6f}"})
        document[name] = {"p": one.p, **one.document(rate)}

    mean, error, is_bound = result.mutual_information, result.standard_error, result.lower_bound
    rows[1][sampled] = f"{mean:.4f} +- {error:.4f}" + " (a lower bound)" * is_bound
    document["learned"].update(sampled_information=mean, standard_error=error, lower_bound=is_bound)
    shifts = [own - other for own, other in zip(learned.p or (), best.p or (), strict=True)]
    moved = {"p": " ".join(f"{shift:+.4f}" for shift in shifts)} if shifts else {}
    rows.append({title: "difference", **moved, rate_name: f"{rates[1] - rates[0]:+.1e}"})
    document["difference"] = {"p": shifts, "mutual_information": rates[1] - rates[0]}
    return common.table(rows), document


def learn(snr: list[float], out: Path | None, **options: Any) -> common.Output:
    snrs = validators.snrs_db(snr).tolist()
    wanted = Problem(*(options.pop(one.name) for one in fields(Problem)))
    validators.seed(options["seed"])
    options["channel"] = common.channel_of(options["channel"], options["n"] // 2)
    texts, documents = zip(*(side_by_side(wanted, one, **options) for one in snrs), strict=True)

    def constellations(*names: str) -> list[sbps.Constellation]:
        entries = [one[name] for one in documents for name in names if name in one]
        return [sbps.Constellation(entry["points"], entry["pmf"]) for entry in entries]

    if out:
        both = constellations("learned"), constellations("convex", "optimized")
        with common.drawing(out, 2) as axes:
            sbps.plots.plot_learning(snrs, *both, axes, metric=wanted.metric)
    return "\n\n".join(texts), documents if documents[1:] else documents[0]
