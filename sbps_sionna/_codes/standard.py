"""The tables of 3GPP TS 38.212, which the package holds as data."""

import functools
from importlib import resources

import numpy as np

from sbps_sionna._base.validators import Ints


@functools.cache
def _table(name: str) -> Ints:
    file = resources.files(__package__) / "tables" / f"{name}.txt"
    return np.loadtxt(file.read_text("utf-8").splitlines(), np.int64)


@functools.cache
def polar_sequence(length: int) -> Ints:
    """The bit channels of a mother code, least reliable first (table 5.3.1.2-1)."""
    ranked = _table("polar_sequence").ravel()
    return ranked[ranked < length]


def ldpc_base_graph(graph: int, lifting_set: int) -> Ints:
    """Row, column and shift of each edge of a base graph (tables 5.3.2-2 and 5.3.2-3)."""
    return _table(f"ldpc_base_graph_{graph}").take([0, 1, 2 + lifting_set], axis=1)
