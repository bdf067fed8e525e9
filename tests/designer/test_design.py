import math

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna._codes.polar import density
from tests.helpers import noisy


def assert_on_target(design):
    """0.15 dB changes these error rates by at least four of their standard errors."""
    errors = 1500 if design.bler == 0.1 else 400
    snrs = design.snr_db + np.array([-0.15, 0.15])
    low, high = sbps.simulate(
        design, snrs, max_errors=errors, max_blocks=math.ceil(errors / design.bler), seed=7
    )
    assert low.bler > design.bler > high.bler


@pytest.mark.long
@pytest.mark.parametrize(
    ("order", "options"),
    [
        (4, {"rate": 0.7, "n": 128, "bler": 0.1}),
        (8, {"rate": 2, "n": 128, "bler": 1e-3, "steps": 2}),
        (256, {"snr_db": 40, "n": 200, "list_size": 1}),
        (32, {"rate": 2.45, "n": 100, "p": [0, 0.3], "matcher": "sphere"}),
        (16, {"rate": 2.5, "n": 256, "matcher": "ideal"}),
        (64, {"rate": 4, "n": 2200, "bler": 0.1, "steps": 4}),
        (None, {"rate": 0.5, "n": 128, "scheme": "joint"}),
        (None, {"rate": 6, "n": 100, "scheme": "joint", "bler": 0.1}),
        (16, {"snr_db": 17, "n": 128, "scheme": "ldpc", "bler": 0.1}),
        (
            16,
            {
                "rate": 2.9,
                "n": 128,
                "scheme": "ldpc",
                "bler": 0.1,
                "channel": "rayleigh",
                "steps": 2,
            },
        ),
        (16, {"rate": 2.9, "n": 128, "scheme": "pas", "bler": 0.1, "matcher": "ess"}),
        (8, {"snr_db": 14, "n": 256, "scheme": "pas", "bler": 0.1, "matcher": "product"}),
        (8, {"rate": 0.5, "n": 128, "scheme": "pas", "bler": 0.1, "matcher": "ess"}),
    ],
    ids=str,
)
def test_designs_hit_their_target(order, options):
    design = sbps.design_link(order, **options)
    if "snr_db" in options:
        assert design.snr_db == options["snr_db"]
    elif design.matcher == "ideal":
        assert 0 <= design.rate - options["rate"] < 2 / design.n
    else:
        assert design.k == math.ceil(round(options["rate"] * design.n, 6))
    assert_on_target(design)


@pytest.mark.parametrize(("p", "snr_db"), [([0.04, 0.24], 17), ([0.5], 18)])
def test_the_papers_link_and_its_baseline(p, snr_db):
    design = sbps.design_link(32, snr_db=snr_db, p=p)
    assert design.rate >= 2.60 and design.shaping.p == tuple(p)
    assert_on_target(design)


@pytest.mark.long
def test_the_joint_scheme_comes_within_0_6_db_of_the_limit():
    design = sbps.design_link(32, rate=2.625, scheme="joint", matcher="sphere", list_size=32)
    assert design.k == 2688
    assert sbps.simulate(design, 16.72, max_errors=200, seed=7)[0].bler < 1e-2


@pytest.mark.long
def test_the_ldpc_schemes_at_2_9_bits():
    shannon = 10 * np.log10(2**5.8 - 1)
    cases = [("ldpc", {"steps": 2}, shannon + 1.32), ("pas", {}, shannon + 1.47)]
    for scheme, options, snr_db in cases:
        design = sbps.design_link(16, rate=2.9, scheme=scheme, **options)
        assert sbps.simulate(design, snr_db, seed=7)[0].bler < 1e-2
    uniform = sbps.design_link(16, rate=2.9, scheme="ldpc", p=[0.5])
    assert sbps.simulate(uniform, shannon + 1.32 + 0.9, seed=7)[0].bler > 1e-2


def test_designing_is_deterministic_on_any_number_of_cores(monkeypatch):
    first = sbps.design_link(np.int64(8), rate=np.float32(2), n=64, bler=0.1)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert sbps.design_link(8, rate=2, n=64, bler=0.1) == first


def test_a_link_that_cannot_use_the_snr_states_the_one_that_it_needs():
    design = sbps.design_link(4, snr_db=40, n=128, bler=0.1)
    assert (design.rate, design.matcher, design.snr_db < 20) == (2, None, True)
    assert_on_target(design)


@pytest.mark.long
@pytest.mark.parametrize(("n", "bler", "snr_db"), [(50, 0.5, -6.8), (33, 0.3, -2.5)])
def test_a_shallow_curve_is_on_target_too(n, bler, snr_db):
    design = sbps.design_link(256, snr_db=snr_db, n=n, bler=bler, matcher="sphere")
    low, high = sbps.simulate(design, design.snr_db + np.array([-0.15, 0.15]), max_errors=30_000)
    assert low.bler > bler > high.bler


def test_the_ldpc_designer_drops_to_one_step_where_it_must():
    assert sbps.design_link(8, rate=1.1, n=128, bler=0.1, scheme="ldpc").shaping.steps == 1


def test_density_evolution_against_genie_aided_decoding():
    llrs = 2 * noisy(np.ones((40_000, 1, 16)), 0).astype(float)
    while llrs.shape[2] > 1:
        a, b = np.split(llrs, 2, axis=2)
        llrs = np.stack([np.logaddexp(0, a + b) - np.logaddexp(a, b), a + b], 2).reshape(
            40_000, -1, a.shape[2]
        )
    model = density.error_rate(density.bit_channels(np.full(16, 2.0)))
    np.testing.assert_allclose(model, (llrs[..., 0] < 0).mean(axis=0), rtol=0.15, atol=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("order", "options", "message"),
    [
        (24, {"snr_db": 17}, "got 24"),
        (32, {}, "exactly one of snr_db and rate"),
        (32, {"rate": 4.6, "p": [0.04, 0.24]}, r"from 0.50781 to 4.50781.*entropy.*got 4.6006"),
        (None, {"rate": 5000}, "nearest design has rate 8"),
        (32, {"rate": -1}, "rate must be a finite number above 0; got -1"),
        (32, {"snr_db": 0, "p": [0.04, 0.24]}, "nearest needs about"),
        (32, {"snr_db": 17, "steps": 3}, "from 1 to 8 for 32-ASK; got 3"),
        (32, {"snr_db": 17, "steps": 4, "p": [0.1, 0.2]}, r"len\(p\) = 2"),
        (32, {"snr_db": 17, "n": 20_000}, "from 32 to 16384; got 20000"),
        (256, {"snr_db": 40, "n": 32, "steps": 64}, "with 64 sources, must be"),
        (32, {"snr_db": 17, "bler": 0}, "bler must be"),
        (32, {"snr_db": 17, "list_size": 256}, "from 1 to 128; got 256"),
        (32, {"snr_db": 17, "scheme": "turbo"}, "got 'turbo'"),
        (
            32,
            {"snr_db": 17, "matcher": "ccdm"},
            "'polar', 'sphere', 'sphere2'(, 'test .+')*, 'trellis'; got 'ccdm'",
        ),
        (32, {"snr_db": 17, "scheme": "pas", "p": [0.1]}, "for the sign-bit schemes"),
        (8, {"rate": 2, "n": 32, "scheme": "pas"}, "parity does not fit"),
    ],
)
def test_bad_or_impossible_requests(order, options, message):
    with pytest.raises(ValueError, match=message):
        sbps.design_link(order, **options)
