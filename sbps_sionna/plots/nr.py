"""Throughput and peak power."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from sbps_sionna._base import validators
from sbps_sionna.nr.block import FAMILIES, STANDARD
from sbps_sionna.nr.peaks import PeakPower
from sbps_sionna.nr.throughput import Throughput
from sbps_sionna.plots.axes import add_legend, by_label, curve, prepared


def plot_throughput(curves: Throughput, ax: Axes | None = None, *, gain: bool = False) -> Axes:
    """Throughput against SNR, with its 95% intervals.

    Where a family sends NR's link, its curve has a gap, and a grey cross shows that link.

    Args:
        curves: What ``nr.throughput`` gave.
        ax: Where to draw.
        gain: Draw each family's throughput less NR's, which must be among them.

    Returns:
        The axes.

    >>> from sbps_sionna import nr
    >>> curves = nr.throughput(1, [10, 20], data_res=24, families=["nr"], max_blocks=200)
    >>> plot_throughput(curves).get_ylabel()
    'bits per resource element'
    """
    named = by_label("curves", curves, "points of nr.throughput")
    if validators.flag("gain", gain) and ("nr" not in named or len(named) < 2):
        raise ValueError(f"a gain needs the family 'nr' and another; got {', '.join(named)}")
    ax, base = prepared(ax), [point.throughput for point in named["nr"]] if gain else 0
    borrowed = set()
    for label, points in named.items():
        snrs = np.array([point.snr_db for point in points])
        values = np.array([(one.throughput, *one.throughput_interval) for one in points]).T - base
        # A label of the user's own says nothing of the family, but a mixture of two does.
        is_rival = label in set(FAMILIES) - {STANDARD} or len({one.family for one in points}) > 1
        is_nrs = np.array([is_rival and point.family == STANDARD for point in points])
        borrowed |= set(zip(snrs[is_nrs], values[0, is_nrs], strict=True))
        line = curve(ax, snrs, np.where(is_nrs, np.nan, values[0]), label)
        ax.vlines(snrs[~is_nrs], *values[1:, ~is_nrs], color=line.get_color())
    if borrowed:
        crosses = np.transpose(sorted(borrowed))
        ax.plot(*crosses, "x", color="0.4", label="a family is no better, and sends NR's link")
    ax.set(xlabel="SNR (dB)", ylabel="bits per resource element" + (", over NR" if gain else ""))
    add_legend(ax)
    return ax


def plot_peak_power(peaks: Mapping[str, PeakPower], ax: Axes | None = None) -> Axes:
    """Complementary distributions of the peak-to-average ratio, with 95% intervals at each decade.

    Args:
        peaks: By label, what ``nr.peak_power`` gave.
        ax: Where to draw.

    Returns:
        The axes.

    >>> from sbps_sionna import nr
    >>> peaks = nr.peak_power(nr.design_mcs(4, 1, shaped=False), windows=1000)
    >>> plot_peak_power({"QPSK": peaks}).get_yscale()
    'log'
    """
    named, ax = by_label("peaks", peaks, "results of nr.peak_power"), prepared(ax)
    for label, own in named.items():
        shares = np.geomspace(0.9, own._decades[-1], 60)
        line = curve(ax, [own.exceeded(one) for one in shares], shares, label, markevery=6)
        ends = np.array([own.exceeded_interval(share) for share in own._decades])
        ax.hlines(own._decades, *ends.T, color=line.get_color())
    ax.set(
        xlabel="peak-to-average ratio (dB)",
        ylabel="probability that a window exceeds it",
        yscale="log",
    )
    add_legend(ax)
    return ax
