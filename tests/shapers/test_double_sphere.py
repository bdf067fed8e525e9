"""Sphere shaping of two levels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import entr, softmax

import sbps_sionna as sbps
from sbps_sionna._designer.request import Request
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.media import resolve_medium
from sbps_sionna._links.scheme import schemes
from sbps_sionna._shapers.double_sphere import DoubleSphere
from tests import helpers


@given(st.sampled_from([8, 16, 64, 256]), st.integers(32, 90), st.floats(0.02, 1.9), st.booleans())
def test_it_is_invertible_for_any_lower_bits(order, n, rate, is_constant):
    shaper, rng = DoubleSphere(order, n, max(int(rate * n), 1)), np.random.default_rng(n)
    lower = rng.integers(0, 1 if is_constant else order // 4, (9, n)).astype(np.uint8)
    bits = helpers.bits(9, shaper.k)
    np.testing.assert_array_equal(shaper.deshape_rows(lower, shaper.shape_rows(lower, bits)), bits)


def test_its_energy_is_that_of_the_best_source_with_uniform_lower_bits():
    """A sphere of 2048 symbols loses about 0.003 bit, which is 0.02 dB."""
    shaper, energies = DoubleSphere(32, 2048, 2048), np.arange(-31, 32, 2.0).reshape(4, 8) ** 2

    def best(slope):
        return softmax(-slope * energies, axis=0)

    slope = brentq(lambda one: entr(best(one)).sum() / 8 - np.log(2), 1e-4, 1)
    excess_db = 10 * np.log10(
        shaper.sent_pmf() @ energies.ravel() / (best(slope) * energies).mean() / 4
    )
    assert 0 < excess_db < 0.04
    np.testing.assert_allclose(shaper.outline().pmf(), shaper.sent_pmf(), atol=1e-3)


@pytest.mark.parametrize("scheme", ["polar", "joint"])
def test_a_link_on_it_meets_its_target_and_is_stored_and_traced(scheme):
    design = sbps.design_link(16, rate=2.6, n=100, bler=0.1, scheme=scheme, matcher="sphere2")
    loaded, bits = sbps.LinkDesign.from_dict(design.to_dict()), helpers.bits(4, design.k)
    assert loaded == design and design.k == 260
    assert 0.08 < sbps.simulate(loaded, max_errors=600, seed=7)[0].bler < 0.125
    np.testing.assert_array_equal(sbps.receive(loaded, sbps.transmit(design, bits), 1e-4), bits)
    assert sbps.trace(design, bits)["shaper_choices"].max() == 3


@pytest.mark.parametrize(
    ("n", "choices", "is_tried"),
    [
        (4096, {}, True),
        (2048, {}, False),
        (4096, {"precoder": False}, False),
        (4096, {"steps": 2}, False),
    ],
)
def test_long_precoded_links_try_it_unless_the_shaper_is_given(n, choices, is_tried):
    goal = Goal(None, 5 * n // 2, n, 0.01, 256, resolve_medium(n, False, None, None))
    models = Request(goal, schemes()["joint"], 32, Choices(**choices)).all_models()
    assert any(model.coded == 3 for model in models) == is_tried


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 4, "rate": 1}, "order, for 'sphere2', must be .*8.*got 4"),
        ({"p": [0.2]}, "p and steps must be left out"),
        ({"matcher_length": 32}, "shapes a whole block"),
        ({"scheme": "ldpc"}, "got 'sphere2'"),
    ],
)
def test_what_it_cannot_do_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sbps.design_link(**{"order": 16, "rate": 2.6, "n": 64, "matcher": "sphere2"} | options)
