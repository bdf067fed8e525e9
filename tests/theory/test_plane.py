"""The search for complex points, and the optimisers under fading."""

import numpy as np
import pytest
from scipy.optimize import minimize

import sbps_sionna as sbps
from sbps_sionna._links.bit_metric.table import sign_bits
from sbps_sionna._theory.fading import CHANNELS
from sbps_sionna._theory.information import rate_at
from sbps_sionna._theory.plane import PlaneSpace
from sbps_sionna._theory.plane_search import Climber


@pytest.mark.long
@pytest.mark.parametrize(
    ("metric", "symmetric", "snr_db", "channel"),
    [
        ("bmd", True, 12, "awgn"),
        ("bmd", False, 27, "awgn"),
        ("mi", True, 8, "rayleigh"),
        ("mi", False, 14, "awgn"),
    ],
)
def test_the_loss_and_its_gradient_against_the_exact_rate(metric, symmetric, snr_db, channel):
    space, rng = PlaneSpace.of(32, "optimal", True, symmetric), np.random.default_rng(0)
    weights, fades = space.starts(20, rng)[-1], CHANNELS[channel]
    loss, slopes = Climber(space, snr_db, metric, fades).loss(weights, True)

    def exact(shift):
        return -rate_at(space.constellation(weights + shift), snr_db, metric, fades)

    assert loss == pytest.approx(exact(0), abs=3e-5)
    for way in rng.standard_normal((3, len(weights))):
        assert slopes @ way == pytest.approx(
            (exact(1e-4 * way) - exact(-1e-4 * way)) / 2e-4, abs=3e-4
        )


@pytest.mark.long
@pytest.mark.parametrize(("order", "best_known_db"), [(16, 10.117), (32, 12.573)])
def test_it_is_no_worse_than_the_best_known_points(order, best_known_db):
    own = sbps.optimize_points(order, rate=0.4 * np.log2(order), dimension=2)
    assert sbps.required_snr_db(own, 0.4 * np.log2(order), "bmd") < best_known_db
    np.testing.assert_allclose(own.pmf, 1 / order)


@pytest.mark.long
@pytest.mark.parametrize("snr_db", [-30, 0, 80])
@pytest.mark.parametrize("metric", ["mi", "bmd"])
def test_it_beats_qam_at_any_snr_and_suits_pas(snr_db, metric):
    own = sbps.optimize_points(8, snr_db=snr_db, metric=metric, dimension=2, family="optimal")
    assert rate_at(own, snr_db, metric) >= rate_at(sbps.Constellation.qam(8), snr_db, metric) - 1e-7
    assert len(sign_bits(own)) == 2


@pytest.mark.long
@pytest.mark.parametrize("metric", ["mi", pytest.param("bmd", marks=pytest.mark.long)])
def test_the_optimum_under_fading_against_a_plain_search(metric):
    best = sbps.optimize_shaping(16, snr_db=22, metric=metric, channel="rayleigh")
    rate = sbps.bmd_rate if metric == "bmd" else sbps.mutual_information
    plain = minimize(
        lambda p: -rate(sbps.Shaping(16, p), 22, channel="rayleigh"),
        [0.2, 0.4],
        bounds=[(0, 1)] * 2,
    )
    np.testing.assert_allclose(best.p, plain.x, atol=1e-3)
    assert (
        abs(np.subtract(best.p, sbps.optimize_shaping(16, snr_db=22, metric=metric).p)).max() > 0.01
    )


@pytest.mark.long
def test_each_optimiser_wins_on_its_own_channel():
    def rates(optimise):
        both = [optimise(channel=channel) for channel in CHANNELS]
        return np.array([[sbps.mutual_information(one, 15, on) for one in both] for on in CHANNELS])

    for optimise in (
        lambda **on: sbps.optimize_pmf(8, "maxwell-boltzmann", snr_db=15, **on),
        lambda **on: sbps.optimize_pmf(8, "optimal", snr_db=15, **on),
        lambda **on: sbps.optimize_points(8, snr_db=15, metric="mi", **on),
        lambda **on: sbps.optimize_points(8, snr_db=15, metric="mi", dimension=2, **on),
    ):
        assert rates(optimise).argmax(axis=1).tolist() == [0, 1]
