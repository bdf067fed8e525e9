"""MCS tables, and designs for several channels."""

import json

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna import nr
from sbps_sionna._links.design import chain_of
from tests import helpers
from tests.nr import links

CHANNELS = ["awgn", "rayleigh"]


def needed(design, channel, start_db):
    """Good to about 0.06 dB."""
    limits = {"target_bler": design.bler, "max_errors": 400}
    return sbps.simulate(design, start_db, channel=channel, **limits).snr_at(design.bler)


@pytest.mark.long
@pytest.mark.parametrize("mcs", [17, 22])
def test_a_row_gains_on_both_channels(mcs):
    table, standard = nr.design_table(8, rows=[mcs]), nr.design_mcs(mcs, 8, shaped=False)
    for channel, stated, more in zip(CHANNELS, table.gains[mcs], (0, 3), strict=True):
        own, theirs = (needed(one, channel, one.snr_db + more) for one in (table[mcs], standard))
        assert theirs - own > 0.5
        assert theirs - own == pytest.approx(stated, abs=0.12)


@pytest.mark.long
def test_a_row_takes_a_flatter_shape_if_that_saves_a_code_block():
    """Measured shape by shape, the best with two code blocks gains 0.9 dB, and with one 1.1."""
    table = nr.design_table(8, rows=[24])
    assert len(chain_of(table[24]).blocks) == 1
    assert min(table.gains[24]) > 1


@pytest.mark.long
@pytest.mark.parametrize("family", ["pas", "sign-bit"])
@pytest.mark.parametrize("allocation", [(1, 1, 72), (3, 2, 144), (7, 1, 132), (30, 3, 120)])
def test_a_row_keeps_its_matcher_on_any_allocation(family, allocation):
    (prbs, layers, data_res), table = allocation, links.table(family)
    design = table.design(22, prbs, layers=layers, data_res=data_res, n_rnti=9)
    standard = links.standard(22, prbs, data_res=data_res, layers=layers)[0]
    assert (design.k, design.n, design.matcher) == (standard.k, standard.n, table[22].matcher)
    assert design.pmf == pytest.approx(table[22].pmf, abs=0.02)
    bits = helpers.bits(3, design.k)
    np.testing.assert_array_equal(sbps.receive(design, sbps.transmit(design, bits), 1e-3), bits)


def test_a_row_that_does_not_fit_is_nrs():
    """On this allocation its parity would need more room than the signs have."""
    table = nr.McsTable.load(helpers.DATA / "version-3" / "table.json")
    assert table[4].matcher == "ess"
    assert table.design(4, 2, data_res=26).id == links.standard(4, 2, data_res=26)[0].id


def test_it_is_saved_loaded_and_printed(tmp_path):
    table, path = links.ladder(), tmp_path / "table.json"
    table.save(path)
    loaded = nr.McsTable.load(path)
    assert (dict(loaded), str(loaded)) == (dict(table), str(table))
    assert str(table).splitlines()[-1].split()[:3] == ["26", "8", "916.5"]
    with pytest.raises(ValueError, match="exists and is not a design file"):
        table[2].save(path)
    with pytest.raises(ValueError, match=r"one of the table's, 0, 2, .*; got 3"):
        table.design(3, 5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.pop("family"), "the field 'family' is missing"),
        (lambda file: file.update(version=2), "its version must be an integer from 1 to 1"),
        (lambda file: file.update(prbs=3), "MCS 0 has 88 bits, but its design has 56"),
        (lambda file: file["rows"][1].update(mcs=0), "appears twice"),
        (lambda file: file["rows"][0].update(snr_db=[1, 2]), "one for each channel"),
    ],
)
def test_a_broken_file_is_refused(change, message, tmp_path):
    change(document := links.ladder().to_dict())
    (tmp_path / "table.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=f"not a usable MCS table: .*{message}"):
        nr.McsTable.load(tmp_path / "table.json")


def test_the_stored_table_opens():
    table = nr.McsTable.load(helpers.DATA / "version-3" / "table.json")
    assert (list(table), table[22].matcher, table.channels) == ([4, 22], "ess", tuple(CHANNELS))
    bits = helpers.counting_bits(table[22].k)
    x = [nr.retransmit(table[22], bits, version) for version in range(4)]
    np.testing.assert_allclose(
        np.squeeze(x), np.load(helpers.DATA / "version-3" / "table.npy"), atol=1e-5
    )


@pytest.mark.long
def test_rows_and_points_of_a_users_own():
    points = [sbps.Constellation.qam(32), sbps.Constellation.qam(128)]
    table = nr.design_table(
        2, family="uniform", rows=[(4, 0.92)], points=points, channels=["rayleigh"]
    )
    assert (list(table), table[0].order, table.gains[0][0] > 0.3) == ([0], 128, True)
    assert table.design(0, 3).order == 128


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": [(8, 754)]}, "as a fraction such as 0.75"),
        ({"rows": [(5, 0.5)]}, "an even number"),
        ({"rows": [28]}, "from 0 to 27"),
        ({"matcher": sbps.SphereMatcher(4, [1, 3], 20)}, "whose words can have any length"),
        ({"family": "uniform", "shaped_bits": 1}, "shaped_bits is for family='pas'"),
        ({"channels": []}, "a list of 1 to 16"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        nr.design_table(2, **options)


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["pas", "polar"])
def test_design_link_weighs_its_channels(scheme):
    """A link for AWGN alone gives away far more under fading than this one does on AWGN."""
    request = {"rate": 2.5, "n": 256, "bler": 0.1, "scheme": scheme, "qam": True}
    both, alone = (sbps.design_link(16, channel=one, **request) for one in (CHANNELS, "awgn"))
    assert needed(both, "awgn", both.snr_db) == pytest.approx(both.snr_db, abs=0.1)
    won = needed(alone, "rayleigh", 21) - needed(both, "rayleigh", 20)
    assert won > max(both.snr_db - alone.snr_db, 0.3)


@pytest.mark.long
def test_a_design_for_an_snr_meets_it_on_every_channel():
    design = sbps.design_link(8, snr_db=14, n=128, bler=0.1, scheme="ldpc", channel=CHANNELS)
    assert design.snr_db < 13 and needed(design, "rayleigh", 14) == pytest.approx(13.9, abs=0.3)


@pytest.mark.parametrize("layers", [2, 3, 4])
@pytest.mark.parametrize("prbs", [17, 26, 52])
def test_each_code_block_lies_on_all_layers_alike(prbs, layers):
    """A code block that lies on one layer alone costs up to 3.6 dB."""
    frame = chain_of(links.table("pas").design(22, prbs, layers=layers)).first.frame
    assert len(frame.segments) > 1
    for word in frame.segments:
        shares = np.bincount(word.sent % frame.n // 2 % layers, minlength=layers) / len(word.sent)
        np.testing.assert_allclose(shares, 1 / layers, atol=0.01)
