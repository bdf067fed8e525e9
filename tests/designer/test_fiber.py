"""Designs for a fibre, and for a given code rate."""

import pytest

import sbps_sionna as sbps
from sbps_sionna.channels import Fiber
from tests.fiber import SPAN

SMALL = {"n": 256, "bler": 0.1, "scheme": "pas"}


def error_rates(design, *offsets_db):
    powers = [design.launch_dbm + one for one in offsets_db]
    return [point.bler for point in sbps.simulate(design, launch_dbm=powers, max_errors=400)]


@pytest.mark.long
@pytest.mark.parametrize(
    "fiber", [SPAN, Fiber(4, 100, baud=32e9, channels=3)], ids=["solved", "modelled"]
)
def test_it_finds_the_link_and_the_power_that_carry_the_most(fiber, tmp_path):
    """0.06 dB, twice the designer's tolerance, is a quarter of this error rate."""
    sbps.design_link(16 if fiber.spans > 1 else 8, channel=fiber, **SMALL).save(
        tmp_path / "link.json"
    )
    design = sbps.LinkDesign.load(tmp_path / "link.json")
    below, there, above = error_rates(design, -1.2, 0, 1.2)
    assert there == pytest.approx(0.1, rel=0.35) and there < min(below, above)
    with pytest.raises(ValueError, match="no launch power on this fibre"):
        sbps.design_link(design.order, rate=design.rate + 0.12, channel=fiber, **SMALL)


@pytest.mark.long
@pytest.mark.parametrize("target", [{"rate": 1.7}, {"launch_dbm": 13}])
def test_it_meets_the_target_at_a_rate_or_a_power(target):
    design = sbps.design_link(8, channel=SPAN, **SMALL, **target)
    assert error_rates(design, 0) == [pytest.approx(0.1, rel=0.35)]
    assert (
        design.launch_dbm == pytest.approx(13, abs=1e-3)
        if "launch_dbm" in target
        else design.launch_dbm < 8
    )


@pytest.mark.parametrize(
    ("options", "scheme", "code_rate"),
    [
        ({"overhead": 0.2, "rate": 2.5}, "pas", 5 / 6),
        ({"code_rate": 0.6, "snr_db": 14}, "pas", 0.6),
        ({"code_rate": 0.75, "p": [0.5]}, "ldpc", 0.75),
        ({"code_rate": 0.85, "steps": 2, "rate": 2.9}, "ldpc", 0.85),
    ],
)
def test_a_code_rate_is_kept(options, scheme, code_rate):
    design = sbps.design_link(16, n=256, bler=0.2, **options)
    assert (design.scheme, design.to_dict()["code_bits"]) == (scheme, round(1024 * code_rate))
    assert design.rate == pytest.approx(options.get("rate", design.rate), abs=1 / 256)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"overhead": 20}, r"such as 0\.2 for 20%"),
        ({"code_rate": 0.99}, "code_rate must be from"),
        ({"code_rate": 0.8, "overhead": 0.2}, "got code_rate and overhead"),
        ({"code_rate": 0.8, "scheme": "polar"}, "for the schemes 'ldpc' and 'pas'"),
        ({"code_rate": 0.6, "pmf": [0.05, 0.1, 0.15, 0.2, 0.2, 0.15, 0.1, 0.05]}, r"above 0\.667"),
    ],
)
def test_a_code_rate_that_cannot_be_had_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sbps.design_link(8, n=256, **options)


@pytest.mark.long
def test_a_target_that_is_too_costly_to_count_is_still_met(monkeypatch):
    """In Gaussian noise of the same power this link would be chosen for four times the errors."""
    monkeypatch.setattr("sbps_sionna._designer.fiber._FEWEST_ERRORS", 10**6)
    fiber = Fiber(2, 120, baud=32e9, channels=3, spacing=50e9)
    design = sbps.design_link(16, channel=fiber, scheme="pas")
    assert 0.002 < sbps.simulate(design, max_errors=40)[0].bler < 0.02
