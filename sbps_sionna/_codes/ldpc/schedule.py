"""A code's checks in layers, as the ``LDPCBPDecoder`` of either Sionna takes them."""

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from sbps_sionna._base.validators import Ints
from sbps_sionna._codes.ldpc.graph import FLOODING, Graph, GraphCode

# Sionna unrolls the layers. The 5G code needs up to 46, but a dense matrix one for each check.
_MOST_LAYERS = 48


def check_layers(graph: Graph) -> Ints:
    """The layer of each check: the first one in which no earlier check has any of its bits.

    Past the most layers they start again, so the checks of a dense matrix may share some bits.
    """
    layers = np.empty(graph.shape[0], np.int64)
    taken = [0] * graph.shape[1]  # for each bit, the layers that have it, as a mask
    for check, bits in enumerate(_matrix(graph).tolil().rows):
        barred = 0
        for bit in bits:
            barred |= taken[bit]
        first_free = ~barred & (barred + 1)
        layers[check] = first_free.bit_length() - 1
        for bit in bits:
            taken[bit] |= first_free
    return layers % _MOST_LAYERS


def _matrix(graph: Graph, empty_rows: int = 0) -> csr_matrix:
    shape = graph.shape[0] + empty_rows, graph.shape[1]
    return csr_matrix((np.ones(len(graph.rows)), (graph.rows + empty_rows, graph.columns)), shape)


def sionna_arguments(code: GraphCode) -> dict[str, Any]:
    """Those that give Sionna's decoder a code's checks, its rounds and its schedule."""
    graph = code.graph
    if code.decoder == FLOODING:
        return {"pcm": _matrix(graph), "num_iter": code.iterations}
    # Sionna wants layers of one size, so a check on no bits, number 0, fills the smaller ones.
    layers = check_layers(graph)
    sizes = np.bincount(layers)
    schedule = np.zeros((len(sizes), sizes.max()), np.int32)
    for layer, size in enumerate(sizes):
        schedule[layer, :size] = np.flatnonzero(layers == layer) + 1
    return {"pcm": _matrix(graph, 1), "num_iter": code.iterations, "cn_schedule": schedule}
