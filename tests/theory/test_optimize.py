import numpy as np
import pytest
from scipy.optimize import differential_evolution

import sbps_sionna as sbps


@pytest.mark.parametrize("method", ["convex", "search"])
@pytest.mark.parametrize(
    ("snr_db", "p", "information"),
    [
        (17, [0.2028], 2.790524),
        (17, [0.0728, 0.2912], 2.823397),
        (17, [0.0564, 0.0883, 0.2088, 0.3860], 2.826454),
        (24, [0.0896, 0.3137], 3.956344),
        (24, [0.0576, 0.1131, 0.2254, 0.3984], 3.967831),
    ],
)
def test_reference_optima(method, snr_db, p, information):
    best = sbps.optimize_shaping(32, len(p), snr_db=snr_db, method=method)
    np.testing.assert_allclose(best.p, p, atol=1e-4)
    assert sbps.mutual_information(best, snr_db) == pytest.approx(information, abs=1e-6)


@pytest.mark.long
@pytest.mark.parametrize(
    ("order", "steps", "snr_db"), [(4, 1, -30), (8, 2, 0), (32, 2, 4), (16, 4, 7), (32, 2, 80)]
)
def test_the_optimum_is_global(order, steps, snr_db):
    def loss(p):
        return -sbps.mutual_information(sbps.Shaping(order, p), snr_db)

    best = differential_evolution(loss, [(0, 1)] * steps, seed=0, tol=1e-7, maxiter=60).fun
    for method in ("convex", "search"):
        assert (
            loss(sbps.optimize_shaping(order, steps, snr_db=snr_db, method=method).p) < best + 1e-6
        )


@pytest.mark.long
@pytest.mark.parametrize(
    ("order", "steps", "rate", "gap", "method"),
    [
        (32, 1, 2, 0.1315, "convex"),
        (32, 2, 2.5, 0.0697, "search"),
        (32, 2, 3, 0.1015, "convex"),
        (32, 8, 4, 0.1261, "convex"),
        (64, 2, 5, 0.241, "convex"),
    ],
)
def test_optimum_for_a_rate(order, steps, rate, gap, method):
    best = sbps.optimize_shaping(order, steps, rate=rate, method=method)
    assert sbps.gap_db(best, rate) == pytest.approx(gap, abs=5e-4 if order == 64 else 6e-5)


@pytest.mark.parametrize(
    ("order", "rate", "published"),
    [(8, 2, (12.6187, 11.8425, 11.8481)), (32, 4, (25.4140, 24.1706, 24.1742))],
)
def test_values_of_boecherer_steiner_and_schulte(order, rate, published):
    pmf = sbps.optimize_pmf(order, "maxwell-boltzmann", rate=rate)
    snrs = sbps.required_snr_db(sbps.Shaping.uniform(order), rate), sbps.required_snr_db(pmf, rate)
    assert snrs == pytest.approx(published[:2], abs=1e-4)
    assert sbps.bmd_rate(pmf, published[2]) == pytest.approx(rate, abs=5e-5)


def test_reference_maxwell_boltzmann():
    for snr_db, expected in ((17, 2.837848), (24, 3.973399)):
        pmf = sbps.optimize_pmf(32, "maxwell-boltzmann", snr_db=snr_db)
        assert sbps.mutual_information(pmf, snr_db) == pytest.approx(expected, abs=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("snr_db", [8, 19])
def test_nested_families_are_ordered(snr_db):
    def best(family, levels=None):
        return sbps.mutual_information(
            sbps.optimize_pmf(16, family, snr_db=snr_db, levels=levels), snr_db
        )

    steps = [
        sbps.mutual_information(sbps.optimize_shaping(16, s, snr_db=snr_db), snr_db)
        for s in (1, 2, 4)
    ]
    product, conditional = ([best(f, s) for s in (1, 2, 3)] for f in ("product", "conditional"))
    optimal = best("optimal")
    chains = [
        [sbps.mutual_information(sbps.Shaping.uniform(16), snr_db), *steps, *conditional, optimal],
        [*product, optimal, sbps.capacity(snr_db)],
        [best("maxwell-boltzmann", 2), conditional[1]],
        [best("maxwell-boltzmann"), optimal],
        *zip(product, conditional, strict=True),
    ]
    for chain in chains:
        assert np.diff(chain).min() > -1e-6
    assert product[0] == pytest.approx(steps[0], abs=1e-6)
    assert best("sign-bit") == pytest.approx(steps[2], abs=1e-6)


def test_families_have_their_structure():
    amplitudes = 2 * sbps.optimize_pmf(16, "product", snr_db=18)[8:].reshape(2, 2, 2)
    marginals = [amplitudes.sum(axis=axes) for axes in ((1, 2), (0, 2), (0, 1))]
    np.testing.assert_allclose(amplitudes, np.einsum("i,j,k->ijk", *marginals))
    conditional = sbps.optimize_pmf(16, "conditional", snr_db=18, levels=2)
    np.testing.assert_allclose(conditional.reshape(4, 4).sum(axis=0), 0.25)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: sbps.optimize_shaping(32, 3, snr_db=17),
            "steps must be a power of two from 1 to 8 for 32-ASK; got 3",
        ),
        (lambda: sbps.optimize_shaping(32), "exactly one of snr_db and rate"),
        (lambda: sbps.optimize_shaping(32, snr_db=17, rate=2), "exactly one"),
        (lambda: sbps.optimize_shaping(32, rate=5), "below 5 bits.*got 5"),
        (lambda: sbps.optimize_shaping(32, snr_db=17, method="best"), "got 'best'"),
        (lambda: sbps.optimize_pmf(32, "gauss", snr_db=17), "got 'gauss'"),
        (lambda: sbps.optimize_pmf(32, "product", snr_db=17, levels=6), "from 1 to 5; got 6"),
        (lambda: sbps.optimize_pmf(32, "sign-bit", snr_db=17, levels=2), "levels must be 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
