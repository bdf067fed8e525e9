import numpy as np
import pytest
from matplotlib.figure import Figure

import sbps_sionna as sbps
from sbps_sionna import nr
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.block import Block
from sbps_sionna.nr.table_links import TableLinks
from tests.nr import links

OPTIONS = {"data_res": 48, "max_errors": None, "max_blocks": 200}


def test_it_finds_the_best_of_all_mcs():
    (point,) = nr.throughput(1, 12, families=["nr"], **OPTIONS)["nr"]
    designs = [links.standard(mcs, 1, data_res=48)[0] for mcs in range(25)]
    every = [sbps.simulate(one, 12, max_errors=None, max_blocks=200)[0] for one in designs]
    assert point.throughput == 2 * max(one.throughput for one in every)
    assert point.throughput_interval[0] < point.throughput <= point.throughput_interval[1]


@pytest.mark.long
@pytest.mark.parametrize("harq", ["ir", "chase"])
def test_with_harq_it_finds_the_best_of_all_peaks(harq):
    options = {"harq": harq, "max_errors": None, "max_blocks": 60}
    designs = [links.standard(mcs, 2)[0] for mcs in range(15)]
    for point in nr.throughput(2, [-7, -3, 0], families=["nr"], **options)["nr"]:
        every = [sbps.simulate(one, point.snr_db, **options)[0].throughput for one in designs]
        assert (point.mcs, point.throughput) == (np.argmax(every), 2 * max(every))


@pytest.mark.long
def test_a_block_that_is_always_sent_again_can_be_the_best():
    low, high = nr.throughput(8, [-3, 0], families=["nr"], harq="ir")["nr"]
    assert (low.mcs, high.mcs) == (3, 8)
    assert (low.throughput, high.throughput) == pytest.approx((0.439, 0.687), abs=0.01)


@pytest.mark.long
def test_nrs_link_is_marked_in_another_familys_curve():
    curves = nr.throughput(1, [-3, 20], families=["pas"], max_blocks=100)
    assert [(one.family, one.design.scheme) for one in curves["pas"]] == [("nr",) * 2, ("pas",) * 2]
    assert ["NR's link" in line for line in str(curves).splitlines()[2:]] == [True, False]
    own, crosses = sbps.plots.plot_throughput(curves, Figure().subplots()).lines
    np.testing.assert_array_equal(own.get_ydata(), [np.nan, curves["pas"][1].throughput])
    assert crosses.get_xydata().tolist() == [[-3, curves["pas"][0].throughput]]
    assert "NR's link" in crosses.get_label()


def test_a_block_that_a_receiver_may_skip_is_not_sent_even_if_the_folder_has_it(tmp_path):
    tag = TableLinks(Allocation(2, 2, 132, 1, 0.1, None), tmp_path)._tag
    links.standard(27, 2)[0].save(tmp_path / f"nr-mcs27-{tag}.json")
    (point,) = nr.throughput(2, 40, families=["nr"], max_blocks=50, out=tmp_path)["nr"]
    assert point.mcs == 26


class Lossy(sbps.abc.Channel):
    def __init__(self, loss, name=None):
        self.loss, self.name = loss, name

    def __call__(self, x, no, rng):
        noise = rng.standard_normal((*x.shape, 2)) @ [1, 1j]
        return x + np.sqrt(self.loss * no / 2) * noise, self.loss * no


@pytest.mark.long
def test_a_folder_gives_no_request_the_designs_of_another(tmp_path):
    options = OPTIONS | {"families": ["nr"], "max_blocks": 40}
    others = [{}, {"layers": 2}, {"table": 1}, {"channel": "rayleigh"}]
    for own in [*others, {"channel": Lossy(2, "3 dB")}, {"channel": Lossy(4, "6 dB")}]:
        alone = nr.throughput(1, 50, **options | own)
        assert nr.throughput(1, 50, out=tmp_path, **options | own) == alone
    with pytest.raises(ValueError, match="needs a name"):
        nr.throughput(1, 50, out=tmp_path, channel=Lossy(8), **options)
    for path in tmp_path.glob("*.json"):
        links.standard(3, 1)[0].save(path)
    with pytest.raises(ValueError, match="holds a design with k = "):
        nr.throughput(1, 50, out=tmp_path, **options)


@pytest.mark.long
def test_a_second_run_designs_and_simulates_nothing(tmp_path, monkeypatch):
    options = OPTIONS | {"families": ["nr", "sign-bit"], "out": tmp_path, "harq": "ir"}
    first = nr.throughput(1, 14, **options)
    saved = (tmp_path / "results.csv").read_bytes()
    monkeypatch.delattr(Block, "best")
    assert nr.throughput(1, 14, **options) == first
    assert (tmp_path / "results.csv").read_bytes() == saved


def test_an_unknown_family_is_named():
    with pytest.raises(ValueError, match=r"each of families must be one of .*; got 'qam'"):
        nr.throughput(1, families=["qam"])
