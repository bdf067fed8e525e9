import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri
from scipy.stats import binomtest

import sbps_sionna as sbps
from sbps_sionna._links.medium import Medium
from sbps_sionna._simulation.task import Task
from sbps_sionna._simulation.workers import missing_ranges
from tests import helpers

DESIGN = helpers.small()
AWGN = Medium(DESIGN.n, False)


def test_an_uncoded_link_has_the_textbook_error_rate():
    point = sbps.simulate(helpers.polar(4, 32, [0.5], [32, 32]), 16, max_errors=5000)[0]
    exact = 1 - (1 - 1.5 * ndtr(-np.sqrt(10**1.6 / 5))) ** 32
    assert binomtest(point.block_errors, point.blocks, exact).pvalue > 1 / helpers.ODDS
    assert point.bler_interval == pytest.approx(
        binomtest(point.block_errors, point.blocks).proportion_ci()
    )
    assert point.first_failed == (point.block_errors, 0)
    assert point.ebno_db == pytest.approx(16 - 10 * np.log10(4))


def test_each_stop_rule():
    errors, blocks = sbps.simulate(DESIGN, [10, 40], max_errors=50, max_blocks=10_001)
    assert (errors.stopped_by, blocks.stopped_by, blocks.blocks) == ("errors", "blocks", 10_001)
    timed = sbps.simulate(DESIGN, 40, max_blocks=None, max_seconds=0.2)[0]
    assert (timed.stopped_by, timed.seconds >= 0.2) == ("seconds", True)


def test_no_errors_are_an_upper_bound():
    results = sbps.simulate(DESIGN, 40, max_blocks=1000)
    assert results[0].bler_interval == pytest.approx((0, 1 - 0.025**0.001))
    assert str(results).count("< 3.68e-03") == 2 and "0.00e" not in str(results)
    frame = results.to_frame()
    assert frame.bler.isna().all() and frame.bler_high[0] == results[0].bler_interval[1]


def test_the_bit_error_interval_covers_despite_bursts():
    points = [sbps.simulate(DESIGN, max_blocks=600, seed=seed)[0] for seed in range(60)]
    mean = np.mean([point.ber for point in points])
    covered = sum(point.ber_interval[0] < mean < point.ber_interval[1] for point in points)
    assert binomtest(covered, 60, 0.95, alternative="less").pvalue > 1 / helpers.ODDS


def test_snr_at_interpolates_in_the_quantile_and_never_extrapolates():
    results = sbps.simulate(DESIGN, [16, 14, 40], max_blocks=50_000)
    assert results.snr_at(ndtr(ndtri([one.bler for one in results][:2]).mean())) == pytest.approx(
        15
    )
    assert 0 < results.snr_error_at(results[0].bler) < 0.3
    for bler in (0.99, results[0].bler / 2):
        with pytest.raises(ValueError, match="between two points that have errors"):
            results.snr_at(bler)


@pytest.mark.long
def test_counts_depend_on_the_seed_and_not_on_the_workers():
    one, five, other = (
        sbps.simulate(DESIGN, [16, 17], max_errors=300, workers=workers, seed=seed)
        for workers, seed in ((1, 0), (5, 0), (1, 1))
    )
    assert one == five != other


def test_no_two_chunks_share_a_stream():
    base = {"design": DESIGN, "snr_db": 1.0, "medium": AWGN}
    changes = [
        {},
        {"snr_db": 1.000001},
        {"seed": 1},
        {"purpose": "design"},
        {"medium": replace(AWGN, qam=True)},
        {"engine": "sionna"},
    ]
    changes += [{"medium": replace(AWGN, channel_name="mine")}]
    changes += [{"design": helpers.polar(4, 32, [0.2], [12])}]
    pieces = [(first * size, size) for first in range(30) for size in (16, AWGN.chunk)]
    draws = [Task(**base | one).stream(*piece).random() for one in changes for piece in pieces]
    assert len(set(draws)) == len(draws)


def test_any_split_of_a_range_counts_the_same_blocks():
    task = Task(DESIGN, 13.0, AWGN)
    assert task.run(0, 10) + task.run(10, 5000) + task.run(5000, 9000) == task.run(0, 9000)
    cancel = threading.Event()
    cancel.set()
    assert task.run(0, 17_000, cancel=cancel) == task.run(0, 16_384)  # four chunks go at once


@given(st.sets(st.integers(0, 600), max_size=12), st.integers(1, 900))
def test_the_missing_ranges_fill_the_gaps_exactly(cuts, limit):
    done = list(zip(sorted(cuts)[::2], sorted(cuts)[1::2], strict=False))
    counted = {block for span in done for block in range(*span)}
    new = [
        block for start, stop, _ in missing_ranges(16, done, limit) for block in range(start, stop)
    ]
    assert (
        new
        == [block for block in range(1600) if block not in counted][: max(limit - len(counted), 0)]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"snr_db": [10, 99]}, "from -30 to 80; got 99"),
        ({"snr_db": []}, "flat list of 1 to"),
        ({"max_errors": 0}, "max_errors must be an integer of at least 1; got 0"),
        ({"max_errors": None, "max_blocks": None}, "all are None"),
        ({"max_seconds": np.nan}, "got nan"),
        ({"seed": -1}, "seed must be"),
        ({"engine": "gpu"}, "got 'gpu'"),
        ({"channel": "rice"}, "'awgn', 'fiber', 'flat-mimo', 'rayleigh'(, 'test .+')*; got 'rice'"),
        ({"channel": 3}, "got 3"),
        ({"label": "two\nlines"}, "printable"),
        ({"workers": 2, "client": "here"}, "not both"),
        ({"client": 3}, "must be a Dask Client"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        sbps.simulate(DESIGN, **options)


def test_without_dask_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[dask\]"'):
        sbps.simulate(DESIGN, client="tcp://127.0.0.1:1")


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_chunks_count_the_same_alone_together_and_shared_by_workers(channel, monkeypatch):
    def counted(workers):
        options = {"max_errors": None, "max_blocks": 150_001, "workers": workers}
        found = sbps.simulate(DESIGN, 14, channel=channel, **options)[0]
        return found.block_errors, found.bit_errors, found.pre_fec_ber

    together = counted(1), counted(3)
    monkeypatch.setattr("sbps_sionna._simulation.task._JOINT_SYMBOLS", 1)
    assert together == (counted(1),) * 2
