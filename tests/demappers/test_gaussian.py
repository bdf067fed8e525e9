"""The Gaussian demapper and the rounding of logits, as a user calls them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import log_softmax, logsumexp

import sbps_sionna as sbps
from sbps_sionna.demappers import Gaussian, Rounded
from tests import helpers

CONSTELLATIONS = helpers.constellations()


def observed(own, snr_db, faded):
    """Two blocks of random points, and the textbook's log posteriors."""
    rng, no = np.random.default_rng(0), 0.1 ** (snr_db / 10)
    x = rng.choice(own.points, (2, 21), p=own.pmf)
    h = helpers.noise(rng, x) if faded else np.ones(x.shape)
    y = h * x + no**0.5 * helpers.noise(rng, x)
    distances = abs(y[..., None] - h[..., None] * own.points) ** 2
    exact = log_softmax(np.log(own.pmf) - distances * own.dimension / (2 * no), axis=-1)
    return sbps.Observation(y, no, h if faded else None), exact


@given(st.sampled_from(list(CONSTELLATIONS)), st.floats(-10, 30), st.booleans())
def test_against_the_formula(name, snr_db, faded):
    own = CONSTELLATIONS[name]
    observation, exact = observed(own, snr_db, faded)
    np.testing.assert_allclose(Gaussian()(observation, own), exact, 1e-4, 2e-3)
    bits = Gaussian("bits")(observation, own).clip(-60, 60)
    np.testing.assert_allclose(bits, helpers.bit_logits(own, exact).clip(-60, 60), 1e-4, 2e-3)


def test_complex_symbols_of_an_ask_are_pairs_of_real_ones():
    ask, square = sbps.Constellation([-3, -1, 1, 3]), sbps.Constellation.qam(16)
    observation, exact = observed(square, 12, True)
    logits = Gaussian()(observation, ask).reshape(2, 21, 2, 4)
    for i, part in enumerate((square.points.real, square.points.imag)):
        has = np.isclose(part * 2**0.5, ask.points[:, None])
        np.testing.assert_allclose(
            logits[:, :, i], logsumexp(exact[..., None, :], -1, has), atol=1e-3
        )


def test_an_erased_symbol_has_the_prior():
    own = CONSTELLATIONS["shaped cross"]
    y, ones = np.array([[np.nan, 1j]]), own.pmf @ own.labels
    for observation in (
        sbps.Observation(y, np.array([[np.inf, 1]])),
        sbps.Observation(y, 1, [[0, 1]]),
    ):
        np.testing.assert_allclose(Gaussian()(observation, own)[0, 0], np.log(own.pmf), atol=1e-6)
        bits = Gaussian("bits")(observation, own)[0, 0]
        np.testing.assert_allclose(bits, np.log(ones / (1 - ones)), atol=1e-5)


@pytest.mark.parametrize("name", ["apsk", "lopsided"])
def test_rounded_logits_are_the_nearest_steps(name):
    own = CONSTELLATIONS[name]
    observation, exact = observed(own, 8, False)
    rounded, wanted = Rounded(4, 0.5)(observation, own), helpers.bit_logits(own, exact)
    assert set(rounded.ravel() * 2) <= set(range(-7, 8))
    assert abs(rounded - wanted.clip(-3.5, 3.5)).max() <= 0.251


def test_rounding_as_a_part_is_logit_bits():
    design, limits = helpers.every_scheme()["ldpc"], {"max_errors": None, "max_blocks": 300}
    part = sbps.simulate(design, 17, demapper=Rounded(2), **limits)
    assert part == sbps.simulate(design, 17, logit_bits=2, **limits)
    assert part[0].block_errors > sbps.simulate(design, 17, **limits)[0].block_errors


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda own: Gaussian("llr"), "logits_of must be one of 'points', 'bits'"),
        (lambda own: Gaussian()(sbps.Observation([np.nan * 1j], 1), own), "got nan"),
        (lambda own: Gaussian()(sbps.Observation([1j], -1), own), "got -1"),
        (lambda own: Gaussian()(sbps.Observation([1.0, 2, 3], 1), own), "even"),
        (lambda own: Rounded(1), "from 2 to 16; got 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(CONSTELLATIONS["apsk"])
