"""Labels out, logits in, the status, complex symbols, uneven points and short matcher words."""

import numpy as np
import pytest

import sbps_sionna as sbps
from tests import helpers
from tests.helpers import SIGMAS, bits, noisy, point_logits

DESIGNS = helpers.every_scheme() | helpers.other_designs()
PAS = {"scheme": "pas"}
each_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)


@each_design
def test_the_labels_are_those_of_the_points_that_are_sent(design):
    payload, own = bits(2, 3, design.k), design.constellation
    labels = sbps.encode(design, payload)
    points = (labels[..., None, :] == own.labels).all(axis=-1).argmax(axis=-1)
    np.testing.assert_allclose(own.points[points], sbps.transmit(design, payload, False), rtol=1e-6)
    assert (
        own.labeling
        == design.labeling
        == ("gray" if design.scheme in ("ldpc", "pas") else "natural")
    )


@each_design
def test_exact_logits_from_outside_decode_as_well_as_receive(design):
    payload, snr_db = bits(400, design.k), design.snr_db - 2
    y, no = noisy(sbps.transmit(design, payload, False), snr_db), 10 ** (-snr_db / 10)
    ours = (sbps.receive(design, y, no) != payload).any(axis=1)
    forms = [point_logits(design, y, no) + 1e9 * noisy(0 * y, 0)[..., None].astype(float)]
    forms += [point_logits(design, y, no).astype("f")]
    if design.labeling == "gray":
        forms.append(helpers.bit_logits(design.constellation, forms[1]))
    assert ours.sum() > 5
    for logits in forms:
        theirs = (sbps.decode(design, logits) != payload).any(axis=1)
        assert (ours != theirs).sum() <= 2 + 0.05 * ours.sum()


@each_design
def test_certain_logits_any_batch_and_complex_symbols(design):
    payload = bits(2, 2, design.k)
    x, qam = (sbps.transmit(design, payload, qam) for qam in (False, True))
    is_sent = np.isclose(x[..., None], design.constellation.points, atol=1e-5)
    for logits in (np.where(is_sent, 0, -np.inf), np.where(is_sent, np.inf, 0)):
        decided, ok = sbps.decode(design, logits, return_status=True)
        assert (decided == payload).all() and ok.tolist() == [[True] * 2] * 2
    assert sbps.decode(design, logits[0, :0], True)[1].shape == (0,)
    np.testing.assert_allclose(qam, (x[..., ::2] + 1j * x[..., 1::2]) / 2**0.5, rtol=1e-6)
    for no in (1e-5, np.full((2, 2), 1e-5), np.linspace(1e-6, 1e-5, design.n // 2)[None, None]):
        np.testing.assert_array_equal(sbps.receive(design, qam, no), payload)


@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "polar unshaped"])
def test_pure_noise_fails_the_checks(name):
    design = DESIGNS[name]
    ok = sbps.receive(design, noisy(np.zeros((500, design.n)), 0), 0.03, return_status=True)[1]
    assert ok.mean() < 0.02


def test_a_short_crc_passes_noise_as_often_as_the_manual_says():
    design = helpers.polar(8, 48, [0.5], [0, 14, 48])
    ok = sbps.receive(design, noisy(np.zeros((4000, 48)), 0), 0.03, return_status=True)[1]
    assert 0.5 * 8 / 64 < ok.mean() < 8 / 64


@pytest.mark.parametrize("name", ["polar", "joint switch", "ldpc"])
def test_a_word_that_the_matcher_cannot_give_fails_and_only_that(name):
    design = DESIGNS[name]
    points = np.abs(sbps.transmit(design, bits(design.k))[:, None] - design.constellation.points)
    logits = np.where(points < 1e-5, 0, -50.0)
    logits[5] = np.roll(logits[5], design.order // 2)  # the other candidate of the same lower bits
    assert sbps.decode(design, logits, True)[1] == (name == "ldpc")  # there the code mends it


def test_simulate_counts_the_wrong_blocks_that_pass():
    design = helpers.polar(8, 64, [0.2], [20, 64], 14)
    payload = bits(20_000, design.k)
    decided, ok = sbps.receive(design, noisy(sbps.transmit(design, payload), 14), 10**-1.4, True)
    wrong = (decided != payload).any(axis=1)
    point = sbps.simulate(design, max_errors=None, max_blocks=20_000)[0]
    assert ok[~wrong].mean() > 0.99 and 100 < (ok & wrong).sum() < 0.9 * wrong.sum()
    assert abs(point.undetected_errors - (ok & wrong).sum()) < SIGMAS * np.sqrt(
        2 * (ok & wrong).sum()
    )


@pytest.mark.parametrize(
    ("name", "logits", "message"),
    [
        ("polar", np.zeros((64, 4)), r"\(..., 64, 16\) for points.*bit logits cannot"),
        ("ldpc", np.zeros((3, 256)), r"\(..., 64, 4\) for bits; got \(3, 256\)"),
        ("ldpc", np.full((64, 4), np.nan), "got nan"),
        ("ldpc", np.zeros((64, 4), complex), "real numbers"),
    ],
)
def test_bad_logits(name, logits, message):
    with pytest.raises(ValueError, match=message):
        sbps.decode(DESIGNS[name], logits)


@pytest.mark.parametrize("snr_db", [0, 17, 45, 75])
def test_points_that_nearly_coincide_are_demapped_exactly(snr_db):
    half = np.array([0.16, 0.1601, 0.49, 0.49, 0.87, 1.04, 1.42, 1.88])
    document = helpers.ldpc(16, 64, [0.5], 120).to_dict() | {"points": [*-half[::-1], *half]}
    design, no = sbps.LinkDesign.from_dict(document), 10 ** (-snr_db / 10)
    y = noisy(sbps.transmit(design, bits(100, design.k)), snr_db)
    ok = sbps.receive(design, y, no, True)[1]
    exact = sbps.decode(design, point_logits(design, y, no), True)[1]
    assert (ok != exact).sum() <= 2 and ok.any() == (snr_db > 0)


@pytest.mark.long
def test_good_uneven_points_need_less_snr_than_even_ones():
    half = np.array([0.160, 0.178, 0.493, 0.554, 0.870, 1.042, 1.416, 1.883])
    request = {"rate": 2.5, "n": 256, "bler": 0.1, "scheme": "ldpc", "p": [0.5]}
    uneven = sbps.design_link(None, points=np.append(-half[::-1], half) * 7, **request)
    np.testing.assert_allclose(uneven.constellation.points[8:], half, rtol=1e-3)
    assert uneven.snr_db < sbps.design_link(16, **request).snr_db - 0.4
    even = sbps.design_link(16, points=np.arange(-7.5, 8), decoder="flooding", **request)
    assert "points" not in even.to_dict()


@pytest.mark.parametrize(("matcher", "close"), [("ccdm", 0.003), ("product", 0.03), ("ess", 0.02)])
def test_pas_on_a_given_pmf(matcher, close):
    pmf = sbps.optimize_pmf(8, "maxwell-boltzmann", rate=2).round(3)
    design = sbps.design_link(
        None, rate=2.1, n=256, bler=0.2, scheme="pas", pmf=pmf, matcher=matcher
    )
    np.testing.assert_allclose(design.pmf, pmf, atol=close)


@pytest.mark.parametrize(
    "options",
    helpers.quick([PAS, PAS | {"matcher": "ess"}, {"scheme": "ldpc"}, {"scheme": "joint"}], PAS),
    ids=str,
)
def test_a_block_holds_words_of_matcher_length_and_one_for_the_rest(options):
    design = sbps.design_link(8, rate=2.1, n=200, bler=0.2, matcher_length=48, **options)
    assert sbps.LinkDesign.from_dict(design.to_dict()) == design and design.k == 420
    assert {one.n for one, _ in helpers.matcher_runs(design)} <= {48, 8, 4}
    low, high = sbps.simulate(design, design.snr_db + np.array([-0.15, 0.15]), max_errors=1000)
    assert low.bler > 0.2 > high.bler


@pytest.mark.parametrize(
    "design",
    [
        helpers.design("ldpc", 16, 2**17, 21, matcher=matcher, p=[0.07, 0.29], matcher_length=512,
                       code_bits=430_000, iterations=30)
        for matcher in ("switch", "sphere")
    ]
    + [helpers.pas(8, 2**17, "ccdm", 320_000, 17, composition=[56, 40, 22, 10])],
    ids=lambda design: design.matcher,
)  # fmt: skip
@pytest.mark.long
def test_the_longest_bit_metric_block(design):
    payload = bits(2, design.k)
    x = sbps.transmit(design, payload)
    decided, ok = sbps.receive(design, noisy(x, design.snr_db), 10 ** (-design.snr_db / 10), True)
    assert (decided == payload).all() and ok.all() and abs(np.mean(x**2) - 1) < 0.01


def test_a_long_block_needs_a_matcher_length():
    for scheme in ("ldpc", "pas"):
        with pytest.raises(ValueError, match=r"got 40000. With matcher_length=1024"):
            sbps.design_link(16, rate=3, n=40_000, scheme=scheme)
    with pytest.raises(ValueError, match="from 32 to 131072; got 131073"):
        sbps.design_link(16, rate=3, n=2**17 + 1, scheme="ldpc", matcher_length=1024)
