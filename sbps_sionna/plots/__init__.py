"""Figures for a paper. Each function draws on ``ax``, or on a new figure, and returns the axes.

A legend goes where it hides no data, or else under the axes. Journals refuse Matplotlib's default
Type 3 fonts, so drawing a plot sets ``pdf.fonttype`` and ``ps.fonttype`` to TrueType.
"""

from sbps_sionna.plots.error_rates import plot_error_rates
from sbps_sionna.plots.measured import plot_constellation, plot_launch_power
from sbps_sionna.plots.nr import plot_peak_power, plot_throughput
from sbps_sionna.plots.rates import plot_information, plot_rates
from sbps_sionna.plots.theory import plot_distributions, plot_learning

__all__ = [
    "plot_constellation",
    "plot_distributions",
    "plot_error_rates",
    "plot_information",
    "plot_launch_power",
    "plot_learning",
    "plot_peak_power",
    "plot_rates",
    "plot_throughput",
]
