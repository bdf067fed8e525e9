"""The MIMO detector, against the sum over all vectors of symbols."""

import itertools

import numpy as np
import pytest
from scipy.special import log_softmax

import sbps_sionna as sbps
from sbps_sionna import channels
from sbps_sionna.demappers import ML, Gaussian
from tests import helpers


def ask(order, sharpness=0.0, warp=1.0):
    points = np.arange(1.0 - order, order, 2)
    weights = np.exp(-sharpness * points**2)
    return sbps.Constellation(np.sign(points) * abs(points) ** warp, weights / weights.sum())


def sent(own, layers, snr_db, uses):
    numbers = np.random.default_rng(0).choice(own.order, (1, 2 * layers * uses), p=own.pmf)
    x = (own.points[numbers] / 2**0.5).view(complex)
    return numbers, channels.MIMO(layers)(x, 10 ** (-snr_db / 10), np.random.default_rng(1))


def exact(seen, own):
    """The log posterior of each real symbol's points."""
    layers, rows = seen.h.shape[3], []
    every = np.array([*itertools.product(range(own.order), repeat=2 * layers)])
    x, prior = (own.points[every] / 2**0.5).view(complex).T, np.log(own.pmf)[every].sum(axis=1)
    for y, h in zip(seen.y[0], seen.h[0], strict=True):
        logs = prior - (abs(y[:, None] - h @ x) ** 2).sum(axis=0) / seen.no
        weights = np.exp((logs - logs.max()).clip(-200))
        rows += [np.bincount(column, weights) for column in every.T]
    return log_softmax(np.log(rows), axis=-1)[None]


def rate(own, numbers, logits):
    costs = np.logaddexp(0, logits * (1 - 2.0 * own.labels[numbers]))
    return own.entropy - costs.sum(axis=-1).mean() / np.log(2)


CASES = {
    "QPSK": (ask(2), 2, 3, 2000, 0.1),
    "shaped 64-QAM": (ask(8, 0.04), 2, 16, 1000, 0.1),
    "uneven points": (ask(8, warp=1.5), 2, 20, 1000, 0.1),
    "three layers": (ask(4), 3, 14, 1000, 0.3),
    "four layers of QPSK": (ask(2), 4, 5, 2000, 0.3),
    "1024-QAM": (ask(32, 0.002), 2, 32, 150, 0.1),
    "four layers": (ask(4), 4, 14, 1000, 0.3),
    "four shaped layers": (ask(4, 0.15), 4, 12, 1000, 0.3),
}


@pytest.mark.parametrize("case", helpers.quick(CASES, *list(CASES)[:5]))
def test_it_is_close_to_exact_detection(case):
    """With so much more SNR on the same draws, its bit-metric rate is no lower."""
    own, layers, snr_db, uses, margin_db = CASES[case]
    (numbers, seen), (_, better) = (
        sent(own, layers, snr_db + more, uses) for more in (0, margin_db)
    )
    best = rate(own, numbers, helpers.bit_logits(own, exact(seen, own)))
    assert rate(own, numbers, ML("bits")(better, own)) > best
    assert rate(own, numbers, Gaussian("bits")(better, own)) < best


@pytest.mark.parametrize(
    ("sharpness", "expected"),
    [(0, {"ml": 1.817, "lmmse": 1.767}), (0.04, {"ml": 1.897, "lmmse": 1.846})],
)
def test_the_rates_of_a_separate_computation(sharpness, expected):
    """Those are good to 0.005."""
    for name, value in expected.items():
        found = sbps.measure_channel(ask(8, sharpness), 16, channels.MIMO(2), demapper=name)
        low, high = found.gmi_interval
        assert found.gmi == pytest.approx(value, abs=0.005 + high - low)


@pytest.mark.parametrize("uses", [1, 7, 9, 259])
def test_points_and_bits_agree_for_any_size_and_order_of_the_points(uses):
    own = ask(8, 0.02)
    numbers, seen = sent(own, 3, 22, uses)
    points, shuffle = ML()(seen, own), np.random.default_rng(0).permutation(8)
    assert points.shape == (1, 6 * uses, 8)
    assert ML("bits")(seen, own) == pytest.approx(helpers.bit_logits(own, points), abs=1e-3)
    shuffled = sbps.Constellation(own.points[shuffle], own.pmf[shuffle], None)
    assert ML()(seen, shuffled) == pytest.approx(points[..., shuffle], abs=1e-3)
    assert (ML()(sent(own, 3, 80, uses)[1], own).argmax(axis=-1) == numbers).all()


def test_an_erased_use_gives_the_prior():
    own = ask(8, 0.04)
    (y, _, h), no = sent(own, 2, 20, 9)[1], np.full((1, 9), 0.01)
    y[0, 2], no[0, 2] = np.nan, np.inf
    found = log_softmax(ML()(sbps.Observation(y, no, h), own), axis=-1)
    assert found[0, 8:12] == pytest.approx(np.tile(np.log(own.pmf), (4, 1)), abs=1e-4)
    with pytest.raises(ValueError, match="finite numbers"):
        ML()(sbps.Observation(y, 0.01, h), own)


def test_refusals():
    with pytest.raises(ValueError, match="'ml' needs square QAM on several layers; got 8"):
        sbps.measure_channel(sbps.Constellation.psk(8), 10, channels.MIMO(2), demapper="ml")
    with pytest.raises(ValueError, match="equalised already"):
        ML()(sbps.Observation(*sent(ask(4), 2, 10, 8)[1].equalised()), ask(4))


@pytest.mark.parametrize("scheme", ["polar sphere", "pas ess"])
def test_a_link_gains_from_it(scheme):
    design = helpers.every_scheme()[scheme]
    options = {"channel": channels.MIMO(4), "qam": True, "max_errors": None, "max_blocks": 300}
    ml, lmmse = (
        sbps.simulate(design, design.snr_db + 10, demapper=one, **options)[0]
        for one in ("ml", "lmmse")
    )
    assert (ml.demapper, lmmse.demapper) == ("ml", None)
    assert ml.bler_interval[1] < lmmse.bler_interval[0]
