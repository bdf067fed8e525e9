import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna import nr
from tests import helpers
from tests.nr import links


@pytest.mark.long
@pytest.mark.parametrize("family", ["nr", "non-uniform", "sign-bit", "pas"])
def test_each_family_carries_the_block_and_is_stored(family, tmp_path):
    design, standard = links.small(family), links.small("nr")
    assert (design.k, design.n, design.qam) == (1608, 528, True)
    assert design.snr_db < standard.snr_db - 0.3 or family == "nr"
    assert sum(level.k for level in design.levels) == design.k
    design.save(tmp_path / "link.json")
    loaded, bits = sbps.LinkDesign.load(tmp_path / "link.json"), helpers.bits(300, design.k)
    for rv in range(4):
        x = nr.retransmit(design, bits, rv)
        np.testing.assert_array_equal(x, nr.retransmit(loaded, bits, rv))
        assert np.mean(abs(x) ** 2) == pytest.approx(1, abs=0.02)


@pytest.mark.long
@pytest.mark.parametrize("family", ["nr", "sign-bit", "pas"])
def test_the_crc_tells_right_from_wrong(family):
    design = links.small(family)
    bits = helpers.bits(500, design.k)
    y = helpers.noisy(sbps.transmit(design, bits), design.snr_db - 0.3)
    decided, ok = sbps.receive(design, y, 10 ** (-design.snr_db / 10), return_status=True)
    assert 100 < ok.sum() < 450
    np.testing.assert_array_equal(ok, (decided == bits).all(axis=1))


@pytest.mark.long
@pytest.mark.parametrize("family", ["sign-bit", "pas"])
def test_a_shaped_block_of_several_code_blocks_and_layers(family):
    design = nr.design_mcs(24, 9, layers=2, family=family, order=32, bler=0.5)
    assert design._scheme.crc_bits == 24 * 4
    (point,) = sbps.simulate(design, design.snr_db - 3, harq="ir", max_blocks=32)
    assert point.delivered == (0, 32, 0, 0)


@pytest.mark.long
def test_it_says_where_shaping_does_not_pay():
    with pytest.warns(UserWarning, match="no such link is better than NR's own for MCS 1"):
        assert nr.design_mcs(1, 2) == nr.design_mcs(1, 2, shaped=False)
    with pytest.warns(UserWarning, match="needs no shaping: uniform 16-QAM"):
        assert nr.design_mcs(11, 8, family="pas").matcher == "ess"


@pytest.mark.long
@pytest.mark.parametrize("mcs", range(20, 25))
def test_shaping_gains_0_8_db_at_256_qam(mcs):
    snrs = [
        sbps.simulate(nr.design_mcs(mcs, 8, shaped=shaped), target_bler=0.1).snr_at(0.1)
        for shaped in (False, True)
    ]
    assert 0.8 < snrs[0] - snrs[1] < 1.53


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mcs": 28}, "mcs, in table 2, must be an integer from 0 to 27; got 28"),
        ({"prbs": 276}, "prbs must be an integer from 1 to 275"),
        ({"table": 5}, "table must be an integer from 1 to 4"),
        ({"data_res": 12}, r"prbs \* data_res \* layers must be an integer of at least 16"),
        ({"mcs": 4, "data_res": 16, "shaped": False}, "puts 40 bits, its CRC included, into 32"),
        ({"n_id": 1024}, "n_id must be an integer from 0 to 1023"),
        ({"family": "pas", "shaped": False}, "shaped must be left out"),
        ({"matcher": "ccdm"}, "matcher needs family="),
        ({"family": "pas", "matcher": "switch"}, "matcher, for scheme 'pas', must be one of"),
        ({"order": 4}, "no such link of the order 4 holds"),
        ({"order": 32, "shaped": False}, "give family='uniform'"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        nr.design_mcs(**{"mcs": 20, "prbs": 1} | arguments)


@pytest.mark.parametrize(
    "arguments",
    [{}, {"shaped": False}, {"family": "uniform"}, {"family": "pas", "order": 32}],
)
def test_a_block_that_a_receiver_may_skip_is_refused(arguments):
    # 2024 bits and a CRC of 16, in 264 symbols of 8 bits.
    with pytest.raises(ValueError, match=r"at most 0\.95, .*; got 0\.9659, as it puts 2040 bits"):
        nr.design_mcs(27, 2, **arguments)


def test_the_limit_on_the_code_rate_is_exact_and_leaves_stored_designs_alone(tmp_path):
    with pytest.raises(ValueError, match=r"got 0\.9515"):
        nr.compare_mcs(26, 3, table=4)
    assert nr.design_mcs(28, 1, table=1, shaped=False).k + 16 == 752  # of 792, which is 0.9495
    stored = links.standard(27, 2)[0]
    stored.save(tmp_path / "link.json")
    assert sbps.LinkDesign.load(tmp_path / "link.json") == stored


def test_design_link_points_to_design_mcs():
    with pytest.raises(ValueError, match=r"comes from nr\.design_mcs"):
        sbps.design_link(16, rate=2, scheme="nr")


@pytest.mark.long
def test_a_stepwise_distribution_that_pas_cannot_carry_gets_the_switch():
    points = sbps.Constellation(np.arange(-15, 16, 2), sbps.Shaping(16, [0.17, 0.355]).pmf)
    design = nr.design_mcs(20, 4, data_res=156, points=points)
    assert design.matcher == "switch"
    np.testing.assert_allclose(design.pmf, points.pmf, atol=0.003)
