"""The optimisers for the bit-metric rate, for points, and under bounds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint, differential_evolution

import sbps_sionna as sbps
from sbps_sionna._theory.fading import NO_FADES
from sbps_sionna._theory.information import rate_at
from sbps_sionna._theory.parametric import FAMILIES, named_family, stepwise
from sbps_sionna._theory.search import best_in_space, rate_and_slopes
from sbps_sionna._theory.space import Bounds, Space


def peak_db(own):
    return 20 * np.log10(own.points[-1])


def on_the_grid(p):
    return sbps.Constellation(np.arange(-15, 16, 2), sbps.Shaping(16, p))


@pytest.mark.long
def test_reference_optima_of_the_bit_metric_rate():
    shaping = sbps.optimize_shaping(16, 2, snr_db=17, metric="bmd")
    np.testing.assert_allclose(shaping.p, [0.070, 0.291], atol=5e-4)
    assert sbps.bmd_rate(shaping, 17) == pytest.approx(2.8147, abs=5e-5)
    own = sbps.optimize_points(16, snr_db=17)
    expected = [0.160, 0.178, 0.493, 0.554, 0.870, 1.042, 1.416, 1.883]
    np.testing.assert_allclose(own.points[8:], expected, atol=1e-3)
    assert sbps.bmd_rate(own, 17) == pytest.approx(2.7428, abs=5e-5) and own.entropy == 4
    assert sbps.bmd_rate(sbps.optimize_points(16, snr_db=17, steps=2), 17) > 2.8147


@given(
    st.sampled_from(FAMILIES),
    st.sampled_from(["mi", "bmd"]),
    st.floats(5, 30),
    st.integers(0, 2**32 - 1),
)
def test_gradients_against_finite_differences(family, metric, snr_db, seed):
    rng, space = np.random.default_rng(seed), Space(named_family(8, family), True, Bounds(5, 2))
    weights = space.join(
        rng.uniform(0.6, 0.9, space.family.features.shape[1]), rng.uniform(1, 2, 4)
    )
    step = 1e-5 * rng.standard_normal(len(weights))
    rate, *slopes = rate_and_slopes(*space.evaluate(weights), snr_db, metric)
    low, middle, high = (
        rate_at(space.constellation(weights + sign * step), snr_db, metric) for sign in (-1, 0, 1)
    )
    assert rate == pytest.approx(middle, abs=1e-9)
    assert space.pull_back(weights, *slopes) @ step == pytest.approx((high - low) / 2, abs=1e-10)
    change = (space.excesses(weights + step) - space.excesses(weights - step)) / 2
    np.testing.assert_allclose(-space.constraint["jac"](weights) @ step, change, atol=1e-10)


@pytest.mark.long
@pytest.mark.parametrize(
    ("family", "levels"),
    [*((family, None) for family in FAMILIES), *((family, 2) for family in FAMILIES[:3])],
)
def test_climbing_a_family_meets_its_own_optimiser(family, levels):
    climbed = best_in_space(
        Space(named_family(16, family, levels), False, Bounds()), 19, "mi", NO_FADES
    )
    pmf = sbps.optimize_pmf(16, family, snr_db=19, levels=levels)
    np.testing.assert_allclose(climbed.pmf, pmf, atol=1e-4)


def test_the_angles_of_steps_are_those_of_p():
    p = [0.0, 0.2, 0.7, 1.0]
    pmf = stepwise(32, 4).pmf(np.arcsin(np.sqrt(p)))
    np.testing.assert_allclose(pmf, sbps.Shaping(32, p).pmf, atol=1e-12)


@pytest.mark.long
@pytest.mark.parametrize(
    ("metric", "snr_db", "peak", "kurtosis"),
    [("bmd", 6, None, None), ("mi", 17, 6, None), ("bmd", 17, None, 2.1), ("mi", 12, 4, 1.6)],
)
def test_the_optimum_is_global_and_inside_its_bounds(metric, snr_db, peak, kurtosis):
    def measures(p):
        return [peak_db(on_the_grid(p)), on_the_grid(p).kurtosis]

    def loss(p):
        return -rate_at(on_the_grid(p), snr_db, metric)

    limits = [peak or np.inf, kurtosis or np.inf]
    bounds = NonlinearConstraint(measures, -np.inf, limits)
    best = differential_evolution(
        loss, [(0, 1)] * 2, constraints=bounds, seed=0, tol=1e-6, maxiter=40, polish=False
    )
    options = {"metric": metric, "max_peak_db": peak, "max_kurtosis": kurtosis}
    p = sbps.optimize_shaping(16, snr_db=snr_db, **options).p
    assert loss(p) < best.fun + 1e-5 and (np.array(measures(p)) <= limits).all()


def test_bounds_hold_for_points_and_families_and_a_loose_one_changes_nothing():
    own = sbps.optimize_points(8, snr_db=14, max_peak_db=3)
    assert 2.999 < peak_db(own) <= 3
    pmf = sbps.optimize_pmf(8, "maxwell-boltzmann", snr_db=12, max_kurtosis=2)
    assert 1.999 < sbps.Constellation(np.arange(-7, 8, 2), pmf).kurtosis <= 2
    loose = sbps.optimize_shaping(16, snr_db=17, max_kurtosis=9)
    np.testing.assert_allclose(loose.p, sbps.optimize_shaping(16, snr_db=17).p, atol=1e-4)


@pytest.mark.long
def test_the_optimum_for_a_rate_is_the_optimum_at_its_snr():
    snr_db = 13
    best = sbps.optimize_points(8, snr_db=snr_db)
    again = sbps.optimize_points(8, rate=sbps.bmd_rate(best, snr_db))
    np.testing.assert_allclose(again.points, best.points, atol=1e-3)
    # This bound rules out the uniform pmf, from which the search for a rate starts.
    bounded = sbps.optimize_shaping(8, rate=2, max_kurtosis=1.5)
    there = sbps.optimize_shaping(8, snr_db=sbps.required_snr_db(bounded, 2), max_kurtosis=1.5)
    np.testing.assert_allclose(bounded.p, there.p, atol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sbps.optimize_shaping(8, snr_db=9, metric="gmi"), "'mi', 'bmd'; got 'gmi'"),
        (lambda: sbps.optimize_shaping(8, snr_db=9, metric="bmd", method="convex"), "non-convex"),
        (lambda: sbps.optimize_points(8, snr_db=9, max_kurtosis=0.5), "max_kurtosis must be"),
        # Only the points 5 and 7 give 49/37, or 1.22 dB.
        (lambda: sbps.optimize_shaping(8, snr_db=9, max_peak_db=1), "the nearest has 1.22"),
        pytest.param(
            lambda: sbps.optimize_shaping(8, rate=2.9, max_kurtosis=1.2),
            "rate must be from",
            marks=pytest.mark.long,
        ),
        (lambda: sbps.optimize_points(8, rate=3), "below 3 bits"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
