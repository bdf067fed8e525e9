"""Link adaptation, and what Sionna SYS gets."""

import csv

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna import channels, nr
from sbps_sionna.nr import adaptation
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.mcs import limited_buffer_size
from tests import helpers
from tests.nr import links


def adapted(snr_db, channel, **options):
    options = {"table": links.ladder(), "max_blocks": 640, "precision": 0} | options
    return nr.throughput(2, snr_db, channel=channel, adapt=True, **options)["nr"]


def test_on_awgn_it_finds_the_row_that_just_decodes():
    design = links.ladder()[14]
    (point,) = adapted(design.snr_db, "awgn")
    assert 13 < point.mcs < 14.5 and point.slots == 640
    assert point.throughput == pytest.approx(0.9 * 2 * design.rate, rel=0.06)


@pytest.mark.long
@pytest.mark.parametrize("harq", [None, "chase", "ir"])
def test_the_loop_holds_the_error_rate_and_the_rank_follows_the_snr(harq):
    """The loop leaves its offset's change over its step: under 3 dB, in 1280 blocks."""
    channel = channels.OFDM(2, layers=4, estimated=True, speed=3)
    low, high = adapted([3, 25], channel, harq=harq, max_blocks=1280)
    assert [low.bler, high.bler] == pytest.approx([0.1, 0.1], abs=0.02)
    assert low.rank + 1 < high.rank and 3 * low.throughput < high.throughput
    assert np.mean(high.users) == pytest.approx(high.throughput, rel=0.05)


@pytest.mark.long
def test_a_fresh_report_beats_an_old_one_and_a_fixed_mcs():
    fresh, old = (channels.OFDM(2, speed=3, report_age=age) for age in (0, 200))
    (best,), (late,) = (adapted(15, one, max_blocks=1920) for one in (fresh, old))
    (fixed,) = nr.throughput(2, 15, table=links.ladder(), channel=fresh)["nr"]
    assert np.mean(np.greater(best.users, late.users)) > 0.75
    assert best.throughput > fixed.throughput_interval[1]


@pytest.mark.parametrize("drops, widest", [(6, 0.8), (20, 0.12)])
def test_the_interval_covers_and_the_controls_narrow_it(drops, widest):
    """Of 1000 intervals, 95% do, give or take 0.7%. Without controls 20 drops would give 0.2."""
    rng, found = np.random.default_rng(0), []
    for _ in range(1000):
        capacities, drifts = rng.normal(size=(2, 100))
        slots = rng.integers(30, 36, 100)
        bits = slots * (3 + 0.3 * capacities + 0.3 * drifts + rng.normal(0, 0.1, 100))
        leads = (capacities - capacities.mean()) * 10 / capacities.std(ddof=1)
        rows = np.column_stack([bits, slots, leads, drifts])[:drops]
        own = [dict(zip(["bits", "slots", "lead", "drift"], row, strict=True)) for row in rows]
        found.append(adaptation.throughput_of(own)[:2])
    means, errors = np.transpose(found)
    assert np.mean(abs(means - 3) < errors) == pytest.approx(0.95, abs=0.025)
    assert np.median(errors) < widest


def test_it_resumes_and_saves_its_table(tmp_path, monkeypatch):
    options = {
        "table": {"=NR": links.ladder()},
        "channel": "rayleigh",
        "adapt": True,
        "max_blocks": 128,
    }
    first = nr.throughput(2, [5, 10], out=tmp_path, **options)
    (saved,) = tmp_path.glob("throughput-*.csv")
    rows = list(csv.DictReader(saved.read_text().splitlines()))
    assert [(row["curve"], float(row["throughput"])) for row in rows] == [
        ("'=NR", one.throughput) for one in first["=NR"]
    ]
    monkeypatch.setattr(adaptation.Study, "run", lambda *_: 1 / 0)
    assert nr.throughput(2, 10, out=tmp_path, **options)["=NR"] == first["=NR"][1:]
    with pytest.raises(ZeroDivisionError):
        nr.throughput(2, 10, out=tmp_path, harq="ir", **options)


@pytest.mark.long
def test_a_cluster_gives_the_same(tmp_path):
    request = [8, 16], channels.OFDM(2, layers=2, speed=1)
    with helpers.local_cluster(tmp_path, 1) as cluster:
        assert adapted(*request, client=cluster.scheduler_address, max_blocks=128) == adapted(
            *request, max_blocks=128
        )


def test_refusals():
    with pytest.raises(ValueError, match="2 resource blocks of 132"):
        nr.throughput(3, channel=channels.OFDM(2), adapt=True)
    with pytest.raises(ValueError, match="beside this table, must be one of 'nr'; got 'pas'"):
        nr.throughput(2, table=links.ladder(), families=["pas"])


@pytest.mark.long
def test_sionna_sys_predicts_the_error_rate_on_a_tdl(tmp_path):
    """On another delay line than the fit's. Both see the same slots, to a shift of 0.3 dB."""
    from sionna.sys import EESM, PHYAbstraction

    table, rng = nr.design_table(8, rows=[13, 22]), np.random.default_rng(0)
    bler_file, beta_file = nr.export_to_sys(table, tmp_path)
    abstraction = PHYAbstraction(
        load_bler_tables_from=bler_file, sinr_effective_fun=EESM(beta_file)
    )
    channel = channels.OFDM(8, "TDL-A", rx_antennas=2)
    for mcs, design in table.items():
        bits = helpers.bits(1500, design.k)
        y, no = channel(sbps.transmit(design, bits), 10 ** (-design.snr_db / 10), rng).equalised()
        wrong = np.mean((sbps.receive(design, y, no) != bits).any(axis=1))
        sinr = 1 / no.reshape(-1, 11, 96, 1, 1)
        low, high = (
            np.mean(
                abstraction(
                    np.full((1500, 1), mcs),
                    sinr * 10 ** (more / 10),
                    mcs_table_index=2,
                    mcs_category=1,
                )[3]
            )
            for more in (0.3, -0.3)
        )
        assert 0.03 < low < wrong < high


def test_a_limited_buffer_is_sized_for_the_highest_rank_at_every_rank():
    allocation = Allocation(2, 2, 132, 4, 0.1, None, limited_buffer=True)
    blocks = adaptation._Links(links.ladder(), allocation, [1, 4])._blocks
    assert {rank for rank, _ in blocks} == {1, 4}
    assert {one.transport.buffer for one in blocks.values()} == {limited_buffer_size(8, 2, 4)}
