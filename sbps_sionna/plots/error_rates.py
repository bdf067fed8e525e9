"""Error rates against SNR, with the limits and the floors that belong beside them."""

import math
import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sbps_sionna._base import validators
from sbps_sionna._base.validators import MAX_SNR_DB, MIN_SNR_DB, Floats
from sbps_sionna._links.design import LinkDesign, chain_of
from sbps_sionna._simulation.point import Point
from sbps_sionna._simulation.results import Results
from sbps_sionna._theory import bounds
from sbps_sionna._theory.limits import shannon_snr_db
from sbps_sionna.plots.axes import add_legend, by_label, curve, prepared

# How curves that share a label say what tells them apart.
_TRAITS = {
    "channel": lambda point: point.channel,
    "engine": lambda point: point.engine,
    "qam": lambda point: "QAM" if point.qam else "ASK",
    "demapper": lambda point: point.demapper or "Gaussian demapper",
    "harq": lambda point: point.harq or "no HARQ",
    "rate": lambda point: f"rate {point.rate:.4g}",
    "n": lambda point: f"n = {point.n}",
}
# What each ``x`` reads of a point, and its label.
_AXES = {
    "snr": ("snr_db", "SNR (dB)"),
    "ebno": ("ebno_db", "Eb/N0 (dB)"),
    "launch": ("launch_dbm", "launch power (dBm)"),
}
# The first point of each curve that was drawn, and the label that it was given here.
_DRAWN: weakref.WeakKeyDictionary[Line2D, tuple[Point, str]] = weakref.WeakKeyDictionary()


def _labels(firsts: list[Point]) -> list[str]:
    labels = []
    for point in firsts:
        twins = [other for other in firsts if other.label == point.label]
        traits = [trait for trait in _TRAITS.values() if len(set(map(trait, twins))) > 1]
        notes = [trait(point) for trait in traits]
        if sum([trait(twin) for trait in traits] == notes for twin in twins) > 1:
            notes.append(point.design)
        labels.append(f"{point.label} ({', '.join(notes)})" if notes else point.label)
    return labels


def _tell_apart(ax: Axes) -> None:
    """Label the curves of this call and of earlier ones, except those that the user has renamed."""
    lines = [line for line in ax.lines if line in _DRAWN and _DRAWN[line][1] == line.get_label()]
    firsts = [_DRAWN[line][0] for line in lines]
    for line, first, label in zip(lines, firsts, _labels(firsts), strict=True):
        line.set_label(label)
        _DRAWN[line] = first, label


def _once(ax: Axes, label: str) -> str:
    """The label, unless the legend has it already."""
    return "_nolegend_" if label in ax.get_legend_handles_labels()[1] else label


def _draw_points(ax: Axes, points: Results, metric: str, x: str) -> Any:
    """Gives the curve's colour."""
    at, rate, interval = (
        np.array([getattr(point, name) for point in points])
        for name in (_AXES[x][0], metric, f"{metric}_interval")
    )
    seen = rate > 0
    line = curve(ax, at[seen], rate[seen], points[0].label)
    color, _DRAWN[line] = line.get_color(), (points[0], points[0].label)
    ax.vlines(at[seen], *interval[seen].T, color=color, linewidth=1)
    ax.plot(at[~seen], interval[~seen, 1], "v", color=color, markerfacecolor="none")
    return color


def _snrs_for(point: Point, rates: Floats, method: str) -> Floats:
    """Where a method has these error rates, from a grid that is fine for the block's length."""
    reach = 60 / math.sqrt(point.n * min(point.rate, 1))
    snrs = (shannon_snr_db(point.rate) + reach * np.linspace(-0.6, 1.4, 61)).clip(
        MIN_SNR_DB, MAX_SNR_DB
    )
    found = [bounds.finite_length_bler(point.rate, point.n, snr, method) for snr in snrs]
    quantiles = -ndtri(np.clip(found, 1e-300, 1 - 1e-16))
    return np.interp(-ndtri(rates), quantiles, snrs, np.nan, np.nan)


def _draw_limits(ax: Axes, colours: dict[Point, Any], x: str, finite: str | None) -> None:
    """Once for each rate and length among the plain curves on AWGN, which they hold for.

    Those of several rates take the colours of their curves, and share their legend entries.
    """
    plain = [point for point in colours if point.channel == "awgn" and not point.harq]
    sizes = {(point.rate, point.n): point for point in reversed(plain)}
    low, high = ax.get_ylim()
    rates = np.geomspace(max(low, bounds.LEAST_BLER), min(high, 0.9), 40)
    for (rate, n), point in sizes.items():
        offset, is_alone = getattr(point, _AXES[x][0]) - point.snr_db, len(sizes) == 1
        style: dict[str, Any] = {"color": "0.1" if is_alone else colours[point], "linewidth": 0.8}
        size = f", n = {n}" if is_alone else ""
        label = f"Shannon limit, rate {rate:.4g}" if is_alone else "Shannon limit"
        ax.axvline(shannon_snr_db(rate) + offset, linestyle=":", label=_once(ax, label), **style)
        if finite == "normal":
            snrs, label = _snrs_for(point, rates, bounds.NORMAL), f"normal approximation{size}"
            ax.plot(snrs + offset, rates, linestyle=(0, (3, 2)), label=_once(ax, label), **style)
        elif finite == "bounds" and rate * n >= 2:
            band = [_snrs_for(point, rates, method) + offset for method in bounds.METHODS[1:]]
            label = _once(ax, f"converse to achievability{size}")
            ax.fill_betweenx(rates, *band, alpha=0.3, label=label, **style)
    ax.set_ylim(low, high)


def _draw_floor(ax: Axes, design: LinkDesign, colours: dict[Point, Any], x: str) -> None:
    chain_of(design)
    key = design.id, design.channel, None
    own = [point for point in colours if (point.design, point.channel, point.harq) == key]
    if not own:
        raise ValueError(
            f"each of floors must be the design of a curve on its own channel; got {design.id}"
        )
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    at, offset = np.linspace(left, right, 60), getattr(own[0], _AXES[x][0]) - own[0].snr_db
    floor = design.uncoded_bler((at - offset).clip(MIN_SNR_DB, MAX_SNR_DB))
    label = _once(ax, "uncoded levels alone")
    style = {"color": colours[own[0]], "linewidth": 2.5, "alpha": 0.3, "label": label}
    ax.plot(at[floor > 0], floor[floor > 0], **style)
    ax.set(xlim=(left, right), ylim=(low, high))


def _draw_published(ax: Axes, label: str, values: Any) -> None:
    pairs = validators.reals(f"the published curve {label!r}", values)
    if pairs.ndim != 2 or len(pairs) != 2 or not pairs.size:
        raise ValueError(
            f"the published curve {label!r} must be a pair of lists, its SNRs and its error rates; "
            f"got shape {pairs.shape}"
        )
    at, rate = validators.snrs_db(pairs[0]), validators.within("its error rates", pairs[1], 0, 1)
    shown = [i for i in np.argsort(at) if rate[i] > 0]
    curve(ax, at[shown], rate[shown], label, marker="x", linewidth=0.8)


def _axis_of(curves: Sequence[Results], x: str | None) -> str:
    """The argument ``x``."""
    others = [own[0].channel for own in curves if own[0].launch_dbm is None]
    if x is None:
        return "snr" if others else "launch"
    if validators.choice("x", x, _AXES) == "launch" and others:
        raise ValueError(f"x='launch' is for curves on a fibre; got one on {others[0]!r}")
    return x


def plot_error_rates(
    results: Results | Sequence[Results],
    ax: Axes | None = None,
    *,
    metric: str = "bler",
    x: str | None = None,
    limits: bool | str = True,
    floors: Sequence[LinkDesign] = (),
    published: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
) -> Axes:
    """Error rates with their 95% intervals. A point without errors is a triangle at its bound.

    Args:
        results: One curve or several, or a list of results.
        ax: Where to draw.
        metric: ``"bler"`` or ``"ber"``.
        x: ``"snr"``, ``"ebno"``, or ``"launch"`` for the launch power. The default is that on a
            fibre without ``published``, and else the first.
        limits: Add Shannon's limit for curves on AWGN, and for ``"bler"`` the normal
            approximation. ``"bounds"`` draws in its place the band from the converse to the
            achievability bound.
        floors: Designs among the curves, for which to draw ``uncoded_bler``.
        published: Curves from elsewhere by label, each a pair of its x values and error rates.

    Returns:
        The axes.

    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> plot_error_rates(sbps.simulate(design, [10, 11, 12]), limits="bounds").get_ylabel()
    'block error rate'
    """
    metric = validators.choice("metric", metric, ("bler", "ber"))
    finite = "normal"
    if not isinstance(limits, bool | np.bool_):
        finite = validators.choice("limits, unless True or False,", limits, ("bounds",))
    floors = [floors] if isinstance(floors, LinkDesign) else floors
    if metric == "ber" and (floors or finite == "bounds"):
        raise ValueError("metric must be 'bler' beside floors or bounds, which are of blocks")
    curves = Results(results).curves()
    if not curves:
        raise ValueError("results must hold at least one point to plot; got none")
    x = _axis_of(curves, x or ("snr" if published else None))

    ax = prepared(ax)
    colours = {own[0]: _draw_points(ax, own, metric, x) for own in curves}
    _tell_apart(ax)
    for label, values in by_label("published", published, "curves").items() if published else ():
        _draw_published(ax, label, values)
    if any(getattr(point, metric) == 0 for points in curves for point in points):
        ax.plot([], [], "kv", markerfacecolor="none", label="no errors: upper bound")
    ax.set(yscale="log", xlabel=_AXES[x][1])
    ax.autoscale()
    low, high = np.log10(ax.get_ylim())
    ax.set_ylim(10 ** np.floor(low), min(10 ** np.ceil(high), 1.2))
    ax.set_ylabel({"bler": "block error rate", "ber": "bit error rate"}[metric])
    if limits:
        _draw_limits(ax, colours, x, finite if metric == "bler" else None)
    for design in floors:
        _draw_floor(ax, design, colours, x)
    add_legend(ax)
    return ax
