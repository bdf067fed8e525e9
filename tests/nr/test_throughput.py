import pytest

import sbps_sionna as sbps
from sbps_sionna import nr
from sbps_sionna.nr.allocation import Block
from tests.nr import links

OPTIONS = {"data_res": 48, "max_errors": None, "max_blocks": 200}


def test_it_finds_the_best_of_all_mcs():
    (point,) = nr.throughput(1, 12, families=["nr"], **OPTIONS)["nr"]
    designs = [links.standard(mcs, 1, data_res=48)[0] for mcs in range(25)]
    every = [sbps.simulate(one, 12, max_errors=None, max_blocks=200)[0] for one in designs]
    assert point.throughput == 2 * max(one.throughput for one in every)
    assert point.throughput_interval[0] < point.throughput <= point.throughput_interval[1]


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
