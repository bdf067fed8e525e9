import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbps_sionna as sbps
from experiments.rival_shapers import ccdm_energy
from sbps_sionna._base import parts
from tests.helpers import bits


@given(st.integers(1, 90), st.integers(2, 20), st.floats(0, 1), st.integers(2, 6))
def test_any_size_is_invertible_and_is_stored_with_its_tables(n, alphabet, share, class_bits):
    k = round(share * n * (alphabet.bit_length() - 1))
    matcher = sbps.HierarchicalMatcher(n, range(1, 2 * alphabet, 2), k, class_bits)
    payload = bits(20, k)
    words = matcher.match(payload)
    np.testing.assert_array_equal(matcher.dematch(words), payload)
    assert matcher.dematch(np.full(n, alphabet - 1)).shape == (k,)
    np.testing.assert_array_equal(parts.from_json(parts.to_json(matcher)).match(payload), words)


def test_two_amplitudes_are_the_sphere_and_the_stated_energy_is_exact():
    small = sbps.HierarchicalMatcher(2, [1, 3, 5, 7], 2)
    assert sorted(small.typical_words().tolist()) == [[0, 0], [0, 1], [1, 0], [1, 1]]
    matcher = sbps.HierarchicalMatcher(9, [1, 3, 5, 7], 13, class_bits=3)
    assert matcher.pmf @ [1, 9, 25, 49] == pytest.approx(49 * matcher._tree.energy, rel=1e-6)


@pytest.mark.parametrize(("n", "k"), [(256, 384), (320, 800), (333, 700)])
def test_its_energy_is_within_a_quarter_of_a_db_of_ccdms(n, k):
    matcher = sbps.HierarchicalMatcher(n, range(1, 16, 2), k)
    assert matcher.pmf @ np.square(matcher.amplitudes) < ccdm_energy(n, k) * 10**0.025
    assert matcher.table_bytes < 200_000


def test_for_a_pmf_it_keeps_within_that_energy():
    pmf, squares = np.array([0.5, 0.3, 0.15, 0.05]), np.array([1, 9, 25, 49])
    assert 0.95 < sbps.HierarchicalMatcher.for_pmf(pmf, 64).pmf @ squares / (pmf @ squares) < 1.005


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((8, [3, 1], 4), "two or more that ascend"),
        ((8, [1, 3], 9), "k must be"),
        ((8, [1, 3], 4, 6, [1, 2]), "widths must have 4 entries"),
        ((8, [1, 3], 4, 6, [1, 2, 4, 5]), "must give k = 4"),
        ((8, [1, 3], 4, 6, [2, 2, 4, 4]), "must fit their tables"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        sbps.HierarchicalMatcher(*arguments)
