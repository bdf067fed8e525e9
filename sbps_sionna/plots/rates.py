"""Information rates and the rates of links against SNR, or as their gap to capacity."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Distribution, as_constellation
from sbps_sionna._links.design import LinkDesign, chain_of
from sbps_sionna._theory.information import mutual_information
from sbps_sionna._theory.limits import capacity, shannon_snr_db
from sbps_sionna.plots.axes import add_legend, by_label, curve, prepared

_RATE = "bits per real symbol"


def _draw(ax: Axes, snrs: Floats, rates: Floats, label: str, gap: bool, **style: Any) -> None:
    if gap:
        snrs, rates = snrs[rates > 0], rates[rates > 0]
        curve(ax, rates, snrs - [shannon_snr_db(rate) for rate in rates], label, **style)
    else:
        curve(ax, snrs, rates, label, **style)


def _start(ax: Axes | None, snrs: Floats, gap: bool) -> Axes:
    ax = prepared(ax)
    if validators.flag("gap", gap):
        ax.set(xlabel=_RATE, ylabel="gap to capacity (dB)")
        ax.axhline(0, color="k", linewidth=0.8)
        return ax
    ax.set(xlabel="SNR (dB)", ylabel=_RATE)
    if not any(line.get_label() == "capacity" for line in ax.lines):
        ax.plot(snrs, capacity(snrs), "k--", linewidth=1, label="capacity")
    return ax


def plot_information(
    dists: Mapping[str, Distribution],
    snr_db: ArrayLike,
    ax: Axes | None = None,
    *,
    gap: bool = False,
) -> Axes:
    """The mutual information of some distributions on AWGN, under the capacity.

    Args:
        dists: The distributions by label.
        snr_db: The SNRs to compute it at.
        ax: Where to draw.
        gap: Draw the gap to capacity in dB against the rate, where tenths of a dB show.

    Returns:
        The axes.

    >>> from sbps_sionna import Shaping
    >>> plot_information({"paper": Shaping(32, [0.04, 0.24])}, range(10, 25), gap=True).get_ylabel()
    'gap to capacity (dB)'
    """
    named = {k: as_constellation(v) for k, v in by_label("dists", dists, "distributions").items()}
    snrs = np.sort(validators.snrs_db(snr_db), axis=None)
    ax = _start(ax, snrs, gap)
    for label, own in named.items():
        _draw(ax, snrs, mutual_information(own, snrs), label, gap, marker="none")
    add_legend(ax)
    return ax


def plot_rates(
    designs: Mapping[str, Sequence[LinkDesign]], ax: Axes | None = None, *, gap: bool = False
) -> Axes:
    """The rates of designed links against the SNR at which each has its target error rate.

    Args:
        designs: For each label, the designs that make its curve.
        ax: Where to draw.
        gap: Draw the gap to the capacity of AWGN in dB against the rate.

    Returns:
        The axes.

    >>> import sbps_sionna as sbps
    >>> links = [sbps.design_link(8, rate=rate, n=64, bler=0.2, p=[0.2]) for rate in (1.5, 2)]
    >>> plot_rates({"8-ASK": links}).get_xlabel()
    'SNR (dB)'
    """
    curves = {}
    for label, own in by_label("designs", designs, "lists of designs").items():
        links = [one for one in validators.sequence("each curve", own, 10_000) if chain_of(one)]
        curves[label] = np.array(sorted((one.rate, one.snr_db) for one in links)).T
    rates, snrs = np.hstack(list(curves.values()))
    least = max(shannon_snr_db(rates.min()), validators.MIN_SNR_DB)
    ax = _start(ax, np.linspace(least, snrs.max(), 100), gap)
    for label, (rates, snrs) in curves.items():
        _draw(ax, snrs, rates, label, gap)
    add_legend(ax)
    return ax
