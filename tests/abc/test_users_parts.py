"""Each kind of part goes through every door that the package's own do."""

import functools
import json

import keras
import numpy as np
import pytest
from distributed import Client
from sionna.phy import config

import sbps_sionna as sbps
from sbps_sionna import layers
from tests import helpers
from tests.abc import mine
from tests.helpers import SIGMAS, bits

REQUESTS = mine.requests()
each_part = pytest.mark.parametrize(
    "name", helpers.quick(REQUESTS, "pas matcher", "shaper", "level codes", "channel")
)


@functools.cache
def designed(name):
    return sbps.design_link(**REQUESTS[name])


@pytest.mark.long
@each_part
def test_the_design_hits_its_target_with_unit_power(name):
    design = designed(name)
    assert design.k == REQUESTS[name].get("k", design.k)
    low, high = sbps.simulate(design, design.snr_db + np.array([-0.15, 0.15]), max_errors=3000)
    assert low.bler > design.bler > high.bler
    payload = bits(8000, design.k)
    x = sbps.transmit(design, payload, qam=False)
    powers = (x.astype(float) ** 2).mean(axis=1)
    assert abs(powers.mean() - 1) < SIGMAS * powers.std() / np.sqrt(len(x)) + 0.002
    returned, ok = sbps.receive(design, x[:50], 1e-4, return_status=True)
    assert (returned == payload[:50]).all() and ok.all()


@pytest.mark.long
@each_part
def test_save_load_and_resume_on_any_threads(name, tmp_path):
    design, out = designed(name), tmp_path / "results.csv"
    design.save(tmp_path / "link.json")
    loaded = sbps.LinkDesign.load(tmp_path / "link.json")
    assert loaded == design and json.loads((tmp_path / "link.json").read_text())["version"] == 3
    limits = {"max_errors": None, "max_blocks": 9000}
    sbps.simulate(design, max_errors=None, max_blocks=1000, out=out, workers=1)
    assert sbps.simulate(loaded, out=out, workers=3, **limits) == sbps.simulate(design, **limits)


@pytest.mark.parametrize("name", helpers.quick(REQUESTS, "level codes"))
def test_the_layers_on_their_default_engine_and_their_file(name, tmp_path):
    design = designed(name)
    payload, stack = bits(3, design.k), [layers.Transmitter(design), layers.Receiver(design, 40)]
    np.testing.assert_array_equal(stack[0](payload), sbps.transmit(design, payload))
    keras.Sequential([keras.Input((design.k,)), *stack]).save(tmp_path / "link.keras")
    np.testing.assert_array_equal(
        keras.models.load_model(tmp_path / "link.keras")(payload), payload
    )


def test_link_runs_on_the_designs_own_numpy_channel():
    config.seed, design = 1, designed("channel")
    link = layers.Link(design, engine="native")
    link = keras.saving.deserialize_keras_object(keras.saving.serialize_keras_object(link))
    sent, received = link(4000, design.snr_db - 10 * np.log10(2 * design.rate))
    wrong = np.any(sent != received, axis=1).mean()
    assert link.qam and wrong == pytest.approx(0.2, abs=SIGMAS * np.sqrt(0.16 / 4000) + 0.01)


@pytest.mark.long
def test_a_cluster_gives_the_same_counts(tmp_path):
    with helpers.local_cluster(tmp_path, 1) as cluster, Client(cluster) as client:
        for name in REQUESTS:
            assert sbps.simulate(designed(name), client=client) == sbps.simulate(designed(name))


@pytest.mark.long
def test_compare_puts_users_links_beside_ours_and_resumes(tmp_path):
    names = ["pas matcher", "shaper", "padded code"]
    links = {
        name: {key: v for key, v in REQUESTS[name].items() if key not in ("n", "bler", "k")}
        for name in names
    } | {"plain": {"order": 16, "p": [0.5]}}
    options = {"n": 128, "bler": 0.2, "links": links, "channel": mine.Noisier(), "out": tmp_path}
    comparison = sbps.compare(140 / 64, **options)
    assert [entry.label for entry in comparison.entries] == [*names, "plain"]
    assert {point.k for point in comparison.results} == {280}
    shaper, plain = comparison.entries[1], comparison.entries[3]
    assert shaper.gain_db == plain.snr_db - shaper.snr_db > 0 and "shaper" in str(comparison)
    before = (tmp_path / "results.csv").read_bytes()
    assert sbps.compare(140 / 64, **options).results == comparison.results
    assert (tmp_path / "results.csv").read_bytes() == before


@pytest.mark.long
def test_a_class_with_for_pmf_is_tuned_for_pas_and_as_sources():
    class Tunable(sbps.ConstantCompositionMatcher):
        pass

    for options in ({"scheme": "pas", "k": 280}, {"k": 240, "steps": 2}):
        theirs = sbps.design_link(8, n=128, bler=0.2, matcher=Tunable, **options)
        ours = sbps.design_link(8, n=128, bler=0.2, **options)
        assert theirs.matcher == "Tunable" and abs(theirs.snr_db - ours.snr_db) < 0.25


@pytest.mark.long
def test_a_numpy_channel_and_a_users_code_load_no_framework():
    script = (
        "import sys, sbps_sionna as sbps; from tests.abc import mine\n"
        "request = mine.requests()['ldpc code'] | {'channel': mine.Noisier()}\n"
        "sbps.simulate(sbps.design_link(**request))\n"
        "print(sorted({'tensorflow', 'keras', 'sionna'} & set(sys.modules)))"
    )
    assert helpers.python("-c", script, cwd=helpers.ROOT).stdout == "[]\n"


@pytest.mark.long
def test_the_command_line_finds_parts_through_entry_points(tmp_path, monkeypatch):
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[sbps_sionna.parts]\nmine = tests.abc.mine\nbroken = no.such.module\n"
    )
    (tmp_path / "code.alist").write_text("\n".join(mine.alist_lines(mine.random_matrix(48, 256))))
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{helpers.ROOT}")
    parts = ["--matcher", "test cheapest", "--channel", "test noise", "--code", "code.alist"]
    command = ["-m", "sbps_sionna", "design", "--order", 16, "--scheme", "ldpc", "--bler", 0.2]
    made = helpers.python(*command, *parts, "-o", "link.json", cwd=tmp_path)
    assert "16-ASK ldpc, test cheapest" in made.stdout and "no.such.module" in made.stderr
    run = helpers.python("-m", "sbps_sionna", "simulate", "link.json", "--json", cwd=tmp_path)
    assert json.loads(run.stdout)[0]["bler"] == pytest.approx(0.2, abs=0.04)
    (info / "entry_points.txt").unlink()
    refused = helpers.python("-m", "sbps_sionna", "simulate", "link.json", cwd=tmp_path)
    assert refused.returncode == 2 and "not registered" in refused.stderr
