"""The redundancy versions of a code block against Sionna 2's encoder."""

import numpy as np
import pytest
from sionna.phy.fec.ldpc import LDPC5GEncoder

from sbps_sionna._codes.ldpc.code_block import CodeBlock
from tests import helpers


@pytest.mark.parametrize(
    ("k", "n", "graph"),
    [(40, 132, 2), (200, 400, 2), (1000, 4000, 2), (720, 1056, 1), (8448, 9600, 1)],
)
def test_each_version(k, n, graph):
    bits, block = helpers.bits(3, k), CodeBlock(k, n, graph, 1, 30, "layered")
    expected = LDPC5GEncoder(k, n, bg=f"bg{graph}")(bits.astype("f"), rv=[0, 1, 2, 3])
    ours = np.stack([block.encode_version(bits, rv) for rv in range(4)], axis=1)
    np.testing.assert_array_equal(ours, expected)
