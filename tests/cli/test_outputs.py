"""No command loses a file, or takes another request's work for its own."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import sbps_sionna as sbps
from sbps_sionna._designer import kept
from tests import helpers
from tests.cli import own_channels
from tests.cli.running import document, refusal
from tests.disks import room_for, snapshot

OWN = "--channel tests.cli.own_channels:"
TABLE = "design --order 8 --n 64 --bler 0.2 --uniform -o out --rate 1.5,2"
COMPARE = "compare --rate 2 --n 32 --bler 0.2 --max-errors 20 -o out --links polar,unshaped"
THROUGHPUT = "throughput --prbs 1 --data-res 24 --families nr --max-blocks 50 -o out --snr 10"
MCS = "mcs --prbs 1 --data-res 36 -o out"


@pytest.fixture
def stop_work(monkeypatch):
    """After this is called, a command that starts its work fails the test."""

    def stop():
        for owner, name in (
            (sbps, "design_link"),
            (sbps, "compare"),
            (sbps, "trace"),
            (sbps, "optimize_shaping"),
            (sbps.nr, "compare_mcs"),
            (sbps.nr, "throughput"),
            (sbps.nr, "peak_power"),
        ):
            monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail("the work began"))

    return stop


@pytest.fixture
def no_rivals(monkeypatch):
    """Each family gets NR's link, which spares the search for a better one."""
    monkeypatch.setattr("sbps_sionna.nr.design.better_than_nr", lambda *_: None)


def snrs(found):
    return np.array([link["snr_db"] for link in found["links"]])


@pytest.mark.long
@pytest.mark.parametrize("kind", ["", "Named"])
def test_a_table_does_not_take_the_designs_of_another_channel(run, kind):
    quiet = document(run, f"{TABLE} {OWN}{kind}Quiet")
    before = snapshot(Path("out"))
    loud = document(run, f"{TABLE} {OWN}{kind}Loud")
    assert snrs(loud) - snrs(quiet) == pytest.approx([6.02, 6.02], abs=0.5)
    assert document(run, f"{TABLE} {OWN}{kind}Quiet") == quiet
    assert before.items() < snapshot(Path("out")).items()


@pytest.mark.long
def test_nor_those_of_an_unnamed_channel_that_was_edited(run, monkeypatch):
    quiet = document(run, f"{TABLE} {OWN}Quiet")
    monkeypatch.setattr(own_channels.Quiet, "factor", 4)
    loud = document(run, f"{TABLE} {OWN}Quiet")
    assert snrs(loud) - snrs(quiet) == pytest.approx([6.02, 6.02], abs=0.5)
    assert loud["figure"] != quiet["figure"]


@pytest.mark.long
def test_a_table_on_a_named_channel_resumes(run, stop_work):
    first = document(run, f"{TABLE} {OWN}NamedQuiet")
    stop_work()
    assert document(run, f"{TABLE} {OWN}NamedQuiet") == first


@pytest.mark.long
@pytest.mark.parametrize(
    ("line", "others"),
    [
        (TABLE, [",2.25"]),
        (COMPARE, [" --bler 0.3", " --list-size 2", " polar,switch"]),
        (THROUGHPUT, [",12", " --seed 1"]),
    ],
)
def test_each_request_has_its_own_figure(run, stop_work, line, others):
    figure = Path(document(run, line)["figure"])
    drawn = figure.read_bytes()
    for other in others:
        assert Path(document(run, line + other)["figure"]) != figure
    assert figure.read_bytes() == drawn
    assert Path(document(run, line)["figure"]) == figure

    stop_work()
    assert "kept for another request" in refusal(run, f"papr link.json -o {figure}")
    for design in Path("out").glob("*.json"):
        assert "kept for another request" in refusal(run, f"design --rate 1 -o {design}")
    figure.write_text("a night's work")
    assert "is not a figure" in refusal(run, line)


@pytest.mark.long
def test_the_names_of_kept_designs_stay_so_that_old_folders_resume(run):
    document(run, TABLE), document(run, COMPARE)
    assert sorted(path.name for path in Path("out").glob("*.json")) == [
        "polar-unshaped-k64-n32-bler0.2-list8.json",
        "unshaped-rate1.5-27a63c76.json",
        "unshaped-rate2-27a63c76.json",
    ]


def test_a_sign_that_is_now_coded_is_not_taken_from_an_old_folder():
    assert kept.edition({"p": [0.2]}, "rayleigh") != kept.edition({"p": [0.2]}, "awgn") == {}
    assert kept.edition({"steps": 2}, "rayleigh") != kept.edition({"p": [0.5]}, "rayleigh") == {}


def test_a_kept_design_of_another_size_is_not_compared(run):
    document(run, COMPARE)
    helpers.small().save(next(Path("out").glob("*.json")))
    assert "and this request has 64" in refusal(run, COMPARE)


def test_compare_asks_for_a_channels_name_before_any_work(run, monkeypatch):
    monkeypatch.setattr("sbps_sionna._designer.compare.design_link", None)
    assert "needs a name" in refusal(run, f"{COMPARE} {OWN}Quiet")
    assert not Path("out").exists()


def test_a_folder_of_mcs_belongs_to_one_request(run, stop_work, no_rivals):
    first = document(run, f"{MCS} 2")
    assert document(run, f"{MCS} 2") == first
    before = snapshot(Path("out"))
    stop_work()
    for other in ("11", "2 --bler 0.2", "2 --prbs 2", "2 --channel rayleigh", "2 --layers 2"):
        assert "another request" in refusal(run, f"{MCS} {other}")
    assert "sbps mcs" in refusal(run, "design --rate 1 -o out/nr.json")
    assert snapshot(Path("out")) == before


def test_mcs_tells_unnamed_channels_apart(run, no_rivals):
    first = document(run, f"{MCS} 2 {OWN}Quiet")
    assert "another request" in refusal(run, f"{MCS} 2 {OWN}Loud")
    assert document(run, f"{MCS} 2 {OWN}Quiet") == first


@pytest.mark.long
def test_nrs_link_does_not_pass_for_a_familys_own(run, no_rivals):
    assert "NR's link is also in uniform.json, non-uniform.json" in run(f"{MCS} 2")[1]
    links = document(run, f"{MCS} 2")
    assert links["pas"] == links["nr"] | {"family": "nr"} != links["nr"]
    peaks = document(run, "papr out/nr.json out/pas.json --windows 100 --waveform cp-ofdm")
    assert list(peaks) == ["nr, cp-ofdm", "pas (NR's link), cp-ofdm"]
    line = THROUGHPUT.replace("--families nr", "--families pas").replace("--snr 10", "--snr -3")
    assert document(run, line)["curves"]["pas"][0]["family"] == "nr"
    assert "NR's link" in run(line)[1]


def test_mcs_refuses_a_block_that_a_receiver_may_skip(run):
    assert "at most 0.95" in refusal(run, "mcs 27 --prbs 2 -o out")
    assert not Path("out").exists()


def test_mcs_on_a_full_disk_leaves_no_folder(run, no_rivals):
    document(run, "mcs 2 --prbs 1 --data-res 36")  # the kernels are cached
    with room_for(100):
        message = refusal(run, f"{MCS} 2")
    assert "out/nr.json: File too large" in message and not Path("out").exists()


@pytest.mark.parametrize(
    "line",
    [
        "vectors link.json -o capture.mat",
        "design --rate 2 -o capture.mat",
        "design --rate 1,2 -o capture.mat",
        "compare --rate 2 -o capture.mat",
        "throughput -o capture.mat",
        "mcs 2 -o capture.mat",
        "mcs 2 -o .",
        "demo --out .",
        "learn --order 8 --snr 10 -o demo.png",
        "papr link.json -o demo.png",
        "plot results.csv -o demo.png",
    ],
)
def test_a_file_of_another_kind_is_refused_before_the_work(run, stop_work, line):
    helpers.small().save("link.json")
    savemat("capture.mat", {"tx": np.ones(8), "rx": np.ones(8)})
    for name in ("demo.png", "pas.json"):
        Path(name).write_text("a night's work")
    before = snapshot(Path())
    stop_work()
    assert "exists and is not a" in refusal(run, line)
    assert snapshot(Path()) == before


def test_vectors_into_a_used_folder(run):
    helpers.small().save("a.json")
    helpers.every_scheme()["ldpc"].save("b.json")
    assert document(run, "vectors a.json -o bench") == document(run, "vectors a.json -o bench")
    before = snapshot(Path())
    for other in ("b.json", "a.json --seed 1", "a.json --logit-bits 4", "a.json --snr 3"):
        assert "not part of these vectors" in refusal(run, f"vectors {other} -o bench")
    assert snapshot(Path()) == before
