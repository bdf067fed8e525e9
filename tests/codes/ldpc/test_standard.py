"""The standards' LDPC codes, QC files, puncturing, and the links on such codes."""

import numpy as np
import pytest
from scipy import sparse

import sbps_sionna as sbps
from sbps_sionna._codes.ldpc import sparse_layered
from tests.helpers import SIGMAS, bits, noisy

WIFI = sbps.LdpcCode.standard("wifi", 648, "5/6")
BASE = np.array([[3, 7, -1, 11, 0, -1], [5, -1, 20, 2, 9, 0], [1, 13, 4, -1, 6, 0]])
Z = 24
QC = [f"6 3 {Z}", "", *(" ".join(map(str, row)) for row in BASE)]


def matrix_of(code):
    graph = code.graph
    return sparse.csr_array((np.ones(len(graph.rows), int), (graph.rows, graph.columns)))


def lifted():
    return np.block([[np.roll(np.eye(Z), s, 1) * (s >= 0) for s in row] for row in BASE])


def from_lines(folder, lines, **options):
    (path := folder / "code.qc").write_text("\r\n".join(lines))
    return sbps.LdpcCode.from_qc(path, **options)


@pytest.mark.parametrize("n", [648, 1296, 1944])
@pytest.mark.parametrize("rate", ["1/2", "2/3", "3/4", "5/6"])
def test_wifi_codes_have_their_rate_and_meet_their_checks(n, rate):
    code, (top, bottom) = sbps.LdpcCode.standard("wifi", n, rate), map(int, rate.split("/"))
    words = code.encode_rows(payload := bits(3, n * top // bottom))
    np.testing.assert_array_equal(words[:, : code.k], payload)
    assert not (matrix_of(code) @ words.T % 2).any()


def test_dvb_parity_follows_the_standards_own_example():
    # EN 302 307-1, 5.3.2.1: the parity addresses of the first two bits at rate 2/3.
    code = sbps.LdpcCode.standard("dvb-s2", 64800, "2/3")
    first = np.array(
        [0, 10491, 16043, 506, 12826, 8065, 8226, 2767, 240, 18673, 9279, 10579, 20928]
    )
    parity = code.encode_rows(np.eye(2, code.k, dtype=np.uint8))[:, code.k :]
    for row, addresses in zip(parity, (first, first + 60), strict=True):
        np.testing.assert_array_equal(row, np.bincount(addresses, minlength=21600).cumsum() % 2)


def test_dvb_gets_the_fast_decoder_which_fails_as_often_as_the_general_one():
    code = sbps.LdpcCode.standard("dvb-s2", 16200, "8/9").with_decoder("layered")
    payload = bits(128, code.k)
    logits = 2 * 10**0.605 * noisy(2.0 * code.encode_rows(payload) - 1, 6.05)
    decided, ok = code.decode_rows(logits)
    other = sparse_layered.decode(*code._encoder[:3], logits, code.iterations)[1]
    assert code._circulants and 10 < ok.sum() < 118
    np.testing.assert_array_equal(decided[ok], payload[ok])
    assert abs(ok.sum() - other.sum()) <= SIGMAS * np.sqrt((ok != other).sum())


@pytest.mark.parametrize(
    ("key", "message"),
    [
        (("dvb", 64800, "1/2"), "'dvb-s2', 'wifi'; got 'dvb'"),
        (("wifi", 650, "1/2"), "648, 1296, 1944 for 'wifi'; got 650"),
        (("dvb-s2", 16200, "9/10"), "'8/9'; got '9/10'"),
    ],
)
def test_a_code_that_no_standard_has(key, message):
    with pytest.raises(ValueError, match=message):
        sbps.LdpcCode.standard(*key)


def test_a_qc_file_gives_its_matrix_and_leaves_columns_unsent(tmp_path):
    whole, short = from_lines(tmp_path, QC), from_lines(tmp_path, [*QC, "", "0 1 1 1 1 1"])
    np.testing.assert_array_equal(matrix_of(whole).toarray(), lifted())
    assert (whole.n, short.n) == (6 * Z, 5 * Z) and short._circulants
    words = short.encode_rows(payload := bits(5, short.k))
    np.testing.assert_array_equal(words, whole.encode_rows(payload)[:, Z:])
    same = sbps.LdpcCode(lifted(), punctured=range(Z))
    for code in short, sbps.LdpcCode.from_config(same.get_config()):
        for decoder in "layered", "flooding":
            decided = code.with_decoder(decoder).decode_rows(8.0 * words - 4)[0]
            np.testing.assert_array_equal(decided, payload)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["6 3"], "line 1: expected 3 numbers"),
        (QC[:-1], "the shifts of row 3; got 0"),
        ([*QC, "1 1 2 1 1 1"], "a 1 for each of the 6 columns"),
        (["6 3 9999999"], "up to 1048576 bits"),
    ],
)
def test_a_bad_qc_file_is_named(tmp_path, lines, message):
    with pytest.raises(ValueError, match=message):
        from_lines(tmp_path, lines)


@pytest.mark.parametrize(
    ("punctured", "message"),
    [(128, "must list columns"), ([648], "0 to 647; got 648"), (range(200), "it leaves 448")],
)
def test_bad_puncturing(punctured, message):
    with pytest.raises(ValueError, match=message):
        sbps.LdpcCode.standard("wifi", 648, "5/6", punctured=punctured)


def test_a_design_keeps_its_mapping_and_its_rounds():
    design = sbps.design_link(16, rate=2.9, code=WIFI, scheme="pas", bler=0.3, iterations=12)
    fields = design.to_dict()
    assert sbps.LinkDesign.from_dict(fields) == design and fields["padding"] <= 2
    (word,) = design._scheme.chain.frame.segments
    assert word.code.iterations == 12
    degrees = matrix_of(WIFI).sum(axis=0)[: WIFI.k]
    places = np.argsort(fields["mapping"])[word.information // design.n]
    assert (np.diff(places[np.argsort(-degrees, kind="stable")]) >= 0).all()

    del fields["mapping"]
    (word,) = sbps.LinkDesign.from_dict(fields)._scheme.chain.frame.segments
    assert (np.diff(word.information) < 0).all()
    with pytest.raises(ValueError, match="mapping must hold each of 0 to 3; got"):
        sbps.LinkDesign.from_dict(fields | {"mapping": [0, 1, 1, 3]})
    with pytest.raises(ValueError, match="iterations is for LDPC codes"):
        sbps.design_link(8, rate=2, iterations=5)


def test_a_matcher_word_fills_a_code_word_of_dvb():
    matcher = sbps.ConstantCompositionMatcher([22000, 10400])
    payload = bits(4, matcher.k)
    np.testing.assert_array_equal(matcher.dematch(matcher.match(payload)), payload)


@pytest.mark.long
def test_pas_is_near_its_published_point():
    # Böcherer, Steiner and Schulte have 0.02 at 18.40 dB. With the sign on the best-protected
    # bits, four blocks in five fail here.
    code = sbps.LdpcCode.standard("dvb-s2", 64800, "5/6")
    design = sbps.design_link(16, rate=2.96, code=code, scheme="pas", bler=0.2)
    (point,) = sbps.simulate(design, 18.43, max_blocks=1024)
    assert point.block_errors < 0.02 * point.blocks + SIGMAS * np.sqrt(0.02 * point.blocks)


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["ldpc", "pas"])
def test_the_distribution_is_solved_for_and_not_padded(scheme):
    """The nearest distribution of a fixed grid would leave up to 140 bits over."""
    code = sbps.LdpcCode.standard("dvb-s2", 16200, "8/9")
    design = sbps.design_link(16, rate=3.2, code=code, scheme=scheme, bler=0.3)
    assert design.to_dict().get("padding", 0) <= 4
