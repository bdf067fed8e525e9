"""The long list against a plain one, which holds every path's probability exactly."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from sbps_sionna._base.sequences import precoder_words
from sbps_sionna._codes.polar.genie import input_llrs
from sbps_sionna._codes.polar.information_sets import shortened_bits
from sbps_sionna._codes.polar.long_list import decoder, memory, tables
from sbps_sionna._codes.polar.long_list.leaves import Limits
from sbps_sionna._codes.polar.precoder import input_bits, precoder_for
from sbps_sionna._links.multilevel import list_risk


def transform(u):
    if u.shape[-1] == 1:
        return u
    a, b = (transform(half) for half in np.split(u, 2, axis=-1))
    return np.concatenate([a ^ b, b], axis=-1)


def doubt(size):
    """The quartic of the package's soft XOR."""
    a = np.log(2) ** 0.25
    return np.maximum(a - size * a / (8 * np.log(2)), 0) ** 4


def soft_xor(a, b):
    size = np.minimum(abs(a), abs(b)) + doubt(abs(a) + abs(b)) - doubt(abs(abs(a) - abs(b)))
    return np.sign(a * b) * abs(size)


def next_llr(llrs, known):
    """That of the input bit after the ``known`` ones, for a row a path."""
    if llrs.shape[1] == 1:
        return llrs[:, 0]
    (a, b), half = np.split(llrs, 2, axis=1), llrs.shape[1] // 2
    if known.shape[1] < half:
        return next_llr(soft_xor(a, b), known)
    return next_llr(b + a * (1 - 2.0 * transform(known[:, :half])), known[:, half:])


def plain_inputs(n, sets, bits):
    length, register, bits = len(shortened_bits(n)), 0, iter(bits)
    words, inputs = precoder_words(len(sets) * length).view(np.uint32).tolist(), []
    for (level, t), word in zip(
        itertools.product(range(len(sets)), range(length)), words, strict=True
    ):
        if t in sets[level]:
            inputs.append(next(bits))
            register ^= word * int(inputs[-1])
        else:
            inputs.append(0 if shortened_bits(n)[t] else (register & word).bit_count() % 2)
    return np.reshape(inputs, (len(sets), length))


def random_case(seed, n, counts):
    rng, usable = np.random.default_rng(seed), np.flatnonzero(~shortened_bits(n))
    sets = [tuple(sorted(rng.choice(usable[-3 * k - 1 :], k, False).tolist())) for k in counts]
    logits = [rng.normal(0, 2, (1, 2**i, n)).astype("f") for i in range(len(sets))]
    return sets, logits


def run(n, sets, logits, size, most, window=1e4):
    code = tables.levels_of(precoder_for(n, sets), n)
    paths = memory.allocate(len(code.symbols), len(sets), size)
    return decoder.finalists(code, logits, Limits(size, window), paths, False, most, 1e4)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.integers(0, 999), st.integers(32, 150), st.lists(st.integers(0, 3), min_size=1, max_size=3)
)
def test_a_list_that_holds_every_word_gives_each_with_its_probability(seed, n, counts):
    sets, logits = random_case(seed, n, counts)
    payloads = np.array([*itertools.product((0, 1), repeat=sum(counts))], np.uint8)
    inputs = input_bits(precoder_for(n, sets), payloads)
    np.testing.assert_array_equal(inputs[-1], plain_inputs(n, sets, payloads[-1]))
    words, values, costs = transform(inputs)[..., ~shortened_bits(n)], 0, 0
    for level, own in enumerate(logits):
        seen = own[0, values, np.arange(n)]
        costs = costs + np.logaddexp(0, seen * (1 - 2.0 * words[:, level])).sum(axis=1)
        values = values + (words[:, level].astype(int) << level)
    found = run(n, sets, logits, 512, len(payloads))
    exact = {row.tobytes(): cost for row, cost in zip(values.astype("u1"), costs, strict=True)}
    assert {row.tobytes() for row in found.values[0]} == exact.keys()
    # The soft XOR is off by up to 0.02 nat, at each of the bits.
    wanted = [exact[row.tobytes()] for row in found.values[0]]
    np.testing.assert_allclose(found.metrics[0], wanted, atol=0.01 * n * len(sets))


@pytest.mark.parametrize("size", [16, 100, 700])
def test_a_full_list_keeps_the_plain_ones_best_paths_and_counts_the_rest(size):
    n, free = 64, tuple(i for i in range(64) if i.bit_count() >= 3)
    words, agreed, lost = precoder_words(n).view(np.uint32).astype(int), 0, []
    for seed in range(20):
        llrs = np.random.default_rng(seed).normal(2.5, 5**0.5, (1, n))
        paths, metrics, dropped = np.zeros((1, 0), np.uint8), np.zeros(1), -np.inf
        for t in range(n):
            llr = next_llr(llrs.repeat(len(paths), 0), paths)
            if t in free:
                bits = np.repeat([0, 1], len(paths))
                paths, metrics, llr = np.tile(paths, (2, 1)), np.tile(metrics, 2), np.tile(llr, 2)
            else:
                registers = np.bitwise_xor.reduce(
                    paths * words[:t] * np.isin(range(t), free), axis=1
                )
                bits, dropped = np.bitwise_count(registers & words[t]) % 2, dropped - np.log(2)
            metrics = metrics + np.logaddexp(0, -llr * (1 - 2.0 * bits))
            order = np.argsort(metrics)
            dropped = logsumexp([dropped, *-metrics[order[size:]]])
            paths = np.column_stack([paths, bits]).astype("u1")[order[:size]]
            metrics = metrics[order[:size]]
        found = run(n, [free], [-llrs[None].astype("f")], size, 1)
        agreed += (found.values[0, 0] == transform(paths[0])).all()
        lost.append(found.lost[0] - dropped)
    assert agreed >= 18 and abs(np.median(lost)) < 0.2


def test_paths_of_equal_metric_fill_the_list_and_no_more():
    sets, logits = random_case(0, 64, [20, 20])
    found = run(64, sets, [0 * one for one in logits], 100, 128)
    assert found.counts[0] == 100 and len({row.tobytes() for row in found.values[0, :100]}) == 100


def test_six_levels_read_their_logits_by_value():
    sets, logits = random_case(1, 32, [1] * 7)
    inputs = input_bits(precoder_for(32, sets), np.ones((1, 7), np.uint8))
    values = np.zeros(32, int)
    for level, word in enumerate(transform(inputs)[0]):
        logits[level][0, values, np.arange(32)] = 40.0 * word - 20
        values += word.astype(int) << level
    np.testing.assert_array_equal(run(32, sets, logits, 16, 1).values[0, 0], values)


def test_the_genie_is_sc_on_the_zero_word():
    llrs = np.random.default_rng(0).normal(2, 2, (16, 32)).astype("f")
    plain = [next_llr(llrs, np.zeros((16, t), np.uint8)) for t in range(32)]
    np.testing.assert_allclose(input_llrs(llrs)[0], plain, atol=1e-4)


def test_each_change_of_risk_is_that_of_toggling_the_bit():
    rng = np.random.default_rng(0)
    odds, is_free = np.exp(-rng.normal(2, 2, (3, 20, 16))).astype("f"), rng.random(20) < 0.5
    scales, weights = list_risk.Scales(rng.random(20, "f") / 100, 0.2), rng.random(48, "f")

    def plain(flags):
        wrong = peak = 0
        for own, free, crowding in zip(
            odds.transpose(1, 0, 2), flags, scales.crowding, strict=True
        ):
            wrong = wrong * (1 + own) + own if free else wrong * (1 + own) / 2
            peak = peak + free * crowding * wrong
        return weights @ (1 - 1 / ((1 + peak) * (1 + 0.2 * wrong))).ravel()

    risk, changes = list_risk.changes(odds, weights, is_free, scales)
    toggled = [plain(is_free ^ (np.arange(20) == t)) for t in range(20)]
    np.testing.assert_allclose([risk, *(risk + changes)], [plain(is_free), *toggled], rtol=1e-3)
