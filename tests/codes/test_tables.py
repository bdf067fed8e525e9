"""The package's tables of TS 38.212 are those that the installed Sionna has, 1 or 2."""

from importlib import resources

import numpy as np
import pandas as pd
import pytest

from sbps_sionna._codes.standard import ldpc_base_graph, polar_sequence

THEIRS = resources.files("sionna") / "phy" / "fec"


def test_the_polar_sequence():
    table = pd.read_csv(THEIRS / "polar/codes/polar_5G.csv", sep=";", header=None)
    np.testing.assert_array_equal(polar_sequence(1024), table.sort_values(0)[1])


@pytest.mark.parametrize(("graph", "edges"), [(1, 316), (2, 197)])
def test_the_base_graphs(graph, edges):
    table = pd.read_csv(THEIRS / f"ldpc/codes/5G_bg{graph}.csv", sep=";", header=None, skiprows=2)
    assert len(table) == edges
    for lifting_set in range(8):
        theirs = table.ffill()[[0, 1, 2 + lifting_set]]
        np.testing.assert_array_equal(ldpc_base_graph(graph, lifting_set), theirs)
