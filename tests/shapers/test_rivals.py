"""The polar and the trellis shaper: invertible, frugal, and whole links."""

import itertools
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbps_sionna as sbps
from experiments.rival_shapers import energy_db, ideal_source, polar_shaper
from sbps_sionna._constellations.shaping import ask_points, candidate_points
from sbps_sionna._shapers.base import Wanted, uniform_lower
from sbps_sionna._shapers.polar import PolarShaper
from sbps_sionna._shapers.trellis import GENERATORS
from tests import helpers
from tests.helpers import bits


def assert_invertible(shaper):
    lower = uniform_lower(shaper, 19 * shaper.n)
    payload = bits(len(lower), shaper.k)
    payload[0], payload[1], lower[2] = 0, 1, 0
    choices = shaper.shape_rows(lower, payload)
    np.testing.assert_array_equal(shaper.deshape_rows(lower, choices), payload)
    np.testing.assert_array_equal(shaper.shape_rows(lower[5:6], payload[5:6]), choices[5:6])
    return choices


@given(st.sampled_from([8, 16, 256]), st.integers(32, 300), st.integers(1, 2), st.integers(0, 56))
def test_the_polar_shaper_is_invertible_and_its_choices_are_code_words(order, n, levels, place):
    wanted = Wanted(order, n, ask_points(order), shaped_levels=levels)
    shaper = next(itertools.islice(PolarShaper.candidates(wanted), place, None))
    assert_invertible(shaper)
    if min(shaper._level_bits) > 14:
        ranking = np.array([*shaper.level_codes[0].positions, *shaper.level_codes[0].spare])
        coded = shaper.outline().protection.make([(np.sort(ranking)[::-1], 3, 11)] * levels)
        choices = assert_invertible(coded)
        assert coded.k == shaper.k - 14 * levels
        for level, code in enumerate(coded.codes):
            decided = code.decide_rows(np.float32(8) * (choices >> level & 1) - np.float32(4))
            assert decided.ok.all() and (decided.words == choices >> level & 1).all()


def test_the_polar_shapers_energy_is_within_a_tenth_of_a_db_of_the_ideal_source():
    best, paper = ideal_source(32, 520 / 1024, 8), sbps.Shaping(32, [0.04, 0.24])
    assert 0 < energy_db(polar_shaper(best, 520, 32), best.energy, 2**20) < 0.1
    (stepwise,) = PolarShaper.candidates(Wanted(32, 1024, paper.points, paper.p, 2, list_size=32))
    assert stepwise.k == 520 and energy_db(stepwise, paper.energy, 2**20) < 0.1


@given(st.sampled_from([4, 32]), st.integers(2, 200), st.sampled_from(list(GENERATORS)))
def test_the_trellis_shaper_is_invertible(order, n, states):
    assert_invertible(sbps.TrellisShaper(order, n, states))


@pytest.mark.parametrize("states", [4, 8, 64])
def test_viterbi_finds_the_least_energy_of_all_sequences_with_the_syndrome(states):
    shaper = sbps.TrellisShaper(16, 12, states)
    every = np.arange(4096)[:, None] >> np.arange(12) & 1
    syndromes = shaper.deshape_rows(None, every.astype(np.uint8))
    lower, payload = uniform_lower(shaper, 30 * 12), bits(30, 6)
    energies = ask_points(16)[candidate_points(16)] ** 2
    for values, own, chosen in zip(lower, payload, shaper.shape_rows(lower, payload), strict=True):
        coset = every[(syndromes == own).all(axis=1)]
        assert len(coset) == 64
        assert energies[values, chosen].sum() == energies[values, coset].sum(axis=1).min()


@pytest.mark.parametrize(("states", "least_db"), [(4, 0.93), (8, 1.02)])
def test_the_gain_of_trellis_shaping(states, least_db):
    assert -energy_db(sbps.TrellisShaper(256, 1024, states), (2**15 - 1) / 3) > least_db


@pytest.mark.long
@pytest.mark.parametrize("name", helpers.RIVALS)
def test_a_link_is_stored_corrects_errors_and_has_unit_power(name):
    design = helpers.rival(name)
    assert sbps.LinkDesign.from_dict(design.to_dict()) == design
    payload = bits(400, design.k)
    x = sbps.transmit(design, payload)
    decided, ok = sbps.receive(design, x, 1e-4, return_status=True)
    assert ok.all() and (decided == payload).all()
    powers = np.mean(x.astype(float) ** 2, axis=1)
    assert abs(powers.mean() - 1) < helpers.SIGMAS * powers.std() / 20
    assert 0.13 < sbps.simulate(design, max_errors=300)[0].bler < 0.28


FADING = {"rate": 2.5, "n": 256, "bler": 0.03, "scheme": "joint", "channel": "rayleigh"}


@pytest.mark.long
def test_under_fading_an_open_request_gets_a_coded_sign_and_an_uncoded_one_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        free, plain = (sbps.design_link(16, p=p, **FADING) for p in (None, [0.5]))
        assert sbps.design_link(16, rate=2.5, n=64, bler=0.2).matcher == "switch"
    assert "shaped and coded" in free.levels[-1].coding and free.snr_db < plain.snr_db
    with pytest.warns(UserWarning, match=r"uncoded sign costs this link about \d+ dB"):
        uncoded = sbps.design_link(16, matcher="switch", p=[0.1, 0.3], **FADING)
    assert uncoded.snr_db > free.snr_db + 1


@pytest.mark.long
@pytest.mark.parametrize(
    "own",
    [
        {"scheme": "polar", "p": [0.1, 0.3]},
        pytest.param({"p": [0.1, 0.3], "matcher_length": 16}, marks=pytest.mark.long),
        pytest.param({"steps": 2}, marks=pytest.mark.long),
    ],
    ids=str,
)
def test_under_fading_the_sign_is_coded_beside_p_or_steps_too(own):
    request = FADING | {"n": 128, "bler": 0.05} | own
    asked = sbps.design_link(16, **request | {"matcher": "polar", "matcher_length": None})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        design = sbps.design_link(16, **request)
    assert "shaped and coded" in design.levels[-1].coding and design.snr_db < asked.snr_db + 0.3
    assert design.shaping.steps == 2
    np.testing.assert_allclose(design.shaping.p, own.get("p", design.shaping.p))


def test_without_fading_p_gives_the_papers_link_even_where_its_sign_fails():
    with pytest.warns(UserWarning, match="uncoded sign"):
        design = sbps.design_link(8, rate=0.9, n=128, bler=0.05, p=[0.1, 0.3])
    assert design.levels[-1].coding == "shaped, uncoded (switch)"


@pytest.mark.long
def test_the_joint_link_beats_the_unshaped_one_under_fading_and_has_no_floor():
    request = FADING | {"rate": 2.9, "n": 1024, "bler": 0.01}
    shaped, plain = (
        sbps.design_link(16, **request, **own) for own in ({"matcher": "polar"}, {"p": [0.5]})
    )
    assert shaped.snr_db < plain.snr_db - 0.3
    (deep,) = sbps.simulate(shaped, shaped.snr_db + 1.8, max_errors=None, max_blocks=200_000)
    assert deep.bler_interval[1] < 1e-4


@dataclass(frozen=True)
class Twice(sbps.abc.Code):
    k: int
    n: int

    def encode_rows(self, bits):
        return np.tile(bits, 2)

    def decode_rows(self, logits):
        return logits[:, : self.k] + logits[:, self.k :] > 0, np.ones(len(logits), bool)


@dataclass(frozen=True)
class Repeating(sbps.abc.Shaper):
    """A user's shaper of two levels, each a word of a repetition code."""

    order: int = 8
    n: int = 32
    k: int = 32
    shaped_levels = 2
    codes = (Twice(16, 32), Twice(16, 32))

    def shape_rows(self, lower, bits):
        return np.tile(bits[:, :16] + 2 * bits[:, 16:], 2)

    def deshape_rows(self, lower, outer):
        return np.hstack([outer[:, :16] & 1, outer[:, :16] >> 1])


@dataclass(frozen=True)
class Dense(sbps.abc.Shaper):
    """Two levels that carry more than a bit a symbol."""

    order, n, k, shaped_levels = 8, 32, 40, 2

    def shape_rows(self, lower, bits):
        return bits[:, :32] + 2 * np.pad(bits[:, 32:], ((0, 0), (0, 24)))

    def deshape_rows(self, lower, outer):
        return np.hstack([outer & 1, outer[:, :8] >> 1])


def test_a_users_two_levels_may_carry_up_to_two_bits_a_symbol():
    with pytest.warns(match="the uncoded sign costs"):
        design = sbps.design_link(8, k=80 + 20, n=64, bler=0.2, matcher=Dense())
    payload = bits(5, design.k)
    np.testing.assert_array_equal(sbps.receive(design, sbps.transmit(design, payload), 0), payload)


def test_a_users_shaper_may_have_two_levels_and_codes():
    design = sbps.design_link(8, k=64 + 20, n=64, bler=0.2, matcher=Repeating())
    payload = bits(5, design.k)
    labels = sbps.encode(design, payload)
    logits = 10.0 * (labels @ [1, 2, 4] == np.arange(8)[:, None, None]).transpose(1, 2, 0)
    logits[:, 3] = np.roll(logits[:, 3], 4, -1) / 4  # a wrong sign, which its twin outvotes
    np.testing.assert_array_equal(sbps.decode(design, logits), payload)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"matcher": "polar", "scheme": "ldpc"}, "matcher, for scheme 'ldpc'"),
        ({"matcher": Repeating(), "scheme": "ldpc"}, "is for the schemes 'polar' and 'joint'"),
        ({"shaped_levels": 2, "matcher": "switch"}, "shaped_levels=2 needs matcher='polar' or"),
        ({"shaped_levels": 2, "scheme": "pas"}, "for shaped polar and joint links"),
        ({"shaped_levels": 2, "p": [0.2]}, "must be left out with shaped_levels=2"),
        ({"shaped_levels": 3}, "shaped_levels must be"),
        ({"matcher": "trellis", "p": [0.2]}, "p and steps must be left out"),
        ({"matcher": "trellis", "matcher_length": 16}, "shapes a whole block"),
        ({"matcher": sbps.TrellisShaper(8, 100)}, "is for 100 symbols"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        sbps.design_link(8, rate=1.5, n=64, bler=0.2, **options)
