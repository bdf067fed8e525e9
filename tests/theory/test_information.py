import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import entr, exp1

import sbps_sionna as sbps
from sbps_sionna._theory.bounds import finite_length_bler
from tests import helpers

PAPER = sbps.Shaping(32, [0.04, 0.24])


@st.composite
def shapings(draw):
    m = draw(st.integers(2, 8))
    steps = 2 ** draw(st.integers(0, m - 2))
    p = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)
    return sbps.Shaping(2**m, draw(st.lists(p, min_size=steps, max_size=steps)))


def output_entropy(pmf, sigma):
    """h(Y) - h(Z) by adaptive integration, one interval between points at a time."""
    x = np.arange(1.0 - len(pmf), len(pmf), 2)

    def integrand(y):
        return entr(pmf @ np.exp(-0.5 * ((y - x) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi)))

    edges = [x[0] - 12 * sigma, *x, x[-1] + 12 * sigma]
    total = sum(quad(integrand, a, b, epsabs=1e-12)[0] for a, b in itertools.pairwise(edges))
    return (total - np.log(2 * np.pi * np.e * sigma**2) / 2) / np.log(2)


def test_the_papers_distribution():
    np.testing.assert_allclose(
        16 * PAPER.pmf[::4], [0.04, 0.24, 0.76, 0.96, 0.96, 0.76, 0.24, 0.04]
    )
    assert (PAPER.energy, PAPER.entropy) == pytest.approx((131.08, 4.518666), abs=1e-6)
    assert PAPER.points.tolist() == list(range(-31, 32, 2))
    with pytest.raises(AttributeError):
        PAPER.p = (0.5,)


def test_reference_information():
    np.testing.assert_allclose(
        sbps.mutual_information(PAPER, [17, 24]), [2.819527, 3.944319], atol=1e-6
    )
    uniform = sbps.mutual_information(sbps.Shaping.uniform(32), [17, 24])
    np.testing.assert_allclose(uniform, [2.673313, 3.773656], atol=1e-6)
    levels = [
        [0.006, 0.035, 0.484, 0.984, 0.519],
        [0.013, 0.337, 0.951, 1, 0.519],
        [0.448, 0.978, 1, 1, 0.519],
    ]
    np.testing.assert_allclose(sbps.level_information(PAPER, [12, 17, 24]), levels, atol=5.1e-4)


@pytest.mark.parametrize(
    ("p", "gaps"),
    [
        ([0.5], [0.7456, 0.9517, 1.1158, 1.3486]),
        ([0.08, 0.28], [0.0499, 0.0708, 0.1037, 0.2219]),
        ([0.04, 0.24], [0.0640, 0.0891, 0.1283, 0.3036]),
    ],
)
def test_reference_gaps(p, gaps):
    np.testing.assert_allclose(sbps.gap_db(sbps.Shaping(32, p), [2, 2.5, 3, 4]), gaps, atol=6e-5)


@pytest.mark.parametrize("snr_db", [-30, -3, 9, 16, 22, 28, 34])
@pytest.mark.parametrize("dist", [sbps.Shaping(16, [0, 0.3]).pmf, np.array([0.5, 0, 0.1, 0.4])])
def test_quadrature_against_adaptive_integration(dist, snr_db):
    number = np.arange(len(dist))
    sigma = np.sqrt(dist @ (2 * number + 1 - len(dist)) ** 2 / 10 ** (snr_db / 10))
    whole = output_entropy(dist, sigma)
    assert sbps.mutual_information(dist, snr_db) == pytest.approx(whole, abs=1e-7)

    def given_bit(bit):
        parts = [dist * (bit == value) for value in (0, 1)]
        return sum(part.sum() * output_entropy(part / part.sum(), sigma) for part in parts)

    lowest = sbps.level_information(dist, snr_db)[0]
    assert lowest == pytest.approx(whole - given_bit(number % 2), abs=1e-7)
    gray = [(number ^ number >> 1) >> level & 1 for level in range(len(dist).bit_length() - 1)]
    unknown = sum(entr(np.bincount(b, dist)).sum() / np.log(2) - whole + given_bit(b) for b in gray)
    expected = max(entr(dist).sum() / np.log(2) - unknown, 0)
    assert sbps.bmd_rate(dist, snr_db) == pytest.approx(expected, abs=1e-6)


@given(shapings(), st.floats(-30, 80))
def test_rates_are_ordered_and_levels_add_up(shaping, snr_db):
    information = sbps.mutual_information(shaping, snr_db)
    assert 0 <= sbps.bmd_rate(shaping, snr_db) <= information + 1e-8
    assert information <= min(sbps.capacity(snr_db), shaping.entropy) + 1e-8
    assert sbps.level_information(shaping, snr_db).sum() == pytest.approx(information, abs=1e-8)
    assert sbps.mutual_information(shaping, 80) == pytest.approx(shaping.entropy, abs=1e-9)


def test_natural_labels_lose_most_of_a_bit_bitwise():
    assert sbps.bmd_rate(PAPER, 17, "natural") < sbps.bmd_rate(PAPER, 17) - 0.3


def test_arrays_keep_their_shape_and_required_snr_inverts():
    snrs = np.array([[-20.0, 0], [10, 30]])
    rates = sbps.mutual_information(PAPER, snrs)
    np.testing.assert_allclose(sbps.required_snr_db(PAPER, rates), snrs, atol=1e-6)
    assert sbps.level_information(PAPER, snrs).shape == (2, 2, 5)
    assert isinstance(sbps.capacity(np.float32(3)), float)


def test_finite_length_limit():
    limit = sbps.finite_length_snr_db(2.625, np.int64(1024), 1e-2)
    assert limit == pytest.approx(16.116, abs=5e-4)
    assert finite_length_bler(2.625, 1024, limit) == pytest.approx(1e-2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sbps.Shaping(24, [0.1]), "order must be a power of two from 4 to 256; got 24"),
        (lambda: sbps.Shaping(512, [0.1]), "got 512"),
        (lambda: sbps.Shaping(32, [0.1, 1.2]), "p must be from 0 to 1; got 1.2"),
        (lambda: sbps.Shaping(32, [np.nan]), "got nan"),
        (lambda: sbps.Shaping(32, "0.1"), "real numbers"),
        (lambda: sbps.Shaping(32, [0.1] * 3), "power of two from 1 to 8 for 32-ASK; got 3"),
        (lambda: sbps.Shaping(32, []), "got 0"),
        (lambda: sbps.mutual_information(PAPER, 81), "from -30 to 80; got 81"),
        (lambda: sbps.mutual_information([0.3] * 4, 10), "sum to 1; got a sum of 1.2"),
        (lambda: sbps.required_snr_db(PAPER, 4.6), "below the entropy, 4.51867 bits; got 4.6"),
        (lambda: sbps.gap_db(PAPER, 1e-5), "rate must be from 0.00072"),
        (lambda: sbps.bmd_rate(PAPER, 10, "grey"), "'natural', 'gray'; got 'grey'"),
        (lambda: sbps.finite_length_snr_db(2, 1024, 0), "bler must be"),
        (lambda: sbps.finite_length_snr_db(2, 16, 0.1), "from 32 to 369600; got 16"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("size", "bits", "uniform_db", "shaped_db"),
    [
        (16, 3.2, 10.158, 9.739),
        (32, 4.0, 13.0866, None),  # 120 nodes of Gauss and Hermite; ten leave 0.004 dB
        (64, 4.8, 15.426, 14.649),
        (256, 6.4, 20.489, 19.416),
        (1024, 8.0, 25.484, 24.174),
    ],
)
def test_qam_needs_the_snr_of_an_independent_quadrature(size, bits, uniform_db, shaped_db):
    own = sbps.Constellation.qam(size)
    assert sbps.required_snr_db(own, bits / 2, "bmd") == pytest.approx(uniform_db, abs=0.002)
    if shaped_db:
        best = minimize_scalar(
            lambda entropy: sbps.required_snr_db(own.maxwell_boltzmann(entropy), bits / 2, "bmd"),
            bounds=(bits / 2 + 0.1, own.entropy),
        )
        assert best.fun == pytest.approx(shaped_db, abs=0.002)


@pytest.mark.parametrize("rate", [sbps.mutual_information, sbps.bmd_rate])
def test_turning_square_qam_leaves_its_rates(rate):
    """Turned, it goes through the quadrature of the plane."""
    own = sbps.Constellation.qam(64).maxwell_boltzmann(2.7)
    turned = sbps.Constellation(own.points * 1j**0.3, own.pmf, own.labels)
    np.testing.assert_allclose(rate(turned, [0, 15, 25]), rate(own, [0, 15, 25]), atol=2e-6)


@pytest.mark.parametrize("name", ["cross", "shaped cross", "apsk"])
def test_the_plane_against_gauss_hermite(name):
    own, no = helpers.constellations()[name], 0.05
    nodes, weights = np.polynomial.hermite.hermgauss(60)
    y = own.points[:, None] + no**0.5 * (nodes[:, None] + 1j * nodes).ravel()
    mass = own.pmf * np.exp(-(abs(y[..., None] - own.points) ** 2) / no)
    mass /= mass.sum(axis=-1, keepdims=True)
    same_bit, same_point = own.labels[:, None] == own.labels, np.eye(own.order)[..., None]
    for rate, same in ((sbps.bmd_rate, same_bit), (sbps.mutual_information, same_point)):
        lost = own.pmf @ np.log2(mass @ same).sum(axis=-1) @ np.outer(weights, weights).ravel()
        assert rate(own, -10 * np.log10(no)) == pytest.approx(
            own.entropy + lost / 2 / np.pi, abs=1e-6
        )


@pytest.mark.long
@pytest.mark.parametrize(
    "dist", [sbps.Shaping(16, [0.07, 0.29]), sbps.Constellation.psk(8)], ids=["ask", "psk"]
)
@pytest.mark.parametrize("snr_db", [0, 18])
def test_rayleigh_against_adaptive_integration(dist, snr_db):
    for rate in (
        sbps.mutual_information,
        lambda *given, **more: sbps.level_information(*given, **more)[-1],
    ):
        exact = quad(
            lambda g, rate=rate: np.exp(-g) * rate(dist, max(snr_db + 10 * np.log10(g), -30)),
            0,
            30,
            points=[1e-3, 0.1],
            epsabs=1e-6,
        )[0]
        assert rate(dist, snr_db, channel="rayleigh") == pytest.approx(exact, abs=1e-5)


def test_rayleigh_has_the_ergodic_capacity_and_a_sampled_bit_metric_rate():
    snrs = 10 ** (np.array([-10, 10, 40]) / 10)
    exact = np.exp(1 / snrs) * exp1(1 / snrs) / np.log(4)
    np.testing.assert_allclose(sbps.capacity([-10, 10, 40], "rayleigh"), exact, atol=1e-6)
    dist = sbps.Shaping(16, [0.07, 0.29])
    snr_db = sbps.required_snr_db(dist, 2, "bmd", "rayleigh")
    low, high = sbps.measure_channel(dist, snr_db, "rayleigh").gmi_interval
    assert abs((low + high) / 2 - 2) < high - low
    assert 0 < sbps.gap_db(dist, 2, "rayleigh") < 0.2
    with pytest.raises(ValueError, match="'awgn', 'rayleigh'; got 'rician'"):
        sbps.bmd_rate(dist, 10, channel="rician")
