"""Shaped and unshaped transport blocks of 5G NR, their retransmissions, throughput and peak power.

Rates and lengths are those of real symbols, as everywhere. Throughput alone counts QAM symbols.
"""

from sbps_sionna.nr.comparison import McsComparison, compare_mcs
from sbps_sionna.nr.design import design_mcs
from sbps_sionna.nr.harq import combine, retransmit
from sbps_sionna.nr.peaks import PeakPower, peak_power
from sbps_sionna.nr.throughput import Throughput, ThroughputPoint, throughput

__all__ = [
    "McsComparison",
    "PeakPower",
    "Throughput",
    "ThroughputPoint",
    "combine",
    "compare_mcs",
    "design_mcs",
    "peak_power",
    "retransmit",
    "throughput",
]
