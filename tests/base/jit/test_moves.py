"""The kernels that only move values, against NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sbps_sionna._base.jit.columns import Move
from sbps_sionna._base.jit.rows import transposed
from sbps_sionna._base.jit.tables import look_up

SEEDS = st.integers(0, 999).map(np.random.default_rng)


@given(SEEDS, st.integers(0, 40), st.integers(0, 70))
def test_transposed(rng, rows, columns):
    values = rng.integers(0, 256, (rows, columns), np.uint8)
    np.testing.assert_array_equal(transposed(values), values.T)


@given(SEEDS, st.sampled_from([1, 5, 200]), st.integers(0, 200))
def test_moves_in_runs_and_value_by_value(rng, pieces, count):
    runs = np.array_split(np.arange(200), pieces)
    origin = np.concatenate([runs[i][:: rng.choice([1, -1])] for i in rng.permutation(pieces)])[
        :count
    ]
    source = rng.integers(0, 256, (3, 200), np.uint8)
    np.testing.assert_array_equal(Move(origin)(source), source[:, origin])
    expected = np.zeros_like(source)
    expected[:, origin] = source[:, :count]
    np.testing.assert_array_equal(Move(into=origin)(source, np.zeros_like(source)), expected)


@given(SEEDS, st.integers(1, 40), st.sampled_from([5, 32]), st.sampled_from(["u1", "f4"]))
def test_look_up(rng, size, columns, dtype):
    table, index = (255 * rng.random(size)).astype(dtype), rng.integers(0, size, (3, columns), "u1")
    np.testing.assert_array_equal(look_up(table, index), table[index])
