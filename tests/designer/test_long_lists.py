"""Precoded joint links, from the designer."""

import functools
import re
import warnings

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna._designer import race, trials
from tests import helpers

REQUESTS = {
    "sphere": {"order": 16, "rate": 2.6, "n": 100, "p": [0.15]},
    "unshaped": {"order": 4, "rate": 1, "n": 64, "p": [0.5]},
    "coded sign": {"order": 4, "rate": 0.8, "n": 80, "matcher": "polar", "p": [0.2]},
    "two levels": {"order": 8, "rate": 1.5, "n": 48, "shaped_levels": 2, "channel": "rayleigh"},
    "given sets": {
        "order": 8,
        "n": 32,
        "p": [0.2],
        "code": [[15, 23, 27, 29, 30, 31], range(3, 32)],
    },
}


@functools.cache
def designed(name, **more):
    return sbps.design_link(**REQUESTS[name] | more, scheme="joint", list_size=200, bler=0.1)


@pytest.mark.long
@pytest.mark.parametrize(
    "name",
    [pytest.param(one, marks=[pytest.mark.long] * (one == "two levels")) for one in REQUESTS],
)
def test_it_has_power_1_meets_its_target_and_is_stored(name, tmp_path):
    design = designed(name)
    design.save(tmp_path / "link.json")
    loaded, bits = sbps.LinkDesign.load(tmp_path / "link.json"), helpers.bits(2000, design.k)
    x = sbps.transmit(design, bits)
    assert np.mean(x**2) == pytest.approx(1, abs=0.01) and design.to_dict()["crc"] == 0
    decided, ok = sbps.decode(loaded, helpers.point_logits(design, x[:50], 1e-4), True)
    assert ok.all() and (decided == bits[:50]).all()
    (point,) = sbps.simulate(loaded, max_errors=400, seed=7)
    assert 0.08 < point.bler < 0.125 and point.undetected_errors < point.block_errors / 20


@pytest.mark.long
def test_a_precoder_beats_a_crc_and_a_long_list_a_short_one():
    with_crc = designed("sphere", precoder=False)
    assert designed("sphere").snr_db < with_crc.snr_db - 0.15
    lists = [
        sbps.LinkDesign.from_dict(with_crc.to_dict() | {"list_size": n})
        for n in (32, 128, 129, 2000)
    ]
    bits = helpers.bits(3000, with_crc.k)
    y = helpers.noisy(sbps.transmit(with_crc, bits), with_crc.snr_db)
    no = 10 ** (-with_crc.snr_db / 10)
    short, narrow, wide, long = (
        (sbps.receive(one, y, no) != bits).any(axis=1).sum() for one in lists
    )
    assert long < 0.8 * wide < 0.8 * short and wide == pytest.approx(narrow, rel=0.05)


@pytest.mark.long
def test_erased_and_empty_input():
    design = designed("coded sign")
    assert not sbps.receive(design, np.zeros((2, design.n)), np.inf, True)[1].any()
    assert sbps.receive(design, np.zeros((0, design.n)), 1).shape == (0, design.k)


def test_the_limits_are_named():
    with pytest.raises(ValueError, match="list_size must be an integer from 1 to 8192; got 8193"):
        sbps.design_link(16, rate=2, scheme="joint", list_size=8193)
    with pytest.raises(
        ValueError, match="list_size, for n = 9000, must be an integer from 1 to 2048"
    ):
        sbps.design_link(16, rate=2, n=9000, scheme="joint", list_size=4096)
    with pytest.raises(ValueError, match="list_size must be an integer from 1 to 128"):
        sbps.design_link(16, rate=2, list_size=256)
    with pytest.raises(ValueError, match="precoder is for the scheme 'joint'"):
        sbps.design_link(16, rate=2, precoder=True)


@pytest.mark.long
def test_a_short_block_comes_within_a_fifth_of_a_db():
    design = sbps.design_link(None, rate=2.625, n=128, scheme="joint", list_size=2048)
    snr_db = sbps.finite_length_snr_db(2.625, 128, 1e-2) + 0.2
    assert sbps.simulate(design, snr_db, max_errors=2000)[0].bler_interval[1] < 1e-2


def test_a_deep_target_says_first_how_long_it_will_take():
    message = r"of 1e-07 simulates about 4e\+09 blocks.*about .*\d:\d\d:\d\d"
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match=message):
        sbps.design_link(8, rate=2, n=64, bler=1e-7, p=[0.2])


@pytest.mark.long
@pytest.mark.parametrize("n", [32, 128])
def test_a_deep_design_simulates_about_the_blocks_that_it_announced(monkeypatch, n):
    # A target of 2e-4 is made to count as deep, and gets none of the effort that is cheap there.
    monkeypatch.setattr(race, "DEEP", 4e-4)
    monkeypatch.setattr(race, "_BUDGET_SYMBOLS", 0)
    monkeypatch.setattr(trials, "_CHEAP_SYMBOLS", 0)
    run_point, blocks = trials.run_point, []

    def counted(*args, **options):
        result = run_point(*args, **options)
        blocks.append(result[0].blocks)
        return result

    monkeypatch.setattr(trials, "run_point", counted)
    with pytest.warns(UserWarning, match="simulates about") as caught:
        sbps.design_link(4, rate=1, n=n, bler=2e-4)
    announced = float(re.search(r"about (\S+) blocks", str(caught[0].message))[1])
    assert announced / 2.5 < sum(blocks) < announced * 2.5
