import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbps_sionna as sbps
from tests.helpers import bits, python


def paper_index(word):
    n, word = len(word), [int(c) for c in word]
    return sum(math.comb(n - j, sum(word[j - 1 :])) for j in range(1, n + 1) if word[j - 1])


def to_bits(index, k):
    return [index >> shift & 1 for shift in range(k)][::-1]


@pytest.mark.parametrize("n", range(1, 11))
def test_every_word_of_every_small_size(n):
    everything = np.array(list(itertools.product((0, 1), repeat=n)))
    for weight in range(n + 1):
        matcher, words = sbps.EnumerativeMatcher(n, weight), everything[everything.sum(1) == weight]
        assert 2**matcher.k <= len(words) < 2 ** (matcher.k + 1)
        assert [paper_index(word) for word in words] == list(range(len(words)))
        indices = np.array([to_bits(i, matcher.k) for i in range(len(words))], int)
        np.testing.assert_array_equal(matcher.match(indices[: 2**matcher.k]), words[: 2**matcher.k])
        np.testing.assert_array_equal(matcher.dematch(words), indices)
        assert not matcher.dematch(everything[everything.sum(1) != weight]).any()


@given(st.data())
def test_against_the_index_formula_also_at_the_edges_of_binomials(data):
    n = data.draw(st.integers(20, 700))
    weight = data.draw(st.integers(1, n - 1))
    matcher = sbps.EnumerativeMatcher(n, weight)
    edge = math.comb(data.draw(st.integers(weight, n)), weight)
    for index in (data.draw(st.integers(0, 2**matcher.k - 1)), edge - 1, edge, edge + 1, -1):
        payload = to_bits(index % 2**matcher.k, matcher.k)
        word = matcher.match(payload)
        assert (word.sum(), paper_index(word)) == (weight, index % 2**matcher.k)
        assert matcher.dematch(word).tolist() == payload


@pytest.mark.parametrize(
    ("n", "weight", "k"),
    [
        (512, 20, 118),
        (512, 123, 402),
        (800, 32, 190),
        (1000, 240, 789),
        (2000, 480, 1584),
        (3400, 816, 2697),
    ],
)
def test_reference_sizes(n, weight, k):
    matcher, p = sbps.EnumerativeMatcher(n, weight), weight / n
    assert matcher.k == k
    assert matcher.rate_loss == pytest.approx(-p * np.log2(p) - (1 - p) * np.log2(1 - p) - k / n)


def test_the_longest_word_fits_256_mb():
    run = python(
        "-c",
        "import numpy as np, sbps_sionna as s\n"
        "m = s.EnumerativeMatcher(16384, 8192)\n"
        "b = np.random.default_rng(0).integers(0, 2, (8, m.k))\n"
        "assert (m.dematch(m.match(b)) == b).all()\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])",
    )
    assert int(run.stdout) * 1024 < 256e6, run.stderr


def test_batch_axes_and_dtypes():
    matcher = sbps.EnumerativeMatcher(np.int64(40), np.uint8(9))
    payload = bits(2, 3, matcher.k)
    words = matcher.match(payload)
    assert (words.shape, words.dtype) == ((2, 3, 40), np.uint8)
    for same in (payload.astype(bool), payload.astype(float), payload.tolist()):
        np.testing.assert_array_equal(matcher.match(same), words)
    assert matcher.dematch(matcher.match(payload[:0])).shape == (0, 3, matcher.k)


@pytest.mark.parametrize("value", [2, -1, 0.5, 256, np.nan])
def test_values_that_are_no_bits(value):
    with pytest.raises(ValueError, match=f"bits must be 0 or 1; got {value}"):
        sbps.EnumerativeMatcher(5, 2).match([0, value, 1])


def test_bad_sizes():
    with pytest.raises(ValueError, match="from 1 to 32768; got 32769"):
        sbps.EnumerativeMatcher(32769, 2)
    with pytest.raises(ValueError, match="weight must be an integer from 0 to 5; got 6"):
        sbps.EnumerativeMatcher(5, 6)
    with pytest.raises(ValueError, match=r"shape \(..., 3\); got \(2,\)"):
        sbps.EnumerativeMatcher(5, 2).match([0, 1])
