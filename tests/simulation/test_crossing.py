"""The SNR of an error rate and its interval, on binomial counts from curves that are known."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit, logit
from scipy.stats import binomtest

from sbps_sionna.simulation import sweeps
from sbps_sionna.simulation.crossing import Crossing
from tests import helpers

TRUE_DB, RUNS = 20.0, 400


def point(snr_db, errors, blocks):
    return SimpleNamespace(
        snr_db=snr_db, block_errors=errors, blocks=blocks, bler=errors / blocks, n=1024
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


@pytest.mark.parametrize("errors", [30, 200])
@pytest.mark.parametrize("db_a_decade", [0.2, 2, 10])
@pytest.mark.parametrize("bler", [0.1, 1e-3])
def test_the_interval_of_a_search_covers_on_steep_and_shallow_curves(bler, db_a_decade, errors):
    rng = np.random.default_rng(0)
    measure = curve(bler, db_a_decade, errors, rng)
    starts = TRUE_DB + 0.03 * db_a_decade * rng.standard_normal(RUNS)
    found = [Crossing.of(sweeps.around(measure, start, bler), bler) for start in starts]
    assert_covers(found)
    at_one_point = 1.96 / math.sqrt(errors) * db_a_decade / math.log(10)
    assert np.median([one.error_db for one in found]) < 1.5 * at_one_point


def test_the_interval_covers_on_a_grid_that_is_finer_than_the_noise():
    measure = curve(0.01, 10, 100, np.random.default_rng(0))
    assert_covers([Crossing.of([*map(measure, np.arange(15, 25, 0.5))], 0.01) for _ in range(RUNS)])


def test_two_points_that_differ_by_chance_bound_nothing():
    close = [point(20, 210, 20_000), point(20.05, 190, 20_000)]
    before, after = point(17, 400, 20_000), point(23, 100, 20_000)
    assert Crossing.of(close, 0.01).error_db == math.inf
    assert Crossing.of([*close, after], 0.01).open_side == -1
    assert Crossing.of([before, *close], 0.01).open_side == 1
    # 400 errors in all give 9.8% at 95%, and the rate halves in 3 dB.
    assert Crossing.of([before, *close, after], 0.01).error_db == pytest.approx(0.43, abs=0.01)
