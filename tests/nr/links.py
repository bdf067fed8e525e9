"""NR links without the search for their SNR."""

import functools

import sbps_sionna as sbps
from sbps_sionna import nr
from sbps_sionna.nr.allocation import Allocation


def standard(mcs, prbs, table=2, data_res=132, layers=1, **seeds):
    block = Allocation(prbs, table, data_res, layers, 0.1, None, **seeds).block(mcs)
    (model,) = block.models("nr")
    return sbps.LinkDesign(model._make(), 10, 0.1, qam=True), block.mcs


@functools.cache
def small(family):
    return nr.design_mcs(22, 2, family=family)
