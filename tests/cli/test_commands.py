import json
import os
import pty
import re
import subprocess
import sys
import termios

import pytest

import sbps_sionna as sbps
from sbps_sionna.cli import _parser, main
from tests import helpers
from tests.cli.running import document, refusal


def test_optimize(run):
    assert "0.0728 0.2912" in run("optimize --order 32 --snr 17")[1]
    assert document(run, "optimize --order 32 --family maxwell-boltzmann --rate 4")[
        "gap_db"
    ] == pytest.approx(0.1052, abs=1e-4)
    assert [
        one["snr_db"] for one in document(run, "optimize --order 4 --snr -1:-0.7:0.1 -5,2")
    ] == [-1, -0.9, -0.8, -0.7, -5, 2]


def test_a_range_that_reads_both_ways_warns(run):
    assert "for MATLAB's meaning write -10:10:2" in run("optimize --order 4 --snr -10:2:10")[2]
    assert document(run, "optimize --order 4 --snr 17:17:1")["snr_db"] == 17


def test_simulate_follows_a_qam_design_unless_told_otherwise(run):
    run("design --order 4 --rate 1 --n 64 --bler 0.1 --uniform --channel rayleigh --qam -o a.json")
    points = [document(run, f"simulate a.json {flag}")[0] for flag in ("", "--no-qam")]
    assert [(point["channel"], point["qam"]) for point in points] == [
        ("rayleigh", True),
        ("rayleigh", False),
    ]


def test_design_simulate_and_plot(run, tmp_path):
    assert (
        document(run, "design --order 8 --rate 2 --n 64 --bler 0.1 --p 0.1 0.3 -o a.json")["k"]
        == 128
    )
    assert "unshaped" in run("design --order 8 --snr 15 --n 64 --bler 0.1 --uniform -o b.json")[1]
    points = document(
        run,
        "simulate a.json b.json --snr 14:15:0.5 40 --max-blocks 1e3 -o r.csv --label =A --label B",
    )
    assert [point["blocks"] for point in points] == [1000] * 8
    assert (points[0]["label"], points[3]["bler"]) == ("=A", None)
    for name, magic in (("f.png", b"\x89PNG"), ("f.pdf", b"%PDF"), ("f.svg", b"<?xm")):
        assert [p["block_errors"] for p in document(run, f"plot r.csv -o {name}")] == [
            p["block_errors"] for p in points
        ]
        assert (tmp_path / name).read_bytes()[:4] == magic
    assert run("plot r.csv r.csv")[2].startswith("sbps: warning: 8 batches repeat")


@pytest.mark.long
def test_compare_gives_a_row_for_each_link_and_resumes(run, tmp_path):
    line = "compare --rate 2 --n 32 --bler 0.2 --max-errors 50 -o out"
    links = document(run, line)["links"]
    assert len(links) == 23
    assert {link["scheme"] for link in links if link["refusal"]} <= {"pas", "ldpc"}
    assert any(link["refusal"] for link in links)
    assert all(link["above_limit_db"] > 0 for link in links if not link["refusal"])
    assert {sbps.LinkDesign.load(path).k for path in tmp_path.glob("out/*.json")} == {64}
    before = {
        path: path.stat().st_mtime_ns for path in tmp_path.glob("out/*") if path.suffix != ".png"
    }
    assert f"{links[1]['snr_db']:.2f} +- " in run(line)[1]
    assert all(path.stat().st_mtime_ns == time for path, time in before.items())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("optimize --order 24 --snr 17", "from 4 to 256; got 24"),
        ("optimize --order 32", "--snr --rate is required"),
        ("optimize --order 32 --snr 5:1:1", "got '5:1:1'"),
        ("optimize --order 32 --snr 1:5:0", "got '1:5:0'"),
        ("optimize --order 32 --snr 0:2:20", "such as 0:20:2, with a step"),
        ("optimize --order 32 --snr 10:1:20", "such as 10:20:1, with a step"),
        ("optimize --order 32 --snr 5:5:20", "such as 5:20:5, with a step"),
        ("optimize --order 32 --snr 16:16.5", "a step that fits"),
        ("optimize --order 32 --snr nan", "got 'nan'"),
        ("learn --order 32 --steps 3 --snr 17", "got 3"),
        ("design --order 32 --snr 17 --p 0.1 1.5", "got 1.5"),
        ("design --order 32 --snr 17 -o no/link.json", "does not exist"),
        ("simulate missing.json", "missing.json: No such file"),
        ("simulate x.json --max-blocks 1.5", "got '1.5'"),
        ("plot r.csv -o r.csv", ".png, .pdf, .svg; got 'r.csv'"),
        ("compare --rate 9", "got 9"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_bad_input_is_one_line(run, line, message):
    assert message in refusal(run, line)


@pytest.mark.long
def test_learn_prints_both_results_and_no_start_up_noise(monkeypatch):
    monkeypatch.delenv("TF_CPP_MIN_LOG_LEVEL", raising=False)
    done = helpers.python("-m", "sbps_sionna", "learn", "--order", 8, "--snr", 15, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert abs(json.loads(done.stdout)["difference"]["mutual_information"]) < 2e-4


@pytest.mark.long
def test_only_what_is_needed_is_loaded(tmp_path):
    helpers.small().save(tmp_path / "link.json")
    script = (
        "import contextlib, sys, sbps_sionna.cli\n"
        "with contextlib.suppress(SystemExit):\n"
        "    sbps_sionna.cli.main()\n"
        "print(sorted({'numpy', 'tensorflow', 'sionna', 'matplotlib'} & set(sys.modules)))"
    )
    assert helpers.python("-c", script, "--version").stdout == f"sbps {sbps.__version__}\n[]\n"
    assert helpers.python("-c", script, "simulate", tmp_path / "link.json").stdout.endswith(
        "['numpy']\n"
    )


def test_a_label_outside_the_terminals_encoding(tmp_path, monkeypatch):
    sbps.simulate(helpers.small(), out=tmp_path / "results.csv", label="größe")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = helpers.python("-m", "sbps_sionna", "plot", tmp_path / "results.csv")
    assert done.stdout.startswith(r"gr\xf6\xdfe")


@pytest.mark.long
def test_a_terminal_gets_a_progress_bar(tmp_path):
    helpers.small().save(tmp_path / "link.json")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 120))
    options = ["--snr", "12", "--max-errors", "1e9", "--max-blocks", "4e4"]
    command = [sys.executable, "-m", "sbps_sionna", "simulate", tmp_path / "link.json", *options]
    settings = os.environ | {"TQDM_MININTERVAL": "0"}
    subprocess.run(command, stderr=terminal, stdout=subprocess.DEVNULL, env=settings, check=True)
    shown = os.read(screen, 2**16).decode()
    os.close(screen)
    os.close(terminal)
    assert re.search(r"12 dB \(1/1\) +\d+%.*<00:\d\d, \d+ errors, BLER \d.*blocks/s", shown)


@pytest.mark.long
def test_optimize_for_the_bit_metric_rate_and_under_a_bound(run):
    assert "0.0698 0.2906" in run("optimize --order 16 --snr 17 --metric bmd")[1]
    own = document(run, "optimize --order 8 --snr 14 --metric bmd --geometric --max-peak-db 3")
    assert own["points"][-1] == pytest.approx(10 ** (3 / 20), abs=1e-4)


@pytest.mark.parametrize(
    ("channel", "message"),
    [("amplifier:loud", "back-off must be a number"), ("absent:Name", "as MODULE:NAME")],
)
def test_a_channel_that_cannot_be_had(run, channel, message):
    status, _, err = run(f"learn --order 4 --snr 10 --channel {channel}")
    assert status and message in err


@pytest.mark.long
def test_learn_on_an_amplifier_with_qam(run, tmp_path):
    flags = "--channel amplifier:3 --qam --metric bmd --geometric --restarts 0 -o figure.png"
    found = document(run, f"learn --order 8 --snr 15 {flags}")
    assert found["learned"]["sampled_information"] < found["optimized"]["mutual_information"] - 0.1
    assert found["learned"]["points"] != pytest.approx(found["optimized"]["points"], abs=0.01)
    assert (tmp_path / "figure.png").stat().st_size


@pytest.mark.long
def test_compare_picks_rows_takes_a_channel_and_gives_the_costs(run):
    line = "compare --rate 2.5 --n 64 --bler 0.3 --max-errors 20 --channel rayleigh --links"
    found = document(run, f"{line} Joint,Polar joint,unshaped geometric")
    plain, shaped, geometric = found["links"]
    assert [plain["label"], geometric["label"]] == ["joint, unshaped", "ldpc, geometric"]
    assert (shaped["list_size"], shaped["delay_symbols"], geometric["crc_bits"]) == (8, 64, 0)
    assert shaped["table_bytes"] > 0 and found["figure"].endswith("-rayleigh.png")
    assert shaped["gain_db"] == pytest.approx(plain["snr_db"] - shaped["snr_db"])
    status, _, err = run(f"{line} viterbi")
    assert status == 2 and "joint, trellis" in err


@pytest.mark.long
def test_a_range_of_rates_makes_a_table_and_resumes(run, monkeypatch):
    line = "design --rate 2:3.5:0.75 --order 8 --n 64 --bler 0.2 --steps 1 -o rates"
    found = document(run, line)
    assert [link.get("k") for link in found["links"]] == [128, 128, 176, 176, None, None]
    assert found["links"][1]["matcher"] is None and os.path.getsize(found["figure"])
    monkeypatch.setattr(sbps, "design_link", None)
    assert document(run, line.replace("3.5", "2.75"))["links"] == found["links"][:4]


@pytest.mark.parametrize(
    ("flags", "links"),
    [
        ("qam16 --steps 1", [("shaped", "polar"), ("unshaped", "polar")]),
        ("qam16", [("unshaped", "polar")]),
        ("qam32", [("unshaped", "ldpc")]),
    ],
)
def test_a_table_on_given_points_labels_its_links_as_they_are(run, flags, links):
    found = document(run, f"design --rate 1:1.5:0.5 --n 64 --bler 0.2 -o rates --points {flags}")
    assert [(link["label"], link["scheme"]) for link in found["links"]] == 2 * links
    assert all((link["matcher"] is None) == (link["label"] != "shaped") for link in found["links"])


@pytest.mark.long
def test_sweeps_vectors_and_published_curves(run, tmp_path):
    helpers.small().save("link.json")
    out = run("simulate link.json --target-bler 0.1 --logit-bits 5 -o results.csv")[1]
    assert re.search(r"a block error rate of 0.1 needs 1\d\.\d+ \+- 0\.\d+ dB", out)
    assert len(document(run, "simulate link.json --snr 10:40:5 --stop-below 0.5")) == 2
    assert document(run, "vectors link.json --blocks 2 -o v.mat")["shapes"]["logits"] == [2, 64, 3]

    (tmp_path / "rival $x$.csv").write_text("Fig. 3\nFER;SNR [dB]\n0,5;13\n\n1,0E-02;15,5\n")
    figure = ["plot", "results.csv", "-o", "a.svg", "--published", "rival $x$.csv"]
    assert main([*figure, "--bounds", "--floor", "link.json"]) == 0
    drawn = (tmp_path / "a.svg").read_text()
    assert all(text in drawn for text in ("rival $x$", "converse to", "uncoded levels alone"))
    assert main([*figure, "--x", "ebno"]) == 2


@pytest.mark.long
def test_the_nr_commands(run):
    links = document(run, "mcs 22 --prbs 1 --data-res 60 -o links")
    assert links["sign-bit"]["snr_db"] < links["nr"]["snr_db"]
    peaks = document(run, "papr links/nr.json links/pas.json --windows 1000 -o papr.pdf")
    assert peaks["nr, dft-s-ofdm"][1]["db"] < peaks["nr, cp-ofdm"][1]["db"]
    (point,) = document(run, "simulate links/nr.json --snr 15 --harq ir --max-blocks 100")
    assert point["delivered"] == [0, 100, 0, 0]
    found = document(run, "throughput --prbs 1 --snr 5,15 --families nr uniform --max-blocks 100")
    assert [round(one["throughput"]) for one in found["curves"]["nr"]] == [1, 4]


def test_every_flag_is_explained_in_a_phrase():
    commands = _parser()._subparsers._group_actions[0].choices.values()
    short = [
        one.dest for own in commands for one in own._actions if len((one.help or "").split()) < 4
    ]
    assert not short


def test_a_standard_code_is_named_and_gets_its_rounds(run):
    line = "design --order 8 --rate 2.2 --scheme pas --bler 0.2 --code WiFi:648:5/6 --iterations 12"
    design = document(run, line)
    assert (design["n"], design["iterations"]) == (216, 12)
