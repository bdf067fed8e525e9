"""The figures describe what was sent, for the receiver that is used, and their intervals cover."""

import math

import numpy as np
import pytest
from scipy.stats import entropy

import sbps_sionna as sbps
from tests import helpers
from tests.measured.records import QAM16, noisy, qam16, rates, snr_db

SHAPED = sbps.Shaping(16, [0.1, 0.3])
ODD = np.arange(-5, 6, 2)
CROSS_32 = np.array([i + 1j * q for i in ODD for q in ODD if abs(i * q) < 25])
RECTANGLE_8 = np.array([i + 1j * q for i in (-3, -1, 1, 3) for q in (-1, 1)])


@pytest.mark.parametrize("declared", [[0.14, 0.34], [0.5], [0.0, 0.3]])
@pytest.mark.filterwarnings("ignore:the sent symbols do not follow")
def test_a_wrong_distribution_changes_no_figure(declared):
    x = np.random.default_rng(0).choice(SHAPED.points, 100_000, p=SHAPED.pmf)
    y = noisy(x, 17)
    found, right = sbps.measure(sbps.Shaping(16, declared), x, y), sbps.measure(SHAPED, x, y)
    assert found.snr_db == pytest.approx(snr_db(x, y), abs=1e-4)
    for name in ("mutual_information", "gmi", "ngmi", "ber"):
        assert getattr(found, name) == pytest.approx(getattr(right, name), abs=5e-4), name


@pytest.mark.parametrize("snr", [5, 16, 40])
@pytest.mark.parametrize("points", [CROSS_32, RECTANGLE_8])
def test_points_that_are_no_square_are_demapped_as_they_are(points, snr):
    own = sbps.Constellation(np.arange(-7, 8, 2))
    x = np.random.default_rng(0).choice(points, 10_000)
    y = noisy(x, snr)
    with pytest.warns(UserWarning, match="do not follow dist"):
        found = sbps.measure(own, x, y)
    expected = rates(x, y, lambda z: own.labels[[int(z.real + 7) // 2, int(z.imag + 7) // 2]].flat)
    assert [2 * found.mutual_information, 2 * found.gmi] == pytest.approx(expected, abs=1e-5)
    assert 2 * found.mutual_information <= np.log2(len(points))
    assert found.snr_db == pytest.approx(snr_db(x, y), abs=1e-4)
    if snr == 40:
        assert 2 * found.mutual_information_interval[1] >= np.log2(len(points))


def test_real_values_are_paired_only_if_they_are_i_and_q():
    x = np.random.default_rng(0).choice(CROSS_32, 5000).view(float)
    with pytest.warns(UserWarning, match="do not follow dist"):
        cross = sbps.measure(sbps.Shaping.uniform(8), x, noisy(x, 40))
    ramp = np.tile([-3, -1, 1, 3], 500)
    assert 2 * cross.mutual_information == pytest.approx(5, abs=0.01)
    assert sbps.measure(QAM16, ramp, noisy(ramp, 40)).mutual_information == pytest.approx(2)


def test_too_high_an_order_changes_no_figure():
    x = qam16(5000)
    with pytest.warns(UserWarning, match="do not follow dist"):
        found = sbps.measure(sbps.Shaping.uniform(16), x, noisy(x, 10))
    right = sbps.measure(QAM16, x, noisy(x, 10))
    for name in ("snr_db", "mutual_information", "gmi", "ngmi", "ber"):
        assert getattr(found, name) == pytest.approx(getattr(right, name), abs=1e-3), name


@pytest.mark.parametrize("p", [[0.5], [0.1, 0.3]])
def test_dense_points_are_found_at_their_own_scale(p):
    own = sbps.Shaping(256, p)
    x = np.random.default_rng(0).choice(own.points, 5000, p=own.pmf)
    y = noisy(x, 50)
    assert sbps.measure(own, x, y).snr_db == pytest.approx(snr_db(x, y), abs=1e-3)
    with pytest.raises(ValueError, match="Are sent and received swapped"):
        sbps.measure(own, y, x)


def measured(design, snr, symbols=100_000):
    x = sbps.transmit(design, helpers.bits(symbols // design.n, design.k), qam=True)
    return sbps.measure(design, x, noisy(x, snr))


def test_a_polar_link_is_rated_for_its_multistage_receiver():
    design = helpers.every_scheme()["polar"]
    found = measured(design, 17)
    exact = sbps.mutual_information(design.constellation, 17) - design.matcher_rate_loss
    low, high = found.achievable_rate_interval
    assert found.achievable_rate == pytest.approx(exact, abs=high - low)  # 3.9 deviations
    first = str(found).splitlines()[1]
    assert first.startswith("achievable rate, multistage") and "GMI" not in str(found)
    assert f"{found.achievable_rate:.4f}" in first and f"{2 * found.achievable_rate:.4f}" in first


@pytest.mark.parametrize("length", [32, 128])
def test_a_matcher_pays_its_rate_loss(length):
    """Both send one distribution, and so have one GMI. The loss is counted here from the words."""
    counts = [count * length // 32 for count in (14, 10, 6, 2)]
    design = helpers.pas(8, 128, "ccdm", 310, composition=counts)
    words = math.factorial(length) // math.prod(map(math.factorial, counts))
    carried, found = (words.bit_length() - 1) / length, measured(design, 15, 20_000)
    assert found.achievable_rate == pytest.approx(found.gmi - entropy(counts, base=2) + carried)
    assert measured(design, 50, 2000).achievable_rate == pytest.approx(1 + carried)


def test_without_a_design_the_labels_choose_the_receiver():
    x = qam16(1000)
    gray, natural = (
        sbps.measure(sbps.Constellation([-3, -1, 1, 3], None, labels), x, noisy(x, 8))
        for labels in ("gray", "natural")
    )
    assert (gray.achievable_rate, natural.achievable_rate) == (gray.gmi, natural.mutual_information)


def coverage(own, declared, snr, symbols, trials):
    """The share of the intervals of each figure that hold the quadrature's value."""
    gmi, m = sbps.bmd_rate(own, snr), own.labels.shape[1]
    truths = {"snr_db": snr, "mutual_information": sbps.mutual_information(own, snr), "gmi": gmi}
    truths["ngmi"] = 1 - (own.entropy - gmi) / m
    rng, hits = np.random.default_rng(0), dict.fromkeys(truths, 0)
    for _ in range(trials):
        x = rng.choice(own.points, (symbols, 2), p=own.pmf)
        y = x + rng.normal(0, 10 ** (-snr / 20), x.shape)
        found = sbps.measure(declared, x @ [1, 1j], y @ [1j, -1])
        for name, truth in truths.items():
            low, high = getattr(found, f"{name}_interval")
            hits[name] += low - 1e-9 <= truth <= high + 1e-9
    return {name: count / trials for name, count in hits.items()}


@pytest.mark.long
@pytest.mark.parametrize(
    ("shaping", "snr"), [(QAM16, 0), (QAM16, 19), (QAM16, 22), (sbps.Shaping(4, [0.2]), 20)]
)
def test_the_intervals_cover(shaping, snr):
    """200 trials of a 95% interval cover at least 89% of the time, at 3.9 deviations."""
    own = sbps.Constellation(shaping.points, shaping)
    shares = coverage(own, own, snr, 1000, 200)
    assert min(shares.values()) > 0.89 and shares["snr_db"] < 1, shares


def test_an_interval_at_saturation_is_still_narrow():
    x = qam16(10_000)
    low, high = sbps.measure(QAM16, x, noisy(x, 30)).gmi_interval
    assert 1.999 < low < high == 2
