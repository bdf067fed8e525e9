"""The sphere matcher's precision, against the textbook's recursion."""

import functools

import numpy as np
import pytest

import sbps_sionna as sbps
from tests import helpers

AMPLITUDES = (1, 3, 5, 7)


@functools.cache
def count(n, energy):
    return 0 if energy < 0 else sum(count(n - 1, energy - a * a) for a in AMPLITUDES) if n else 1


def textbook(n, energy, bits):
    rank, word = int("".join(map(str, bits)), 2), []
    for left in reversed(range(n)):
        symbol = 0
        while rank >= (share := count(left, energy - AMPLITUDES[symbol] ** 2)):
            rank, symbol = rank - share, symbol + 1
        word.append(symbol)
        energy -= AMPLITUDES[symbol] ** 2
    return word


@pytest.mark.parametrize(
    ("n", "precision", "same"), [(96, "exact", True), (24, 48, True), (96, 48, False)]
)
def test_words_are_the_textbooks_while_the_counts_are_exact(n, precision, same):
    matcher = sbps.SphereMatcher(n, AMPLITUDES, 12 * n, precision=precision)
    bits = helpers.bits(20, matcher.k)
    assert (matcher.match(bits).tolist() == [textbook(n, 12 * n, row) for row in bits]) == same
    assert (matcher.word_count == count(n, 12 * n)) == same


@pytest.mark.parametrize("levels", [None, 1])
@pytest.mark.parametrize("precision", [4, 9, 17, "exact"])
def test_any_precision_is_invertible_and_keeps_the_energy(precision, levels):
    matcher = sbps.SphereMatcher(80, AMPLITUDES, 1000, levels, precision)
    bits = np.vstack([helpers.bits(30, matcher.k), np.ones((1, matcher.k), np.uint8)])
    words = matcher.match(bits)
    np.testing.assert_array_equal(matcher.dematch(words), bits)
    assert levels or ((2 * words.astype(int) + 1) ** 2).sum(axis=1).max() <= 1000
    assert not matcher.dematch([3] * 80)[:20].any() and matcher.match(bits[:0]).shape == (0, 80)
    assert matcher.k <= sbps.SphereMatcher(80, AMPLITUDES, 1000, levels, "exact").k


def test_a_design_stores_the_precision_unless_it_is_the_usual():
    def link(**more):
        return helpers.pas(
            8, 128, "ess", 310, n=128, amplitudes=AMPLITUDES, max_energy=1600, **more
        )

    assert link(precision=48).id == link().id != link(precision="exact").id
    assert sbps.LinkDesign.from_dict(link(precision=12).to_dict()) == link(precision=12)
    assert link(precision=12).to_dict()["arguments"]["precision"] == 12


def test_refusals():
    with pytest.raises(ValueError, match="unless it is 'exact', must be an integer from 4 to 48"):
        sbps.SphereMatcher(8, AMPLITUDES, 100, precision=64)
    with pytest.raises(ValueError, match="use precision=48"):
        sbps.SphereMatcher(4000, AMPLITUDES, 50_000, precision="exact")
