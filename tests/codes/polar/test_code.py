import functools
import itertools
import os
import platform
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbps_sionna as sbps
from sbps_sionna._codes.boxplus import STEPS
from sbps_sionna._codes.polar import decoder as polar_decoder
from sbps_sionna._codes.polar import handover as levels
from sbps_sionna._codes.polar import nr as polar_5g
from sbps_sionna._codes.polar.tables import polar_tables
from sbps_sionna._codes.standard import polar_sequence
from tests import helpers
from tests.helpers import bits, noisy, python


def channel_logits(code, blocks, snr_db):
    payload = bits(blocks, code.k)
    return payload, 2 * 10 ** (snr_db / 10) * noisy(2.0 * code.encode(payload) - 1, snr_db)


def exact_doubt(size):
    return np.log1p(np.exp(-size))


def quartic_doubt(size):
    return np.log(2) * np.maximum(1 - size / (8 * np.log(2)), 0) ** 4


def plain_list(llrs, metrics, free, size, doubt, prune):
    """Code words, metrics and parents. A pruned subtree is decided by trying all of its words."""
    if len(free) == 1 or (prune and (free.all() or not free[:-1].any())):
        words = np.array(list(itertools.product((0, 1), repeat=len(free) if free.all() else 1)))
        words = np.broadcast_to(words, (len(words), len(free)))[: 2 ** free.sum()]
        costs = doubt(abs(llrs)).sum(1) + ((words[:, None] != (llrs < 0)) * abs(llrs)).sum(2)
        kept = np.argsort((metrics + costs).ravel(), kind="stable")[:size]
        return words[kept // len(llrs)], (metrics + costs).ravel()[kept], kept % len(llrs)
    (a, b), (left_free, right_free) = np.hsplit(llrs, 2), np.split(free, 2)
    xor = np.sign(a * b) * np.minimum(abs(a), abs(b)) + doubt(abs(a + b)) - doubt(abs(a - b))
    left, metrics, first = plain_list(xor, metrics, left_free, size, doubt, prune)
    sums = b[first] + (1 - 2 * left) * a[first]
    right, metrics, second = plain_list(sums, metrics, right_free, size, doubt, prune)
    return np.hstack([left[second] ^ right, right]), metrics, first[second]


def survivors(code, logits, size):
    """The metrics and the code words of a list, for logits ``(blocks, 1, n)``."""
    blocks, _, n = logits.shape
    alive = levels.start(blocks, n, size)
    levels.extend(code, np.zeros(n, np.int32), logits.astype(np.float32), alive, size)
    return alive.metrics[:, :size], alive.values.reshape(blocks, n, -1).transpose(0, 2, 1)[:, :size]


@pytest.mark.parametrize("size", [1, 3, 8, 20, 128])
def test_lists_against_plain_decoders(size):
    """Equal to the plain form of the same rule, and as good as exact bit-by-bit decoding."""
    info = polar_5g.uplink_tables(25, 64).info.astype(int)
    code = polar_tables(64, info, 0, np.arange(64), np.arange(0))
    free = np.isin(np.arange(64), info)
    logits = 2.5 * noisy(-np.ones((60, 1, 64)), 1)
    metrics, words = survivors(code, logits, size)
    as_good = 0
    for row, own, own_metrics in zip(logits.astype(float), words, metrics, strict=True):
        same, same_metrics, _ = plain_list(-row, np.zeros(1), free, size, quartic_doubt, True)
        assert sorted(own.tolist()) == sorted(same.tolist())
        np.testing.assert_allclose(np.sort(own_metrics), same_metrics, atol=1e-3)
        exact = plain_list(-row, np.zeros(1), free, size, exact_doubt, False)[0]
        as_good += (own @ row[0]).max() >= (exact @ row[0]).max() - 1e-6
    assert as_good >= 58


@pytest.mark.parametrize("size", [1, 2, 3, 4, 8, 20])
@pytest.mark.parametrize(("k", "n"), [(25, 64), (30, 50), (40, 60)])
def test_lists_that_share_lanes_or_a_trunk_pick_the_plain_lists_word(size, k, n):
    """The likeliest that passes the CRC, else the likeliest. The last vector is not full."""
    code = polar_5g.uplink_tables(k, n)
    logits = channel_logits(sbps.PolarCode(k, n), 43, 10 * np.log10(4 ** (1.3 * k / n) - 1))[1]
    decided = polar_decoder.decode(code, logits, size, adaptive=False)
    free, llrs = np.isin(np.arange(len(code.prior)), code.info), np.tile(code.prior, (43, 1))
    np.subtract.at(llrs, (slice(None), code.sent), logits)
    generator = functools.reduce(np.kron, [[[1, 0], [1, 1]]] * (len(free).bit_length() - 1))
    for row, *found in zip(llrs.astype(float), *decided, strict=True):
        words = plain_list(row[None], np.zeros(1), free, size, quartic_doubt, True)[0]
        inputs = words @ generator % 2
        passed = ~(inputs @ (code.checks > 0).T % 2).any(axis=1)
        best = passed.argmax()
        expected = inputs[best, code.info[:k]], words[best, code.sent], passed[best]
        np.testing.assert_equal(found, list(expected))
    assert decided.ok.any() and not decided.ok.all()


def plain_sc(llrs, free):
    """The code words of the rule in integers, for LLRs in steps, one row a block."""
    if free.all() or not free[:-1].any():
        sums = llrs if free.all() else llrs.sum(axis=1, keepdims=True) * free[-1]
        return np.broadcast_to(sums < 0, llrs.shape).astype(int)
    if free[1:].all():
        words = (llrs < 0).astype(int)
        words[np.arange(len(llrs)), abs(llrs).argmin(axis=1)] ^= words.sum(axis=1) % 2
        return words
    (a, b), (left_free, right_free) = np.hsplit(llrs, 2), np.split(free, 2)
    near, far = (
        np.maximum(round(3.3 * STEPS) - x, 0) for x in (abs(abs(a) - abs(b)), abs(a) + abs(b))
    )
    size = np.minimum(abs(a), abs(b)).clip(max=2**15 - 1) - (near**2 - far**2) // 2**11
    left = plain_sc(np.where((a < 0) != (b < 0), -1, 1) * size.clip(min=0), left_free)
    right = plain_sc((b + (1 - 2 * left) * a).clip(-(2**15), 2**15 - 1), right_free)
    return np.hstack([left ^ right, right])


@pytest.mark.parametrize(("k", "n"), [(70, 150), (30, 100), (100, 120), (20, 300)])
@pytest.mark.parametrize("scale", [1e-3, 1, 40])
def test_sc_across_blocks_equals_the_plain_rule(k, n, scale):
    """With repeated, punctured and shortened bits, and from under one step to saturation."""
    tables = polar_5g.uplink_tables(k, n)
    logits = np.round(scale * channel_logits(sbps.PolarCode(k, n), 50, 1)[1] * STEPS + 0.5) - 0.5
    llrs = np.tile((tables.prior > 0) * (2**15 - 1), (50, 1))
    for column, place in zip(logits.T, tables.sent, strict=True):
        steps = np.sign(column) * np.ceil(np.minimum(abs(column), 100 * STEPS))
        llrs[:, place] = (llrs[:, place] - steps).clip(-(2**15), 2**15 - 1)
    words = plain_sc(llrs, np.isin(np.arange(len(tables.prior)), tables.info))[:, tables.sent]
    np.testing.assert_array_equal(polar_decoder.decode(tables, logits / STEPS, 1).words, words)


@pytest.mark.parametrize(
    ("k", "n", "snr_db"), [(512, 1024, 1.5), (20, 1024, -12), (900, 1024, 6.5)]
)
def test_sc_in_integers_loses_nothing_against_floats(k, n, snr_db):
    """McNemar's test, since both see the same noise."""
    code, blocks = sbps.PolarCode(k, n), 4000
    payload, logits = channel_logits(code, blocks, snr_db)
    tables = polar_5g.uplink_tables(k, n)
    whole, floats = (
        (polar_decoder.decode(tables, logits, 1, adaptive).bits != payload).any(axis=1)
        for adaptive in (True, False)
    )
    assert floats.sum() > 200
    assert whole.sum() - floats.sum() <= helpers.SIGMAS * np.sqrt((whole != floats).sum())


def test_longer_lists_decode_more_and_adaptive_ones_as_much():
    code = sbps.PolarCode(64, 128)
    payload, logits = channel_logits(code, 2000, 1.5)
    errors = [
        (code.decode(logits, size, False) != payload).any(1).sum() for size in (1, 2, 8, 32, 128)
    ]
    assert all(later < 0.85 * earlier for earlier, later in itertools.pairwise(errors))
    assert abs((code.decode(logits, 32) != payload).any(1).sum() - errors[3]) <= 0.05 * errors[3]


def test_the_short_crc_always_gets_the_full_list():
    code = sbps.PolarCode(12, 108)
    payload, logits = channel_logits(code, 20_000, -2.345)
    full = code.decode(logits, 8, adaptive=False)
    np.testing.assert_array_equal(code.decode(logits), full)
    hasty = polar_decoder.decode(polar_5g.uplink_tables(12, 108), logits, 8).bits
    assert (hasty != payload).any(axis=1).sum() > 1.3 * (full != payload).any(axis=1).sum()


@pytest.mark.parametrize(
    "design",
    [helpers.polar(4, 108, [0.5], [12, 108], 6), helpers.joint(4, 40, [0.5], [14, 36], 8.5, crc=6)],
    ids=lambda design: design.scheme,
)
def test_links_give_the_short_crc_the_full_list_too(design, monkeypatch):
    payload = bits(60_000, design.k)
    y = noisy(sbps.transmit(design, payload), design.snr_db)

    def failures(link):
        return (sbps.receive(link, y, 10 ** (-design.snr_db / 10)) != payload)[:, :12].any(axis=1)

    full = failures(design)
    monkeypatch.setattr("sbps_sionna._codes.polar.decoder.TRUSTED_CRC", 6)
    trusting = failures(sbps.LinkDesign.from_dict(design.to_dict()))
    # McNemar's test, since both see the same noise.
    assert trusting.sum() - full.sum() > helpers.SIGMAS * np.sqrt((trusting != full).sum())


def test_the_52_sizes_with_a_dead_channel_take_the_standards_frozen_set():
    sizes = [(k, n) for n in range(18, 1089) for k in range(12, polar_5g.max_k(n) + 1)]
    dead = [size for size in sizes if polar_5g.has_dead_channel(*size)]
    assert (len(dead), dead[0], dead[-1]) == (52, (263, 627), (269, 640))
    for k, n in dead:
        code = sbps.PolarCode(k, n)
        payload, logits = channel_logits(code, 40, 20)
        np.testing.assert_array_equal(code.decode(logits, 1), payload)
    # TS 38.212, 5.4.1.1: the 384 punctured bits, and the first ceil(9N/16 - E/4) = 416 channels.
    pattern = [0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17]
    barred = {32 * block + i for block in pattern for i in range(32)} | set(range(416))
    best = [bit for bit in polar_sequence(1024)[::-1] if bit not in barred][:276]
    assert polar_5g.uplink_tables(265, 640, True).info.tolist() == sorted(best)
    design = helpers.polar(4, 640, [0.2], [265], 20, list_size=1, version=2)
    assert sbps.simulate(design, max_blocks=200)[0].block_errors == 0
    assert helpers.polar(4, 640, [0.2], [265], 20, list_size=1, whiten=False) == design


@given(st.integers(18, 1088), st.floats(0, 1), st.sampled_from([1, 5, 8, 33]), st.booleans())
def test_extreme_logits(n, share, size, adaptive):
    code = sbps.PolarCode(12 + int(share * (polar_5g.max_k(n) - 12)), n)
    payload = bits(2, 3, code.k)
    signs = 2.0 * code.encode(payload) - 1
    for scale in (8, 1e300, np.inf):
        np.testing.assert_array_equal(code.decode(scale * signs, size, adaptive), payload)
    for logits in (0 * signs, np.inf * (2.0 * bits(2, n) - 1)):
        assert set(np.unique(code.decode(logits, size, adaptive))) <= {0, 1}


def test_a_block_decodes_alike_in_any_batch():
    code = sbps.PolarCode(200, 500)
    logits = channel_logits(code, 2500, -0.5)[1]
    together = code.decode(logits)
    np.testing.assert_array_equal(together[2470:], [code.decode(row) for row in logits[2470:]])
    assert code.decode(logits[:0]).shape == (0, 200)


@pytest.mark.long
@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_the_decoders_use_vector_instructions_and_any_cpu_gives_the_same_bits(tmp_path):
    script = (
        "import numpy as np, sbps_sionna as s\n"
        "from sbps_sionna._codes.polar.decoder import _decode_lists\n"
        "logits = np.random.default_rng(0).normal(-2, 2, (40, 128))\n"
        "print(s.PolarCode(64, 128).decode(logits, 16).sum(axis=1).tolist())\n"
        "print(*_decode_lists.inspect_asm().values())"
    )
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    weights, assembly = python("-c", script, env=os.environ | settings).stdout.split("\n", 1)
    logits = np.random.default_rng(0).normal(-2, 2, (40, 128))
    assert weights == str(sbps.PolarCode(64, 128).decode(logits, 16).sum(axis=1).tolist())
    packed, scalar = (
        len(re.findall(rf"\b(?:min|max|mul|add){kind}\b", assembly)) for kind in ("ps", "ss")
    )
    assert packed > 10 * scalar


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sbps.PolarCode(11, 64), "from 12 to 53; got 11"),
        (lambda: sbps.PolarCode(1014, 1088), "from 12 to 1013; got 1014"),
        (lambda: sbps.PolarCode(100, 1089), "from 18 to 1088; got 1089"),
        (lambda: sbps.PolarCode(20, 64).decode(np.zeros(64), 129), "from 1 to 128; got 129"),
        (lambda: sbps.PolarCode(20, 64).decode(np.full(64, np.nan)), "got nan"),
        (lambda: sbps.PolarCode(20, 64).decode(np.zeros(63)), r"\(..., 64\); got \(63,\)"),
        (lambda: sbps.PolarCode(20, 64).decode(np.zeros(64, complex)), "real numbers"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
