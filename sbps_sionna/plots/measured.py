"""What was measured: the received constellation, and rates against the launch power."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from sbps_sionna._base import validators
from sbps_sionna._measured.measurement import Measurement
from sbps_sionna.plots.axes import add_legend, by_label, curve, prepared

_BINS, _SHOWN = 160, 0.9999
_METRICS = {
    "achievable_rate": "achievable rate (bits per real symbol)",
    "snr_db": "effective SNR (dB)",
}


def plot_constellation(measurement: Measurement, ax: Axes | None = None) -> Axes:
    """The density of the received symbols, under the histogram of their real parts.

    Args:
        measurement: From :func:`measure` or :func:`measure_channel`, or one of its ``streams``.
        ax: Where to draw.

    Returns:
        The axes of the density.

    >>> import sbps_sionna as sbps
    >>> plot_constellation(sbps.measure_channel(sbps.Constellation.qam(16), 18)).get_xlabel()
    'in-phase'
    """
    if not isinstance(measurement, Measurement) or measurement.received is None:
        raise ValueError(
            "measurement must be a Measurement that holds equalised symbols; got "
            f"{validators.show(measurement)}"
        )
    ax, y = prepared(ax), measurement.received
    edge = 1.05 * float(np.quantile(np.maximum(abs(y.real), abs(y.imag)), _SHOWN))
    edges = np.linspace(-edge, edge, _BINS + 1)
    ax.grid(False)
    look: dict[str, Any] = {"cmap": "magma_r", "norm": PowerNorm(0.5), "rasterized": True}
    mesh = ax.hist2d(y.real, y.imag, edges, density=True, **look)[-1]
    ax.set(xlabel="in-phase", ylabel="quadrature", aspect="equal")
    above = ax.inset_axes((0, 1.03, 1, 0.25), sharex=ax)
    above.hist(y.real, edges.tolist(), density=True, histtype="stepfilled", color="0.35")
    above.set(ylabel="density")
    above.tick_params(labelbottom=False)
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label="density")
    return ax


def plot_launch_power(
    curves: Mapping[str, Sequence[Measurement]],
    ax: Axes | None = None,
    *,
    metric: str = "achievable_rate",
) -> Axes:
    """A figure of merit on a fibre against the launch power, with its 95% intervals.

    Args:
        curves: For each label, what :func:`measure_channel` gave for a list of powers.
        ax: Where to draw.
        metric: ``"achievable_rate"``, or ``"snr_db"`` for the effective SNR.

    Returns:
        The axes.

    >>> import sbps_sionna as sbps
    >>> qam, fiber = sbps.Constellation.qam(64), sbps.channels.Fiber(1, 205, baud=50e9)
    >>> found = sbps.measure_channel(qam, launch_dbm=[9, 11, 13], channel=fiber, symbols=10_000)
    >>> plot_launch_power({"64-QAM": found}).get_xlabel()
    'launch power (dBm)'
    """
    metric, rows = validators.choice("metric", metric, _METRICS), {}
    for label, own in by_label("curves", curves, "lists of measurements").items():
        points = validators.sequence("each curve", own, 10_000)
        if any(getattr(one, "launch_dbm", None) is None for one in points):
            raise ValueError(
                f"the curve {label!r} must hold measurements of a fibre; it has others"
            )
        values = [
            (p.launch_dbm, getattr(p, metric), *getattr(p, f"{metric}_interval")) for p in points
        ]
        rows[label] = np.array(sorted(values)).T
    ax = prepared(ax)
    for label, (powers, values, low, high) in rows.items():
        ax.vlines(
            powers, low, high, color=curve(ax, powers, values, label).get_color(), linewidth=1
        )
    ax.set(xlabel="launch power (dBm)", ylabel=_METRICS[metric])
    add_legend(ax)
    return ax
