"""Sequence selection: it is invertible, sends the best candidate, and is charged for its index."""

import functools
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbps_sionna as sbps
from sbps_sionna._base import parts
from sbps_sionna._designer.index_words import Hearing, error_bound, index_words
from sbps_sionna._theory.fading import NO_FADES, RAYLEIGH
from sbps_sionna.channels.fiber.channel import transceiver_of
from sbps_sionna.channels.fiber.stretches import nonlinear_noise
from tests import fiber, helpers
from tests.links.test_specification import splitmix

WORDS = [[1, 1], [1, 6], [6, 1], [6, 6]]


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setitem(parts._REGISTERED, "cost", {})


def selected(name, cost="cp-ofdm", length=26):
    """A hand-made link inside a selection of four candidates."""
    document = helpers.every_scheme()[name].to_dict()
    del document["rate"]
    document["n"] += 2 * -(-document["n"] // (length - 2))
    words = (np.array(WORDS) + document["order"] // 2 - 4).tolist()
    field = {"cost": cost, "candidates": 4, "length": length, "index_words": words}
    return sbps.LinkDesign.from_dict(document | {"selection": field})


def jumps(symbols):
    return abs(np.diff(symbols)).sum(axis=1)


@functools.cache
def smooth():
    return sbps.design_link(
        8, rate=1.75, n=128, bler=0.2, p=[0.2], selection=sbps.Selection(jumps, 8, 64)
    )


@given(
    st.sampled_from(list(helpers.every_scheme())),
    st.sampled_from([16, 26, 34, 200]),
    st.integers(0, 9),
)
def test_every_scheme_gets_its_payload_back(name, length, seed):
    design = selected(name, length=length)
    bits = helpers.bits(3, design.k, seed=seed)
    x = sbps.transmit(design, bits)
    decided, ok = sbps.receive(design, x, 1e-3, return_status=True)
    assert (decided == bits).all() and ok.all() and x.shape == (3, design.n)
    assert design.rate == design.k / design.n < helpers.every_scheme()[name].rate
    assert sbps.LinkDesign.from_dict(design.to_dict()) == design


@pytest.mark.parametrize("name", ["polar", "pas ess"])
def test_logits_decode_as_symbols_do(name):
    design = selected(name)
    y = helpers.noisy(sbps.transmit(design, bits := helpers.bits(60, design.k)), design.snr_db)
    no = 10 ** (-design.snr_db / 10)
    expected, logits = sbps.receive(design, y, no), helpers.point_logits(design, y, no)
    right = (expected == bits).all(axis=1)
    assert right.sum() > 10
    kinds = [logits] + [helpers.bit_logits(design.constellation, logits)] * (name != "polar")
    for one in kinds:
        assert (sbps.decode(design, one)[right] == bits[right]).all(axis=1).mean() > 0.95
    assert (sbps.receive(design, y, np.full(y.shape, no))[right] == bits[right]).all(
        axis=1
    ).mean() > 0.95


def test_the_trace_shows_that_the_best_candidate_is_sent():
    design = smooth()
    stages = sbps.trace(design, bits := helpers.bits(5, design.k), sbps.transmit(design, bits))
    points, (count, heads) = design.constellation.points, stages["selection_words"].shape
    inner = design.constellation.map(stages["selection_input"])
    moved = inner[:, stages["selection_places"]] * (1 - 2.0 * stages["selection_negated"])
    index = np.broadcast_to(points[stages["selection_words"]][:, None], (5, count, 2, heads))
    candidates = np.concatenate([index, moved.reshape(5, count, 2, -1)], axis=3)
    costs = jumps(candidates.reshape(-1, 64)).reshape(5, count, 2)
    np.testing.assert_allclose(
        jumps(stages["symbols"].reshape(-1, 64)), costs.min(axis=1).ravel(), 1e-5
    )
    np.testing.assert_array_equal(stages["selection_decided_index"], stages["selection_index"])
    assert (stages["selection_places"] // 16 == np.arange(inner.shape[1]) // 16).all()


def test_its_candidates_are_those_of_the_specification():
    design = selected("ldpc unshaped")
    stages = sbps.trace(design, helpers.counting_bits(design.k))
    for candidate in range(4):
        outputs = [splitmix(64 * candidate + t, 5) for t in range(64)]
        places = sorted(range(64), key=lambda t: (t // 24, t // 16, outputs[t] >> 32))
        assert stages["selection_places"][candidate].tolist() == places
        assert stages["selection_negated"][candidate].tolist() == [one % 2 for one in outputs]


def test_a_design_meets_its_target_at_unit_power_and_pays_for_its_index():
    design = smooth()
    (point,) = sbps.simulate(design, max_errors=500)
    assert (design.k, design.n) == (224, 128) and point.bler == pytest.approx(0.2, rel=0.25)
    assert np.mean(sbps.transmit(design, helpers.bits(2000, design.k)) ** 2) == pytest.approx(
        1, abs=0.02
    )
    assert sbps.simulate(design, harq="chase", max_blocks=300)[0].bler < 0.05
    plain = selected("ldpc unshaped")
    assert sbps.measure_channel(plain, 40, symbols=9000).achievable_rate == pytest.approx(
        3 * 64 / 70, abs=0.01
    )


def test_a_receiver_needs_no_cost_and_a_transmitter_the_same_one(tmp_path):
    smooth().save(tmp_path / "link.json")
    loaded, bits = sbps.LinkDesign.load(tmp_path / "link.json"), helpers.bits(4, smooth().k)
    x = sbps.transmit(smooth(), bits)
    assert loaded == smooth() and (sbps.receive(loaded, x, 1e-3) == bits).all()
    with pytest.raises(ValueError, match=r"put @sbps.register\('jumps'\) on that function$"):
        sbps.transmit(loaded, bits)
    sbps.register("jumps")(lambda symbols: -jumps(symbols))
    with pytest.raises(ValueError, match="the one of that name differs"):
        sbps.transmit(loaded, bits)
    sbps.register("jumps")(jumps)
    np.testing.assert_array_equal(sbps.transmit(loaded, bits), x)


@pytest.mark.parametrize(("fades", "snr_db"), [(NO_FADES, 9), (RAYLEIGH, 14)])
def test_the_bound_on_a_wrong_index_holds_and_is_near(fades, snr_db):
    own, hearing, rng = (
        sbps.Constellation(np.arange(-7, 8, 2)),
        Hearing(snr_db, fades, True),
        np.random.default_rng(0),
    )
    x = own.points[np.array(words := index_words(own, 16, 4, hearing))]
    sent = rng.integers(16, size=50_000)
    gains = (
        rng.exponential(size=(len(sent), 2)).repeat(2, 1) ** 0.5
        if fades is RAYLEIGH
        else np.ones((1, 4))
    )
    y = gains * x[sent] + rng.standard_normal((len(sent), 4)) * 10 ** (-snr_db / 20)
    wrong = np.mean(((y[:, None] - gains[:, None] * x) ** 2).sum(axis=2).argmin(axis=1) != sent)
    assert wrong < error_bound(own, words, hearing) < 3 * wrong and np.mean(x**2) <= 1 + 1e-9


def test_the_fibres_cost_ranks_stretches_as_the_plain_solver_does():
    x, (line, comb, *_) = fiber.symbols(8, 30, 256), transceiver_of(fiber.SPAN)
    sent = np.fft.fft(x.view("F").reshape(30, 64, 2).transpose(1, 2, 0) / 2**0.5, axis=0)
    (bins, pulse), spectrum = comb.pulse(64), np.zeros((256, 2, 30), complex)
    spectrum[bins] = 4 * sent[bins] * pulse[:, None, None]
    wave = fiber.plain_split_step(
        np.fft.ifft(spectrum, axis=0), 200e9, line, line.steps(55e9, 0.01), 0.005
    )
    back = pulse * np.exp(-1j * comb.dispersion(line, bins, 64) * 205) / 4
    received = np.zeros_like(sent, complex)
    np.add.at(received, bins, np.fft.fft(wave, axis=0)[bins] * back[:, None, None])
    gains = (sent.conj() * received).sum(axis=(0, 1)) / (abs(sent) ** 2).sum(axis=(0, 1))
    expected = (abs(received - gains * sent) ** 2).sum(axis=(0, 1)) / 64**2
    found = nonlinear_noise(fiber.SPAN, x)
    assert np.corrcoef(found, expected)[0, 1] > 0.99 and found.mean() == pytest.approx(
        expected.mean(), rel=0.15
    )


@pytest.mark.long
def test_on_the_single_span_it_beats_the_best_link_without():
    """That is a sphere of 16 to 32 symbols, with 9.71 bits. Each rate is good to 0.02."""
    shaping = {"scheme": "pas", "matcher": "ess", "matcher_length": 32, "channel": fiber.SPAN}
    design = sbps.design_link(
        8, launch_dbm=11.5, bler=0.1, selection=sbps.Selection(fiber.SPAN), **shaping
    )
    assert (
        4 * sbps.measure_channel(design, channel=fiber.SPAN, launch_dbm=11.5).achievable_rate
        > 9.71 + 0.08
    )


@pytest.mark.long
def test_with_dft_s_ofdm_it_gains_and_shaping_adds_to_that():
    def peak_snr_db(**options):
        design = sbps.nr.design_mcs(22, 8, **options)
        return design.snr_db + sbps.nr.peak_power(design, windows=10_000).exceeded(0.01)

    selection = sbps.Selection("dft-s-ofdm")
    plain = peak_snr_db(shaped=False, selection=selection)
    assert peak_snr_db(selection=selection) < plain < peak_snr_db(shaped=False) - 1.5


def design_with(selection, **options):
    return sbps.design_link(8, rate=1.5, n=128, bler=0.2, selection=selection, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sbps.Selection("ofdm"), "'cp-ofdm', 'dft-s-ofdm'; got 'ofdm'"),
        (lambda: sbps.Selection(3), "a function of symbols; got 3"),
        (lambda: sbps.Selection(jumps, 1), "candidates must be an integer from 2 to 256"),
        (lambda: sbps.Selection(fiber.SPAN, length=30), "a multiple of 4 here"),
        (lambda: design_with("cp-ofdm"), "must be a Selection"),
        (lambda: design_with(sbps.Selection(np.sum)), "must give 12 real numbers"),
        (lambda: design_with(sbps.Selection(lambda x: x[:, 0] * np.nan)), "got nan"),
        (lambda: design_with(sbps.Selection(jumps, 256, 16)), "give a larger length"),
        (lambda: design_with(sbps.Selection(jumps, length=63)), "the last of n = 128 has 2"),
        (
            lambda: sbps.nr.design_mcs(9, 1, layers=2, selection=sbps.Selection(jumps)),
            "several layers",
        ),
        (lambda: sbps.simulate(selected("ldpc"), harq="ir"), "without selection"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_refusal_counts_the_whole_block_and_names_a_rate_that_works():
    options = {"n": 192, "bler": 0.2, "p": [0.2], "selection": sbps.Selection(jumps, 8, 96)}
    with pytest.raises(ValueError, match=r"with n = 192,.* got 3\.2031") as refusal:
        sbps.design_link(8, rate=3.2, **options)
    nearest = float(re.search(r"nearest design has rate (\d\.\d+)", str(refusal.value))[1])
    assert sbps.design_link(8, rate=nearest, **options).rate == pytest.approx(nearest, abs=1e-4)
