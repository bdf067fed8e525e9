import itertools
import math
import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import rel_entr

import sbps_sionna as sbps
from sbps_sionna._base import parts
from sbps_sionna._matchers import sphere
from sbps_sionna._matchers import word_counts as trellis
from tests.helpers import bits


def all_words(alphabet, n):
    return np.array(list(itertools.product(range(alphabet), repeat=n)))


def all_inputs(k):
    return np.arange(2**k)[:, None] >> np.arange(k)[::-1] & 1


def assert_enumerates(matcher, allowed, everything):
    """The inputs give the first 2^k allowed words in order, and any word dematches."""
    assert matcher.k == len(allowed).bit_length() - 1
    np.testing.assert_array_equal(matcher.match(all_inputs(matcher.k)), allowed[: 2**matcher.k])
    np.testing.assert_array_equal(matcher.dematch(allowed[: 2**matcher.k]), all_inputs(matcher.k))
    assert set(np.unique(matcher.dematch(everything))) <= {0, 1}


def round_trip(matcher, blocks=6):
    payload = bits(blocks, matcher.k)
    payload[0], payload[1], payload[2, : matcher.k // 2], payload[3, matcher.k // 2 :] = 0, 1, 0, 0
    words = matcher.match(payload)
    np.testing.assert_array_equal(matcher.dematch(words), payload)
    assert parts.from_json(parts.to_json(matcher)) == matcher
    return words


def lexicographic_rank(word):
    def count(counts):
        return math.factorial(counts.total()) // math.prod(map(math.factorial, counts.values()))

    left, rank = Counter(word), 0
    for symbol in word:
        rank += sum(count(left - Counter([other])) for other in left if other < symbol)
        left -= Counter([symbol])
    return rank


@pytest.mark.parametrize(
    "composition", [[3], [4, 3], [2, 0, 3], [0, 1, 1], [3, 2, 2], [2, 2, 1, 2]]
)
def test_ccdm_exhaustively(composition):
    words = all_words(len(composition), sum(composition))
    counts = (words[..., None] == np.arange(len(composition))).sum(axis=1)
    assert_enumerates(
        sbps.ConstantCompositionMatcher(composition), words[(counts == composition).all(1)], words
    )


@given(
    st.lists(st.integers(0, 40), min_size=2, max_size=6).filter(any),
    st.randoms(use_true_random=False),
)
def test_ccdm_gives_the_lexicographic_rank_also_at_interval_edges(composition, random):
    matcher = sbps.ConstantCompositionMatcher(composition)
    word = np.repeat(np.arange(len(composition)), composition).tolist()
    random.shuffle(word)
    cut = random.randrange(len(word))
    edge = lexicographic_rank(word[:cut] + sorted(word[cut:]))
    for index in (edge - 1, edge, random.getrandbits(matcher.k + 1)):
        index %= 2**matcher.k
        payload = [index >> shift & 1 for shift in range(matcher.k)][::-1]
        assert lexicographic_rank(matcher.match(payload).tolist()) == index
        assert matcher.dematch(matcher.match(payload)).tolist() == payload


@pytest.mark.parametrize("composition", [[7000, 5000, 3000, 1384], [5] * 256, [16383, 1]])
def test_long_ccdm(composition):
    for word in round_trip(sbps.ConstantCompositionMatcher(composition)):
        assert np.bincount(word).tolist() == composition


def test_binary_ccdm_is_the_enumerative_matcher():
    payload = bits(20, 402)
    expected = sbps.EnumerativeMatcher(512, 123).match(payload)
    np.testing.assert_array_equal(
        sbps.ConstantCompositionMatcher([389, 123]).match(payload), expected
    )


@pytest.mark.parametrize(
    ("n", "amplitudes", "energy"),
    [
        (4, [1, 3, 5, 7], 28),
        (6, [1, 3, 5, 7], 101),
        (5, [0, 1, 4], 20),
        (3, [1, 3], 3),
        (4, [1, 3, 5], 999),
    ],
)
def test_sphere_exhaustively(n, amplitudes, energy):
    words = all_words(len(amplitudes), n)
    allowed = words[(np.array(amplitudes)[words] ** 2).sum(axis=1) <= energy]
    matcher = sbps.SphereMatcher(n, amplitudes, energy)
    assert matcher.word_count == len(allowed)
    assert_enumerates(matcher, allowed, words)


def exact_count(n, levels):
    """Words of 1, 3, 5, 7 whose energy is at most n + 8 levels, in Python integers."""
    row = [1] * (levels + 1)
    for _ in range(n):
        row = [sum(row[e - cost] for cost in (0, 1, 3, 6) if cost <= e) for e in range(levels + 1)]
    return row[-1]


@given(st.integers(20, 160), st.floats(0, 3))
def test_bounded_precision_loses_next_to_nothing(n, per_symbol):
    levels = int(per_symbol * n)
    matcher = sbps.SphereMatcher(n, [1, 3, 5, 7], n + 8 * levels)
    assert 1 - 1e-11 * n * np.log(2) < matcher.word_count / exact_count(n, levels) <= 1
    assert ((2 * round_trip(matcher).astype(int) + 1) ** 2).sum(axis=1).max() <= matcher.max_energy


def test_a_banded_trellis_stays_invertible_and_loses_little(monkeypatch):
    monkeypatch.setattr(trellis, "MAX_ENTRIES", 301 * 90)
    monkeypatch.setattr(sphere, "_trellis", sphere._trellis.__wrapped__)
    matcher = sbps.SphereMatcher(300, [1, 3, 5, 7], 300 + 8 * 400)
    assert matcher._trellis.counts.shape == (301, 90)
    assert 0 <= exact_count(300, 400).bit_length() - 1 - matcher.k <= 1
    assert ((2 * round_trip(matcher, 200).astype(int) + 1) ** 2).sum(axis=1).max() <= 3500


def test_the_longest_sphere():
    matcher = sbps.SphereMatcher(16384, [1, 3, 5, 7], 16384 * 11)
    assert ((2 * round_trip(matcher).astype(int) + 1) ** 2).sum(axis=1).max() <= 16384 * 11
    assert 0 < matcher.rate_loss < 1e-3


def test_partial_sphere_bounds_the_mean_over_the_unshaped_bits():
    matcher = sbps.SphereMatcher(4, [1, 3, 5, 7], 90, levels=1)
    words = matcher.match(all_inputs(matcher.k))
    assert matcher.word_count == (1 + 4 + 6) * 2**4  # each outer pair adds 37 - 5 to 4 * 5
    assert len(np.unique(words, axis=0)) == 2**matcher.k
    assert (words % 2).mean() == 0.5
    assert np.array([5, 37])[words // 2].sum(axis=1).max() <= 90
    round_trip(sbps.SphereMatcher(700, range(1, 32, 2), 700 * 130, levels=2))


def test_least_energy_is_least():
    energy = sbps.SphereMatcher(50, [1, 3, 5, 7], 900).least_energy(80)
    assert [sbps.SphereMatcher(50, [1, 3, 5, 7], e).k >= 80 for e in (energy - 1, energy)] == [
        False,
        True,
    ]


def test_product_matcher():
    matcher = sbps.ProductMatcher(4, [1, None, 2])
    words = matcher.match(all_inputs(matcher.k))
    assert (matcher.k, len(np.unique(words, axis=0))) == (2 + 4 + 2, 256)
    np.testing.assert_array_equal(matcher.dematch(words), all_inputs(8))
    words = round_trip(sbps.ProductMatcher(3000, [500, 1200]))
    assert (set((words >> 1).sum(axis=1)), set((words & 1).sum(axis=1))) == ({500}, {1200})


@given(st.lists(st.integers(0, 50), min_size=3, max_size=3).filter(any), st.integers(1, 15))
def test_closest_composition_by_brute_force(weights, n):
    pmf = np.array(weights) / sum(weights)
    options = [c for c in itertools.product(range(n + 1), repeat=3) if sum(c) == n]
    found = sbps.closest_composition(pmf, n)
    assert sum(found) == n
    assert (
        rel_entr(np.array(found) / n, pmf).sum()
        <= rel_entr(np.array(options) / n, pmf).sum(1).min() + 1e-12
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sbps.ConstantCompositionMatcher([3, -1]), "at least 0; got -1"),
        (lambda: sbps.ConstantCompositionMatcher([0, 0]), "from 1 to 32768; got 0"),
        (lambda: sbps.ConstantCompositionMatcher([2, 1]).dematch([0, 2, 1]), "0 or 1; got 2"),
        (lambda: sbps.SphereMatcher(4, [3, 1], 28), "must rise"),
        (lambda: sbps.SphereMatcher(4, [1, 3], 3), "max_energy must be a number from 4"),
        (lambda: sbps.SphereMatcher(4, [1, 3, 5], 30, levels=1), "got 3 of them"),
        (lambda: sbps.SphereMatcher(8000, range(1, 256, 2), 8000 * 9000), "does not fit 128 MiB"),
        (lambda: sbps.ProductMatcher(4, [5]), "from 0 to 4; got 5"),
        (lambda: sbps.closest_composition([0.5, 0.6], 4), "must sum to 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_spheres_that_are_used_in_turn_build_their_trellis_once(monkeypatch):
    matchers = [sbps.SphereMatcher(60, [1, 3, 5, 7], energy) for energy in range(500, 900, 80)]
    monkeypatch.delattr(trellis, "build")
    for matcher in matchers * 2:
        assert matcher.dematch(matcher.match(bits(matcher.k))).tolist() == bits(matcher.k).tolist()
    assert len(pickle.dumps(matchers[0])) < 2000
