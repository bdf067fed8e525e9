"""The SNR of an error rate and its interval, on binomial counts from curves that are known."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr
from scipy.stats import binomtest, chi2

import sbps_sionna as sbps
from sbps_sionna._simulation import sweeps
from sbps_sionna._simulation.crossing import Crossing
from tests import helpers

TRUE_DB, RUNS = 20.0, 400


def point(snr_db, errors, blocks, n=1024):
    return SimpleNamespace(
        snr_db=snr_db, block_errors=errors, blocks=blocks, bler=errors / blocks, n=n
    )


def curve(bler, db_a_decade, errors, rng):
    def measure(snr_db):
        rate = expit(logit(bler) - math.log(10) * (snr_db - TRUE_DB) / db_a_decade)
        blocks = math.ceil(errors / max(rate, bler / 2))
        return point(snr_db, rng.binomial(blocks, rate), blocks)

    return measure


def assert_covers(crossings):
    covered = sum(abs(one.snr_db - TRUE_DB) < one.error_db < math.inf for one in crossings)
    assert binomtest(covered, len(crossings), 0.95, alternative="less").pvalue > 1 / helpers.ODDS


@pytest.mark.long
@pytest.mark.parametrize("errors", [30, 200])
@pytest.mark.parametrize("db_a_decade", [0.2, 2, 10])
@pytest.mark.parametrize("bler", [0.1, 1e-3])
def test_the_interval_of_a_search_covers_on_steep_and_shallow_curves(bler, db_a_decade, errors):
    rng = np.random.default_rng(0)
    measure = curve(bler, db_a_decade, errors, rng)
    starts = TRUE_DB + 0.03 * db_a_decade * rng.standard_normal(RUNS)
    found = [Crossing(sweeps.around(measure, start, bler), bler) for start in starts]
    assert_covers(found)
    at_one_point = 1.96 / math.sqrt(errors) * db_a_decade / math.log(10)
    assert np.median([one.error_db for one in found]) < 1.5 * at_one_point


def test_the_interval_covers_on_a_grid_that_is_finer_than_the_noise():
    measure = curve(0.01, 10, 100, np.random.default_rng(0))
    assert_covers([Crossing([*map(measure, np.arange(15, 25, 0.5))], 0.01) for _ in range(RUNS)])


def with_floor(snr_db):
    return 1 - ndtr(9 * snr_db) * (1 - 1e-3 * 10 ** (-snr_db / 2))


def of_four_code_blocks(snr_db):
    return -math.expm1(4 * math.log1p(-min(ndtr(-12 * snr_db), 1 - 1e-9)))


# Each has its error rate at an SNR, and the symbols that it could have on AWGN.
SHAPES = {
    "sphere": (lambda snr_db: chi2.sf(1024 * 10 ** (snr_db / 10), 1024), 1024),
    "short": (lambda snr_db: chi2.sf(32 * 10 ** (snr_db / 10), 32), 64),
    "code blocks": (of_four_code_blocks, 14_000),
    "floor": (with_floor, 4096),
    "slow fading": (lambda snr_db: -math.expm1(-(10 ** (-snr_db / 10))), None),
}


def on_grids(shape, bler, step_db, rng):
    """Grids at random offsets that have errors on both sides, shifted to cross at TRUE_DB."""
    rate_at, n = SHAPES[shape]
    crossing_db, reach = brentq(lambda snr_db: rate_at(snr_db) - bler, -1, 30), 2 if n else 12
    while True:
        points = []
        for offset in step_db * (rng.random() + np.arange(-reach, reach)):
            rate = rate_at(crossing_db + offset)
            blocks = int(np.clip(300 / max(rate, 1e-9), 256, 1e6))
            points.append(point(TRUE_DB + offset, rng.binomial(blocks, rate), blocks, n))
        if any(0 < one.bler < bler for one in points) and points[0].bler > bler:
            yield points


@pytest.mark.long
@pytest.mark.parametrize("step_db", [0.25, 0.5, 1])
@pytest.mark.parametrize("bler", [0.1, 0.01])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_interval_covers_on_coarse_grids(shape, bler, step_db):
    grids = list(itertools.islice(on_grids(shape, bler, step_db, np.random.default_rng(0)), 150))
    for is_awgn in {False, SHAPES[shape][1] is not None}:
        found = [Crossing(points, bler, is_awgn) for points in grids]
        assert_covers(found)
        assert np.median([one.error_db for one in found]) < max(0.7 * step_db, 0.45)


def test_a_waterfall_is_followed_between_points_1_db_apart():
    # Counts of 16-ASK with an LDPC code, which on a grid of 0.125 dB crosses 0.1 at 16.10 dB.
    counts = [point(15.5, 251, 256), point(16.5, 32, 30_000), point(17.5, 0, 30_000)]
    found = Crossing(counts, 0.1, is_awgn=True)
    assert abs(found.snr_db - 16.10) < found.error_db < 0.1


def test_a_simulated_waterfall_is_too():
    design = sbps.design_link(16, rate=2.5, scheme="ldpc", p=[0.1, 0.3], bler=0.1)
    coarse = sbps.simulate(design, [15.5, 16.5], max_errors=300, max_blocks=10_000)
    assert abs(coarse.snr_at(0.1) - 16.09) < coarse.snr_error_at(0.1) < 0.15


def test_a_point_without_errors_is_not_passed_over():
    found = Crossing([point(19, 50, 100), point(20, 0, 10**4), point(23, 1, 10**4)], 1e-3)
    assert 19 < found.snr_db < 20 and found.snr_db - found.error_db <= 19


def test_a_target_above_what_a_few_failed_blocks_show_stays_between_the_points():
    assert 19 < Crossing([point(19, 10, 10), point(20, 50, 100)], 0.99).snr_db < 20


def test_a_search_with_many_errors_closes_in_until_the_bend_is_small():
    measure = curve(0.01, 0.5, 20_000, np.random.default_rng(0))
    found = [Crossing(sweeps.around(measure, at, 0.01), 0.01) for at in np.linspace(19, 21, 60)]
    assert_covers(found)
    assert max(one.error_db for one in found) < 0.005


def test_two_points_that_differ_by_chance_bound_nothing():
    close = [point(20, 210, 20_000), point(20.05, 190, 20_000)]
    before, after = point(17, 400, 20_000), point(23, 100, 20_000)
    assert Crossing(close, 0.01).error_db == math.inf
    assert Crossing([*close, after], 0.01).open_side == -1
    assert Crossing([before, *close], 0.01).open_side == 1
    # 400 errors in all give 9.8% at 95%, and the rate halves in 3 dB.
    assert Crossing([before, *close, after], 0.01).error_db == pytest.approx(0.43, abs=0.01)
