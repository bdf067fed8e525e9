"""The package with no TensorFlow, PyTorch or Sionna. `make test-core` runs this."""

import json
import pydoc
from importlib.util import find_spec

import pytest

import sbps_sionna as sbps
from sbps_sionna.cli import main
from tests import helpers


def test_this_environment_has_none():
    assert not any(map(find_spec, ("tensorflow", "keras", "torch", "sionna")))


@pytest.mark.parametrize("scheme", ["polar", "joint", "ldpc", "pas"])
def test_design_simulate_and_plot(scheme, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in (
        f"design --order 8 --rate 2 --n 128 --bler 0.2 --scheme {scheme} -o link.json",
        "simulate link.json -o results.csv",
        "plot results.csv -o figure.png",
    ):
        assert main(line.split()) == 0
    assert 0.1 < sbps.Results.load("results.csv")[0].bler < 0.3


def test_the_demo_says_what_it_left_out(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert "learning p" in found["left_out"] and 0.9 < found["gain_db"] < 1.1
    assert (tmp_path / "demo.png").stat().st_size


@pytest.mark.parametrize(
    ("code", "advice"),
    [
        ("from sbps_sionna import layers", "`pip install .`"),
        ("import sbps_sionna.learning", "`pip install .`"),
        ("import sbps_sionna; sbps_sionna.learn_shaping(4, snr_db=9)", "`pip install .`"),
        ("from sbps_sionna import torch", '`pip install "./core[torch]"`'),
    ],
)
def test_asking_for_a_framework_says_what_to_install(code, advice):
    last = helpers.python("-c", code, cwd=helpers.ROOT).stderr.splitlines()[-1]
    assert last.startswith("ImportError") and advice in last


@pytest.mark.parametrize("line", ["learn --order 4 --snr 9", "simulate link.json --engine sionna"])
def test_so_does_a_command(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    helpers.small().save("link.json")
    assert main(line.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "`pip install .`" in message


def test_help_lists_what_there_is():
    assert "design_link" in pydoc.render_doc(sbps)
