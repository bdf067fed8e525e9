"""NR links and tables that several tests share, some without the search for their SNR."""

import functools

import sbps_sionna as sbps
from sbps_sionna import nr
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.block import block_of


def standard(mcs, prbs, table=2, data_res=132, layers=1, **more):
    block = block_of(Allocation(prbs, table, data_res, layers, 0.1, None, **more), mcs)
    return sbps.LinkDesign(block.standard_scheme, 10, 0.1, qam=True), block.mcs


@functools.cache
def small(family):
    return nr.design_mcs(22, 2, family=family)


@functools.cache
def table(family):
    return nr.design_table(2, family=family, rows=[22], largest_order=16)


@functools.cache
def ladder():
    """NR's own links."""
    return nr.design_table(2, family="nr", rows=range(0, 27, 2), channels=["awgn"])
