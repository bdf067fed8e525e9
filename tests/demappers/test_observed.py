"""A channel's observation and its demapper, through every function that takes the pair."""

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna import nr
from tests import helpers
from tests.antennas import PAIR, Equalised, TwoAntennas
from tests.helpers import SIGMAS
from tests.nr import links

LDPC = helpers.every_scheme()["ldpc"]
OPTIONS = {"qam": True, "max_errors": None, "max_blocks": 600}


def assert_same_counts(design, snr_db, **options):
    """Rounding may tip a block or two."""
    (ours,) = sbps.simulate(design, snr_db, **PAIR, **OPTIONS, **options)
    (plain,) = sbps.simulate(design, snr_db, channel=Equalised(), **OPTIONS, **options)
    assert 20 < plain.block_errors < 580
    assert abs(ours.block_errors - plain.block_errors) <= 3


@pytest.mark.parametrize("name", helpers.quick(helpers.every_scheme(), "polar", "ldpc"))
def test_it_counts_what_the_equalised_channel_does(name):
    design = helpers.every_scheme()[name]
    assert_same_counts(design, design.snr_db - 2.5)


@pytest.mark.parametrize("harq", helpers.quick(["chase", "ir"], "chase"))
def test_retransmissions(harq):
    design, snr_db = (LDPC, 12) if harq == "chase" else (links.small("pas"), 8.5)
    assert_same_counts(design, snr_db, harq=harq, max_transmissions=2)


def test_threads_and_resuming_change_no_count(tmp_path):
    options, out = PAIR | OPTIONS | {"snr_db": 17}, tmp_path / "results.csv"
    sbps.simulate(LDPC, out=out, **options | {"max_blocks": 70})
    resumed = sbps.simulate(LDPC, out=out, workers=3, **options)
    assert resumed == sbps.simulate(LDPC, workers=1, **options) == sbps.Results.load(out)
    assert resumed[0].demapper.startswith("combining-")


@pytest.mark.long
def test_a_cluster_changes_no_count(tmp_path):
    options = PAIR | OPTIONS | {"snr_db": 17}
    with helpers.local_cluster(tmp_path, 1) as cluster:
        there = sbps.simulate(LDPC, client=cluster.scheduler_address, **options)
    assert there == sbps.simulate(LDPC, **options)


def test_without_its_demapper_it_is_refused():
    with pytest.raises(ValueError, match=r"demapper= of its own; got complex128 of shape"):
        sbps.simulate(LDPC, channel=TwoAntennas(), **OPTIONS)


@pytest.mark.long
@pytest.mark.parametrize(
    "design",
    [
        lambda **pair: sbps.design_link(8, rate=2, n=128, bler=0.1, p=[0.2], qam=True, **pair),
        lambda **pair: nr.design_mcs(12, 1, family="pas", **pair),
    ],
    ids=["design_link", "design_mcs"],
)
def test_a_design_keeps_the_pair_and_meets_its_target(design):
    (point,) = sbps.simulate(design(**PAIR), max_errors=None, max_blocks=2000)
    assert point.channel == "two antennas" and point.demapper.startswith("combining-")
    assert point.bler == pytest.approx(0.1, abs=0.02 + SIGMAS * np.sqrt(0.09 / 2000))


@pytest.mark.long
def test_compare_and_throughput_find_what_the_equalised_channel_gives():
    request = {"n": 128, "bler": 0.1, "qam": True, "links": {"ldpc": {"scheme": "ldpc"}}}
    ours, plain = (sbps.compare(2, **request, **one) for one in (PAIR, {"channel": Equalised()}))
    ours, plain = ours.entries[0], plain.entries[0]
    doubt = 2 * np.hypot(ours.snr_error_db, plain.snr_error_db)
    assert ours.snr_db == pytest.approx(plain.snr_db, abs=doubt)
    request = {"data_res": 48, "families": ["nr"], "max_blocks": 100}
    ours, plain = (
        nr.throughput(1, 10, **request, **one) for one in (PAIR, {"channel": Equalised()})
    )
    assert ours["nr"][0].throughput == pytest.approx(plain["nr"][0].throughput, rel=0.05)
