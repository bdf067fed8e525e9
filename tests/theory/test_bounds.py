"""Shannon's bounds against published values, other formulas and a simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import betainc, betaln

import sbps_sionna as sbps
from sbps_sionna._theory.bounds import finite_length_bler
from tests import helpers


def test_the_converse_has_its_known_values():
    assert sbps.finite_length_snr_db(1, 64, 1e-2, "converse") == pytest.approx(6.391, abs=1e-3)
    assert sbps.finite_length_snr_db([2.625], 128, 1e-2, "converse") == pytest.approx(
        [16.766], abs=1e-3
    )


def by_angle(rate, n, snr_db, method):
    """On a grid of angles, with the density of the noise's angle from one integral over length."""
    angles = np.linspace(1e-9, np.pi / 2, 40_001)
    radii = np.sqrt(n * (1 + 10 ** (snr_db / 10))) + np.linspace(-16, 16, 129)[:, None]
    radii, length = radii[radii > 0][:, None], np.sqrt(n * 10 ** (snr_db / 10))
    log_sphere = (n - 2) * np.log(np.sin(angles))
    exponents = (n - 1) * np.log(radii) - radii**2 / 2 + radii * length * np.cos(angles)
    density = np.logaddexp.reduce(exponents, axis=0) + log_sphere
    density = np.exp(density - np.logaddexp.reduce(density))
    step, whole = angles[1] - angles[0], betaln((n - 1) / 2, 0.5)
    slope = (n - 2) / np.tan(angles) * step  # the sum of a geometric series, against its integral
    caps = np.logaddexp.accumulate(log_sphere) + np.log(step * -np.expm1(-slope) / slope) - whole
    words = caps + rate * n * np.log(2)
    return density @ (words > 0 if method == "converse" else np.exp(np.minimum(words, 0)))


@pytest.mark.long
@pytest.mark.parametrize("method", ["converse", "achievability"])
@pytest.mark.parametrize(
    ("rate", "n", "bler"),
    [(0.5, 32, 1e-9), (4, 32, 1e-3), (0.1, 300, 1e-6), (2.625, 1024, 1e-9), (1, 16_384, 1e-9)],
)
def test_both_bounds_are_right_to_a_hundredth_of_a_db(rate, n, bler, method):
    snr_db = sbps.finite_length_snr_db(rate, n, bler, method)
    assert (
        by_angle(rate, n, snr_db + 0.01, method) < bler < by_angle(rate, n, snr_db - 0.01, method)
    )


def test_the_union_bound_against_drawn_noise():
    n, rate, snr_db = 32, 0.25, -1.0
    y = np.random.default_rng(0).standard_normal((400_000, n))
    y[:, 0] += np.sqrt(n * 10 ** (snr_db / 10))
    cap = betainc((n - 1) / 2, 0.5, 1 - y[:, 0] ** 2 / (y**2).sum(axis=1)) / 2
    terms = np.minimum((2 ** (rate * n) - 1) * np.where(y[:, 0] > 0, cap, 1), 1)
    spread = helpers.SIGMAS * terms.std() / len(terms) ** 0.5
    assert finite_length_bler(rate, n, snr_db, "achievability") == pytest.approx(
        terms.mean(), abs=spread
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.1, 8), st.integers(32, 16_384), st.floats(-9, -1))
def test_the_converse_lies_below_achievability_and_close_to_it_in_long_blocks(rate, n, exponent):
    low, high = (
        sbps.finite_length_snr_db(rate, n, 10**exponent, m) for m in ("converse", "achievability")
    )
    assert low < high < low + 0.5 or (low < high and n * min(rate, 1) < 200)


def test_refusals():
    with pytest.raises(ValueError, match="method must be one of 'normal', 'converse'"):
        sbps.finite_length_snr_db(1, 64, 0.1, "rcu")
    with pytest.raises(ValueError, match="at least 2 bits for a bound"):
        sbps.finite_length_snr_db(0.01, 64, 0.1, "converse")
