import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import sbps_sionna as sbps
from sbps_sionna._theory import convex

HALF = np.array([0.160, 0.178, 0.493, 0.554, 0.870, 1.042, 1.416, 1.883])


def test_on_the_odd_integers_it_is_the_same_dist_as_its_shaping():
    shaping = sbps.Shaping(32, [0.04, 0.24])
    own = sbps.Constellation(shaping.points * 1e-3, shaping)
    assert own == sbps.Constellation(shaping.points, shaping.pmf)
    assert (own.entropy, own.pmf @ own.points**2) == pytest.approx((4.518666, 1), abs=1e-6)
    for rate in (sbps.mutual_information, sbps.bmd_rate, sbps.level_information):
        np.testing.assert_allclose(rate(own, 17), rate(shaping, 17), atol=1e-12)
    assert sbps.gap_db(own, 3) == pytest.approx(0.1283, abs=1e-4)
    assert sbps.Constellation([-3, -1, 1, 3]).kurtosis == pytest.approx(41 / 25)


def test_the_reference_bit_metric_rate_of_uneven_points():
    points = np.append(-HALF[::-1], HALF)
    assert sbps.bmd_rate(sbps.Constellation(points), 17) == pytest.approx(2.7428, abs=1e-4)
    assert sbps.bmd_rate(sbps.Constellation(points, labeling="natural"), 17) < 2.5


@given(st.lists(st.sampled_from([0, 1e-4, 0.3, 1, 5]), min_size=3, max_size=3), st.floats(-5, 50))
def test_information_of_any_points_against_adaptive_integration(gaps, snr_db):
    half = np.cumsum([*gaps, 1])
    own = sbps.Constellation(np.append(-half[::-1], half), np.array([1, 2, 3, 4, 4, 3, 2, 1]) / 20)
    sigma = 10 ** (-snr_db / 20)

    def surprise(z, x):
        others = own.pmf @ np.exp(-(((x - own.points) / sigma + z) ** 2 - z**2) / 2)
        return -np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * np.log2(others)

    exact = own.pmf @ [quad(surprise, -9, 9, (x,), epsabs=1e-9)[0] for x in own.points]
    assert sbps.mutual_information(own, snr_db) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(("decimals", "snr_db"), [(3, 20), (4, 22)])
def test_a_printed_pmf_is_rescaled(decimals, snr_db):
    exact = sbps.optimize_pmf(32, "maxwell-boltzmann", snr_db=snr_db)
    printed = exact.round(decimals)
    assert abs(printed.sum() - 1) > 1e-4
    for dist in (printed, printed.astype("f"), sbps.Constellation(np.arange(-31, 32, 2), printed)):
        assert sbps.mutual_information(dist, 22) == pytest.approx(
            sbps.mutual_information(exact, 22), abs=2e-3
        )
    assert sum(sbps.closest_composition(printed, 100)) == 100
    with pytest.raises(ValueError, match=r"rounding .* does not explain"):
        sbps.mutual_information(exact * printed.sum(), 22)


def test_a_convex_program_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(convex, "_NEWTON_STEPS", 3)
    with pytest.raises(ValueError, match="did not converge"):
        sbps.optimize_shaping(32, snr_db=17)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([-1, 0, 1],), "power of two in number to have labels; got 3"),
        ((np.arange(8192),), r"2 to 4096 real or complex numbers; got shape \(8192,\)"),
        (([[1, 2], [3]],), "real numbers"),
        (([1j, 1, -1, -1j], None, "natural"), "for complex points, must be one of 'gray'"),
        (([1j, 1, -1, -1j], None, [[0, 0], [0, 1], [0, 1], [1, 1]]), "got 3 different labels"),
        (([1j, 1, -1, -1j], None, [[0], [1], [0], [1]]), r"shape \(..., 2\)"),
        (([0, 0, 0, 0],), "not all be 0"),
        (([-3, -1, 1, np.nan],), "got nan"),
        (([-3j, -1, 1, np.inf],), "got inf"),
        (([-3, -1, 1, 3], [0.5, 0.5]), "must have 4 values"),
        (([-1, 0, 0, 1], [0, 0.5, 0.5, 0]), "other than 0"),
        (([-3, -1, 1, 3], None, "grey"), "got 'grey'"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        sbps.Constellation(*arguments)


@pytest.mark.parametrize("given", [sbps.Shaping(8, [0.1]), sbps.Constellation.psk(8)])
def test_a_distribution_is_not_taken_for_its_points_alone(given):
    with pytest.raises(ValueError, match="points must hold real numbers"):
        sbps.Constellation(given)
