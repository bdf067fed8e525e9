"""Throughput and peak power."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from sbps_sionna import validators
from sbps_sionna.nr.peaks import PeakPower
from sbps_sionna.nr.throughput import Throughput
from sbps_sionna.plots.axes import add_legend, by_label, curve, prepared


def plot_throughput(curves: Throughput, ax: Axes | None = None, *, gain: bool = False) -> Axes:
    """Throughput against SNR, with its 95% intervals.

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
    for label, points in named.items():
        snrs = [point.snr_db for point in points]
        values = np.array([(one.throughput, *one.throughput_interval) for one in points]).T - base
        ax.vlines(snrs, *values[1:], color=curve(ax, snrs, values[0], label).get_color())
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
