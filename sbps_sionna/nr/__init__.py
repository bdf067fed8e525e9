"""Shaped and unshaped transport blocks of 5G NR, their retransmissions, throughput and peak power.

Rates and lengths are those of real symbols, as everywhere. Throughput alone counts QAM symbols.
"""

from sbps_sionna.nr.abstraction import export_to_sys
from sbps_sionna.nr.adapted import AdaptedPoint
from sbps_sionna.nr.comparison import McsComparison, compare_mcs
from sbps_sionna.nr.design import design_mcs
from sbps_sionna.nr.fixed import ThroughputPoint
from sbps_sionna.nr.harq import combine, retransmit
from sbps_sionna.nr.peaks import PeakPower, peak_power
from sbps_sionna.nr.table import McsTable
from sbps_sionna.nr.table_design import design_table
from sbps_sionna.nr.throughput import Throughput, throughput

__all__ = [
    "AdaptedPoint",
    "McsComparison",
    "McsTable",
    "PeakPower",
    "Throughput",
    "ThroughputPoint",
    "combine",
    "compare_mcs",
    "design_mcs",
    "design_table",
    "export_to_sys",
    "peak_power",
    "retransmit",
    "throughput",
]
