"""Distributions, and learned ones beside optimised ones."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from sbps_sionna._base import validators
from sbps_sionna._constellations.constellation import (
    Constellation,
    Distribution,
    as_constellation,
    ask_of,
)
from sbps_sionna._constellations.shaping import outer_chances, shaping_of
from sbps_sionna._theory.fading import fades_named
from sbps_sionna._theory.information import METRICS, rate_at
from sbps_sionna._theory.limits import shannon_snr_db
from sbps_sionna.plots.axes import add_legend, by_label, curve, prepared

# The area of all points of a constellation in the plane, in square points.
_AREA = 3000


def _in_the_plane(named: dict[str, Constellation], ax: Axes) -> Axes:
    """The first is filled and the others are rings, so that all show where they agree."""
    for place, (label, own) in enumerate(named.items()):
        points, pmf = own.points, own.pmf
        if own.dimension == 1:
            points = (points[:, None] + 1j * points).ravel() / 2**0.5
            pmf = np.outer(pmf, pmf).ravel()
        filling = "none" if place else None
        entry = curve(ax, [], [], label, linestyle="none", marker="o", markerfacecolor=filling)
        style: dict[str, Any] = {
            "edgecolors": entry.get_color(),
            "facecolors": filling or entry.get_color(),
        }
        ax.scatter(points.real, points.imag, _AREA * pmf, linewidths=1.5 * bool(place), **style)
    ax.set(xlabel="real part", ylabel="imaginary part")
    ax.set_aspect("equal", "datalim")
    add_legend(ax)
    return ax


def plot_distributions(dists: Mapping[str, Distribution], ax: Axes | None = None) -> Axes:
    """The probability of each point. On the line, the outermost point is put at M - 1.

    If any distribution is complex, all are drawn in the plane at mean power 1, real ones as QAM.
    A point's area is then its probability.

    Args:
        dists: The distributions by label.
        ax: Where to draw.

    Returns:
        The axes.

    >>> from sbps_sionna import Shaping
    >>> plot_distributions({"paper": Shaping(32, [0.04, 0.24])}).get_ylabel()
    'probability'
    """
    named = {k: as_constellation(v) for k, v in by_label("dists", dists, "distributions").items()}
    ax = prepared(ax)
    if any(own.dimension == 2 for own in named.values()):
        return _in_the_plane(named, ax)
    for label, own in named.items():
        points, rising = own.points / abs(own.points).max() * (own.order - 1), own.points.argsort()
        curve(ax, points[rising], own.pmf[rising], label, drawstyle="steps-mid", linewidth=0.8)
    highest = max(own.pmf.max() for own in named.values())
    ax.set(xlabel="point", ylabel="probability", ylim=(0, 1.35 * highest))
    add_legend(ax)
    return ax


def _one_an_snr(name: str, dists: Any, count: int) -> list[Constellation]:
    items = validators.sequence(name, dists, 10_000)
    if len(items) != count:
        raise ValueError(f"{name} must have one entry for each of {count} SNRs; got {len(items)}")
    return [as_constellation(getattr(one, "constellation", one)) for one in items]


def _p_columns(both: list[Constellation]) -> np.ndarray:
    """Each one's p, in as many steps as any has. Other families show every outer probability."""
    if len(orders := {own.order for own in both}) > 1:
        raise ValueError(f"all distributions must have one order; got {sorted(orders)}")
    shapings = [shaping_of(own.pmf) for own in both if ask_of(own).size]
    steps = max(shaping.steps if shaping else both[0].order // 4 for shaping in shapings)
    return np.array([outer_chances(own.pmf, steps) for own in both])


def plot_learning(
    snr_db: ArrayLike,
    learned: Sequence[Any],
    optimized: Sequence[Distribution],
    axes: Sequence[Axes] | None = None,
    *,
    metric: str = "mi",
    channel: str = "awgn",
) -> Sequence[Axes]:
    """Learned against optimised over the SNR: p on one axes, and the gap to capacity on another.

    Optimised values are lines and learned ones rings, so both show where they agree. The gap is
    found by quadrature. For complex points the first axes shows both at the last SNR.

    Args:
        snr_db: The SNRs.
        learned: For each, a result of ``learn_shaping`` or any distribution.
        optimized: For each, a result of an optimiser.
        axes: Two axes to draw on.
        metric: ``"mi"`` or ``"bmd"``: the rate that the gap is for.
        channel: ``"awgn"`` or ``"rayleigh"``: the channel that the gap is for.

    Returns:
        The two axes.

    >>> import sbps_sionna as sbps
    >>> best = [sbps.optimize_shaping(16, snr_db=snr) for snr in (14, 20)]
    >>> len(plot_learning([14, 20], best, best))
    2
    """
    snrs = np.ravel(validators.snrs_db(snr_db))
    both = _one_an_snr("optimized", optimized, len(snrs)) + _one_an_snr(
        "learned", learned, len(snrs)
    )
    metric, rising = validators.choice("metric", metric, METRICS), np.argsort(snrs)
    if axes is None:
        import matplotlib.pyplot as plt

        axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")[1]
    if isinstance(axes, Axes) or len(axes) != 2:
        raise ValueError(f"axes must be two axes; got {validators.show(axes)}")
    at = np.tile(snrs, 2)
    rates = [
        rate_at(own, snr, metric, fades_named(channel)) for own, snr in zip(both, at, strict=True)
    ]
    if not min(rates) > 0:
        raise ValueError(f"a gap needs a rate above 0; got none at {at[np.argmin(rates)]:g} dB")
    gaps = at - [shannon_snr_db(rate, channel) for rate in rates]
    panels = [(prepared(axes[1]), "gap to capacity (dB)", gaps)]
    if any(own.dimension == 2 for own in both):
        plot_distributions({"optimised": both[len(snrs) - 1], "learned": both[-1]}, axes[0])
    else:
        panels.append((prepared(axes[0]), "p, the probability of an outer point", _p_columns(both)))
    for ax, title, values in panels:
        best, reached = (half[rising] for half in np.split(values, 2))
        lines = ax.plot(snrs[rising], best, ".-", color="C0", linewidth=1.2, markersize=3)
        rings = ax.plot(
            snrs[rising], reached, "o", color="C1", markerfacecolor="none", markersize=8
        )
        lines[0].set_label("optimised")
        rings[0].set_label("learned")
        ax.set(xlabel="SNR (dB)", ylabel=title, ylim=(0, 1.25 * values.max()))
        add_legend(ax)
    return axes
