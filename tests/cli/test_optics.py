"""The commands for a fibre and a lab."""

from pathlib import Path

import numpy as np
import pytest

import sbps_sionna as sbps
from tests import helpers
from tests.cli.running import document, refusal
from tests.measured.records import noisy

STUDY = "fiber --launch 10,11 --lengths 32 1024 --symbols 2e5"


def study(run, line):
    status, out, err = run(line)
    assert status == 0 and "of one core" in err, err
    return out


@pytest.mark.long
def test_long_words_lose_to_uniform_and_the_study_resumes(run, monkeypatch, tmp_path):
    first = study(run, STUDY)
    gains = {
        " ".join(row[:-9]): float(row[-2])
        for row in (
            line.replace("(at the edge)", "").replace("+- ", "").split()
            for line in first.splitlines()[2:-1]
        )
    }
    assert max(gains[f"{kind} 1024"] for kind in ("CCDM", "sphere")) < -0.05 < gains["sphere 32"]
    with helpers.local_cluster(tmp_path, 1) as cluster:
        there = study(run, f"{STUDY} -o dask --cluster {cluster.scheduler_address}")
    monkeypatch.setattr("sbps_sionna.cli.fiber.measured", None)
    assert study(run, STUDY) == first and there.splitlines()[:-1] == first.splitlines()[:-1]


def test_the_labs_routine(run):
    what = "--points qam64 --entropy 2.6"
    assert document(run, f"symbols {what} --length 4096 -o tx.npy")["entropy"] == pytest.approx(2.6)
    np.save("rx.npy", noisy(np.roll(np.tile(np.load("tx.npy"), 3), 50, 1)[::-1, :10_000], 17))
    found = document(
        run, f"measure tx.npy rx.npy {what} --align --baud 64e9 --overhead 20% -o rx.png"
    )
    assert [(one["source"], one["delay"]) for one in found["streams"]] == [(1, 50), (0, 50)]
    assert found["net_rate_gbps"] == pytest.approx(537.6, rel=0.005) and Path("rx.png").exists()


def test_simulate_and_optimize_work_in_launch_power(run):
    helpers.small().save("link.json")
    line = "simulate link.json --channel fiber:2x80,baud=32e9,gamma=1 --launch -12:-11:1"
    assert [point["launch_dbm"] for point in document(run, line)] == [-12, -11]
    best, fiber = (
        document(run, "optimize --order 8 --channel fiber"),
        sbps.channels.Fiber(1, 205, baud=50e9),
    )
    assert best["launch_dbm"] == pytest.approx(fiber.best_launch_dbm(best["pmf"]))
    assert (
        document(run, "design --order 8 --uniform --code-rate 3/4 --n 128 --bler 0.2")["k"] == 288
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("symbols --points qam64 --entropy 5.2 -o tx.mat", "2.6"),
        ("symbols --order 8 -o tx.wav", "must end in .mat, .npy, .csv"),
        ("fiber --channel awgn", "must be a fibre"),
        ("fiber --channel fiber:80", "fiber:SPANSxKM"),
        ("fiber --channel fiber:1x80", "baud"),
        ("fiber --channel fiber:1x80,baud=32e9,colour=1", "colour"),
        ("fiber --launch 50", "at most 33.0 dBm"),
        ("design --launch 3", "--launch needs a fibre"),
    ],
)
def test_refusals(run, line, message):
    assert message in refusal(run, line) and not list(Path().iterdir())
