"""Sweeps that stop or search, rounded logits, and the floor of the uncoded levels."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binomtest

import sbps_sionna as sbps
from tests import helpers


def test_a_sweep_stops_below_its_target():
    results = sbps.simulate(helpers.small(), [30, 12, 14, 16, 18, 20], stop_below=0.02)
    assert [point.snr_db for point in results] == [12, 14, 16]
    assert results[-2].bler >= 0.02 > results[-1].bler


@pytest.mark.long
@pytest.mark.parametrize("start", [-20, None, 60])
def test_a_search_finds_its_target_from_anywhere_and_resumes(start, tmp_path):
    design, options = helpers.small(), {"target_bler": 0.01, "out": tmp_path / "results.csv"}
    found = sbps.simulate(design, start, **options)
    grid = sbps.simulate(design, np.arange(15, 17.1, 0.25), max_errors=400, seed=1)
    spread = 2 * np.hypot(found.snr_error_at(0.01), grid.snr_error_at(0.01))
    assert found.snr_at(0.01) == pytest.approx(grid.snr_at(0.01), abs=spread)
    saved = options["out"].read_bytes()
    assert sbps.simulate(design, start, **options) == found and options["out"].read_bytes() == saved


def test_a_target_that_cannot_be_had_is_refused():
    def deaf(x, no, rng):
        return rng.standard_normal(x.shape)

    with pytest.raises(ValueError, match="The search ended at 80 dB"):
        sbps.simulate(helpers.small(), channel=deaf, target_bler=0.1)
    with pytest.raises(ValueError, match=r"max_blocks must be at least 1e\+07"):
        sbps.simulate(helpers.small(), target_bler=1e-6)


@pytest.mark.parametrize("name", ["polar", "joint", "ldpc"])
def test_few_bits_a_logit_cost_blocks_and_many_none(name, tmp_path):
    design = helpers.every_scheme()[name]
    options = {"max_errors": None, "max_blocks": 3000, "out": tmp_path / "results.csv"}
    exact, fine, coarse = (sbps.simulate(design, logit_bits=b, **options)[0] for b in (None, 12, 2))
    assert fine.block_errors == pytest.approx(exact.block_errors, abs=0.03 * exact.block_errors + 3)
    assert coarse.block_errors > 1.2 * exact.block_errors
    assert sbps.Results.load(options["out"])[2].demapper == "2 bits in steps of 2"


def test_the_floor_of_plain_ask_is_the_textbooks():
    design, snrs = helpers.polar(8, 64, [0.5], [64, 64, 64]), np.array([20, 26, 33])
    symbols = 2 * 7 / 8 * ndtr(-np.sqrt(10 ** (snrs / 10) / 21))
    np.testing.assert_allclose(design.uncoded_bler(snrs), -np.expm1(64 * np.log1p(-symbols)), 1e-6)


@pytest.mark.parametrize(
    ("channel", "qam", "snr_db"), [("awgn", False, 15), ("rayleigh", True, 27)]
)
def test_the_floor_is_what_a_link_with_no_other_errors_has(channel, qam, snr_db):
    design = replace(helpers.polar(8, 64, [0.1, 0.3], [0, 64], snr_db), channel=channel, qam=qam)
    (point,) = sbps.simulate(design, max_errors=2000)
    assert (
        binomtest(point.block_errors, point.blocks, design.uncoded_bler()).pvalue > 1 / helpers.ODDS
    )
    assert f"uncoded levels alone cause {design.uncoded_bler():.1e}" in str(design)


def test_a_link_with_every_level_coded_has_no_floor():
    assert helpers.every_scheme()["ldpc"].uncoded_bler([10, 20]).tolist() == [0, 0]
