"""Shaped retransmissions, the limited buffer and the scrambler."""

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna import nr
from sbps_sionna._codes.ldpc.code_block import VERSIONS, CodeBlock
from sbps_sionna._links.design import chain_of
from tests import helpers
from tests.nr import links


def changed(design, **fields):
    return sbps.LinkDesign.from_dict(design.to_dict() | fields)


@pytest.mark.parametrize(("graph", "k", "z"), [(1, 8000, 384), (2, 1000, 104)])
@pytest.mark.parametrize("version", range(4))
def test_a_limited_buffer_is_read_as_the_standard_says(graph, k, z, version):
    """TS 38.212, 5.4.2.1, on positions that count the filler bits."""
    columns, starts, whole = {1: (22, (0, 17, 33, 56), 66), 2: (10, (0, 13, 25, 43), 50)}[graph]
    limit, sent = 33 * z + 5, 30 * z
    first = starts[version] * limit // (whole * z) * z
    is_bit = ~np.isin(np.arange(limit), range(k - 2 * z, (columns - 2) * z))
    read = [at for at in (first + np.arange(2 * limit)) % limit if is_bit[at]][:sent]
    block = CodeBlock(k, sent, graph, 1, 30, "layered", limit)
    np.testing.assert_array_equal(block.places(version), (np.cumsum(is_bit) - 1)[read])


def test_a_limited_buffer_repeats_bits_and_still_decodes():
    whole, limited = (links.standard(26, 32, limited_buffer=one)[0] for one in (False, True))
    assert limited.to_dict()["transport"]["buffer"] == 36896
    bits = helpers.bits(2, whole.k)
    np.testing.assert_array_equal(sbps.transmit(whole, bits), sbps.transmit(limited, bits))
    heard = {rv: (nr.retransmit(limited, bits, rv), 0.01) for rv in (0, 2)}
    np.testing.assert_array_equal(nr.combine(limited, heard)[0], bits)
    options = {"harq": "ir", "max_blocks": 16, "max_errors": None}
    assert [sbps.simulate(one, 6.8, **options)[0].bler for one in (whole, limited)] == [0, 1]
    with pytest.raises(ValueError, match="the limited buffer's block size, beside a block of"):
        links.standard(26, 32, limited_buffer=1000)


@pytest.mark.parametrize("resent", [0, 300])
def test_versions_that_follow_each_other_repeat_nothing_else(resent):
    block = CodeBlock(1000, 1200, 2, 1, 30, "layered", None, resent)
    first, *later = (block.places(version) for version in VERSIONS)
    assert later[0][:resent].tolist() == list(range(792 - resent, 792))
    np.testing.assert_array_equal(np.r_[first, later[0][resent:], *later[1:]], range(4800 - resent))


@pytest.mark.long
@pytest.mark.parametrize("family", ["pas", "sign-bit"])
def test_each_user_has_other_symbols_of_the_same_distribution(family):
    design = links.small(family)
    other = changed(design, transport=design.to_dict()["transport"] | {"n_rnti": 2})
    bits = np.vstack([np.zeros((1, design.k), int), helpers.bits(99, design.k)])
    x, y = (sbps.transmit(one, bits).view("f") for one in (design, other))
    assert np.mean(x == y, axis=1).max() < 0.2
    assert 2 * np.mean(y**2) == pytest.approx(1, abs=0.02) and 2 * np.mean(y[0] ** 2) < 1.1
    np.testing.assert_array_equal(sbps.receive(other, y.view("F"), 1e-3), bits)


@pytest.mark.long
@pytest.mark.parametrize("resent", [None, 0, 1])
def test_retransmissions_have_their_own_points(resent):
    points = sbps.optimize_points(16, snr_db=12).points
    design = changed(links.small("pas"), later_points=points.tolist(), resent_levels=resent)
    bits = helpers.bits(20, design.k)
    heard = {rv: (nr.retransmit(design, bits, rv), 0.1) for rv in VERSIONS}
    assert abs(2**0.5 * heard[2][0].real[..., None] - points).min(axis=-1).max() < 1e-5
    assert chain_of(design).later.constellation.kurtosis > 2.2
    np.testing.assert_array_equal(nr.combine(design, heard)[0], bits)


@pytest.mark.long
def test_two_transmissions_keep_most_of_the_gain():
    """With NR's retransmissions it is 0.27 dB. Each SNR is good to about 0.03 dB."""
    options = {"harq": "ir", "max_transmissions": 2, "target_bler": 0.1}
    standard, shaped = (
        sbps.simulate(nr.design_mcs(22, 8, family=one), 10.5, **options).snr_at(0.1)
        for one in ("nr", "pas")
    )
    assert standard - shaped > 0.55
