"""The error rates on each side of the decoder."""

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna._links.design import chain_of
from sbps_sionna._simulation.bit_errors import errors_after_decoder, wrong_rows
from sbps_sionna.demappers.evidence import Received
from tests import helpers

DESIGNS = helpers.every_scheme()


@pytest.mark.parametrize("name", ["polar", "ldpc", "pas ess"])
def test_before_the_decoder_it_is_that_of_measure_channel(name):
    (point,) = sbps.simulate(DESIGNS[name], 14, max_errors=None, max_blocks=2000)
    expected, bits = sbps.measure_channel(DESIGNS[name], 14).ber, 3 * 2**16
    assert point.pre_fec_ber == pytest.approx(
        expected, abs=2 * helpers.SIGMAS * (expected / bits) ** 0.5
    )


@pytest.mark.parametrize("name", ["polar unshaped", "ldpc unshaped"])
def test_without_a_matcher_after_the_decoder_is_the_end(name):
    (point,) = sbps.simulate(DESIGNS[name], 9, max_blocks=500)
    assert point.post_fec_ber == point.ber > 0


def test_one_wrong_sign_is_one_wrong_bit_before_the_dematcher():
    design = helpers.polar(8, 64, [0.1, 0.3], [20, 40])
    chain, payload = chain_of(design), helpers.bits(5, design.k)
    points = chain.encode(payload)
    moved = points ^ np.uint8(4) * (np.arange(64) == 3)
    decoded = chain.decode(Received(np.float32(design.constellation.points[moved]), 1e-3))
    rows = wrong_rows(payload, decoded.bits)
    assert errors_after_decoder(chain, payload, points, decoded, rows) == (5, 5 * (60 + 64))


def test_a_dematcher_multiplies_errors_and_a_file_keeps_both_rates(tmp_path):
    run = {"out": tmp_path / "results.csv", "max_errors": None}
    sbps.simulate(DESIGNS["pas ccdm"], 15, max_blocks=333, **run)
    sbps.simulate(DESIGNS["pas ccdm"], 15, max_blocks=3000, **run)
    (point,), (whole,) = (
        sbps.Results.load(run["out"]),
        sbps.simulate(DESIGNS["pas ccdm"], 15, max_errors=None, max_blocks=3000),
    )
    assert (point.pre_fec_ber, point.post_fec_ber) == (whole.pre_fec_ber, whole.post_fec_ber)
    assert 0 < point.post_fec_ber < min(point.pre_fec_ber, point.ber / 3)
    assert sbps.simulate(DESIGNS["pas ccdm"], harq="chase", max_blocks=20)[0].pre_fec_ber is None
