"""The vector kernels give the very words of exact enumeration."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import sbps_sionna as sbps
from sbps_sionna._matchers import limbs, lockstep
from tests.helpers import bits


def plain_rank(word, counts):
    counts, rank = list(counts), 0
    total = math.factorial(sum(counts)) // math.prod(map(math.factorial, counts))
    for left, symbol in zip(range(len(word), 0, -1), word, strict=True):
        rank += total * sum(counts[:symbol]) // left
        total, counts[symbol] = total * counts[symbol] // left, counts[symbol] - 1
    return rank


def awkward_payloads(matcher):
    """Random ones, the ends, and indices that lie right on the edge between two prefixes."""
    payload = bits(40, matcher.k)
    payload[0], payload[1], payload[2, matcher.k // 2 :] = 0, 1, 0
    for row, word in enumerate(matcher.match(payload[3:13]), 3):
        start = len(word) * (row - 3) // 10 + 1
        word[start:] = np.sort(word[start:])[:: 1 if row % 2 else -1]
        payload[row] = matcher.dematch(word)
    return payload


@given(st.lists(st.integers(0, 150), min_size=1, max_size=9).filter(any))
@example([389, 123])
@example([900, 700, 300, 90, 8, 1, 0, 1])
@example([1, 3000])
def test_against_plain_ranks(counts):
    matcher = sbps.ConstantCompositionMatcher(counts)
    payload = awkward_payloads(matcher)
    words = matcher.match(payload)
    for row, word in zip(payload, words, strict=True):
        assert plain_rank(word.tolist(), counts) == int("0" + "".join(map(str, row)), 2)
    np.testing.assert_array_equal(matcher.dematch(words), payload)


@pytest.mark.parametrize(
    "matcher",
    [sbps.EnumerativeMatcher(16384, 4000), sbps.ConstantCompositionMatcher([500, 300, 150, 74])],
    ids=repr,
)
def test_random_words_are_rarely_in_doubt_and_wrong_ones_dematch_as_one_by_one(matcher):
    indices = limbs.from_bits(bits(64, matcher.k), len(matcher._total))
    words, unsure = lockstep.match(matcher._plan, indices)
    assert unsure.sum() <= 3
    np.testing.assert_array_equal(words[~unsure], matcher._unrank(indices)[~unsure])
    words[::2, 7] ^= 1
    words[1::4] = np.sort(words[1::4])[:, ::-1]
    one_by_one = limbs.to_bits(matcher._rank(words), matcher.k)
    np.testing.assert_array_equal(matcher.dematch(words), one_by_one)
