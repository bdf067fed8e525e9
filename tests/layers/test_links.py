import threading

import keras
import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config
from sionna.phy.utils import ebnodb2no, sim_ber

import sbps_sionna as sbps
from sbps_sionna import layers
from sbps_sionna.layers import hint
from tests import helpers
from tests.helpers import bits, noisy, polar

DESIGNS = {
    name: design for name, design in helpers.every_scheme().items() if design.scheme != "joint"
} | {
    "many sources": polar(64, 40, [0, 0.1, 0.2, 1], [0, 3, 12, 38, 40]),
    "sixfold repetition": polar(4, 800, [0.2], [12]),
    "full list": helpers.other_designs()["full list"],
    "segments": polar(4, 1101, [0.2], [801], list_size=1),
    "ldpc segments": helpers.ldpc(32, 2048, [0.07, 0.29], 8801),
}


@pytest.fixture(autouse=True)
def seed():
    config.seed = 1


@pytest.mark.long
@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_what_one_engine_sends_the_other_receives(design):
    payload = bits(3, design.k)
    x = layers.Transmitter(design, engine="sionna")(payload)
    np.testing.assert_array_equal(x, sbps.transmit(design, payload))
    np.testing.assert_array_equal(
        layers.Receiver(design, 45, engine="sionna")(noisy(x, 45)), payload
    )


@pytest.mark.parametrize("name", ["polar", "ldpc", "pas ccdm"])
def test_the_engines_fail_on_the_same_blocks(name):
    design = DESIGNS[name]
    payload, snr_db = bits(300, design.k), design.snr_db - (1 if name == "ldpc" else 2.5)
    y = noisy(sbps.transmit(design, payload), snr_db)
    ours, theirs = (
        (layers.Receiver(design, snr_db, engine=e)(y).numpy() != payload).any(1)
        for e in ("native", "sionna")
    )
    assert theirs.sum() > 15
    assert (ours != theirs).sum() <= 0.2 * theirs.sum()


@pytest.mark.parametrize("engine", ["sionna", "native"])
def test_the_parts_make_up_the_whole(engine):
    design = helpers.small()
    payload = bits(4, design.k)
    encoder = layers.MultilevelEncoder(design, engine)
    shaper = layers.SignBitShaper(design.shaping, design.n)
    labels = shaper([encoder(payload[:, : encoder.k]), payload[:, encoder.k :]])
    x = layers.ASKMapper(design.pmf)(labels)
    np.testing.assert_allclose(x, sbps.transmit(design, payload), rtol=1e-6)
    lower, decided = layers.MultistageDecoder(design, engine=engine)(x, no=1e-3)
    signs = layers.SignBitDeshaper(design.shaping, design.n)(decided)
    np.testing.assert_array_equal(np.hstack([lower, signs]), payload)


def test_set_snr_reaches_a_compiled_model_and_its_file(tmp_path):
    design = helpers.small()
    stack = [
        layers.Transmitter(design, True, "native"),
        layers.Rayleigh(0),
        layers.Receiver(design, 0, True, "native"),
    ]
    model, payload = keras.Sequential([keras.Input((design.k,)), *stack]), bits(8, design.k)
    assert (model.predict(payload, verbose=0) != payload).any(axis=1).all()
    layers.set_snr(model, 80)
    np.testing.assert_array_equal(model.predict(payload, verbose=0), payload)
    model.save(tmp_path / "link.keras")
    assert [
        layer.snr_db for layer in keras.models.load_model(tmp_path / "link.keras").layers[1:]
    ] == [80, 80]


@pytest.mark.long
@pytest.mark.parametrize("engine", ["sionna", "native"])
def test_an_equalisers_shapes_and_a_deep_fade(engine):
    design = DESIGNS["ldpc"]
    payload = bits(2, 1, 3, design.k)
    x = layers.Transmitter(design, True, engine)(payload).numpy()
    assert (x.shape, x.dtype) == ((2, 1, 3, 32), np.complex64)
    no = np.full(x.shape, 1e-3, "f")
    x[..., 5], no[..., 5] = np.nan, np.inf
    receiver = layers.Receiver(design, qam=True, engine=engine)
    for decided in (receiver(x, no=no), receiver(x, no), receiver((x, no), no=9.0)):
        np.testing.assert_array_equal(decided, payload)


def test_link_means_by_no_what_sionna_does():
    class Probe(keras.Layer):
        def call(self, x, no):
            self.seen = float(no)
            return x

    design, probe = helpers.small(), Probe()
    sent, received = layers.Link(design, probe, qam=True, engine="native")(3, 20.0)
    np.testing.assert_array_equal(sent, received)
    assert probe.seen == pytest.approx(float(ebnodb2no(20.0, 6, design.rate / 3)))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "engine", "mode"), [("polar", "native", "graph"), ("ldpc", "sionna", "xla")]
)
def test_link_in_sim_ber_agrees_with_simulate(name, engine, mode):
    design = DESIGNS[name]
    point = sbps.simulate(design, design.snr_db - 1, max_errors=3000)[0]
    link = layers.Link(design, engine=engine)
    bler = sim_ber(link, [point.ebno_db], 500, 4, graph_mode=mode, verbose=False)[1][0]
    assert float(bler) == pytest.approx(
        point.bler, abs=helpers.SIGMAS * np.sqrt(point.bler * (1 / 2000 + 1 / point.blocks))
    )


def test_link_on_sionnas_polar_decoders_and_its_config():
    link = layers.Link(helpers.small(), "rayleigh")
    again = keras.saving.deserialize_keras_object(keras.saving.serialize_keras_object(link))
    assert (again.design, again.engine, type(again.channel)) == (
        link.design,
        "sionna",
        layers.Rayleigh,
    )
    assert sim_ber(again, [0.0, 70.0], 4, 1, verbose=False)[1].numpy().tolist() == [1, 0]


@pytest.mark.long
@pytest.mark.parametrize("design", [DESIGNS["ldpc segments"], helpers.ldpc(8, 2048, [0.2], 4000)])
def test_the_ldpc_link_compiles_under_xla_at_2048_symbols(design):
    sent, received = tf.function(layers.Link(design, qam=True), jit_compile=True)(2, 25.0)
    np.testing.assert_array_equal(sent, received)


def test_the_default_engine_is_native_where_sionna_cannot_run_the_design():
    for design, reason in (
        (helpers.every_scheme()["joint"], "no Sionna engine"),
        (polar(4, 32, [0.2], [12], list_size=3), "power of two"),
        (polar(4, 640, [0.2], [265], version=2), "dead channel"),
    ):
        assert layers.Receiver(design).engine == "native"
        with pytest.raises(ValueError, match=reason):
            layers.Receiver(design, engine="sionna")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: layers.Link(polar(4, 32, [0.2], [12], matcher="ideal")), "SignBitSource"),
        (lambda: layers.Transmitter(polar(4, 33, [0.2], [12]), qam=True), "even for QAM.*got 33"),
        (lambda: layers.Transmitter("link.json"), "must be a LinkDesign"),
        (
            lambda: layers.Receiver(helpers.small(), qam=True)(np.ones(32)),
            "must be complex for qam=True",
        ),
        (lambda: layers.MultilevelEncoder(DESIGNS["ldpc"]), "'polar' or 'joint'; got 'ldpc'"),
        (lambda: layers.Link(helpers.small(), keras.layers.Dense(3)), r"channel\(x, no=\)"),
        (lambda: layers.Link(helpers.small())(2, np.nan), "ebno_db must be a finite"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.long
def test_a_user_of_the_default_engine_is_told_once_about_the_fast_one(monkeypatch, recwarn):
    monkeypatch.setattr(hint, "_TOLD", threading.Event())
    design = helpers.small()
    x = sbps.transmit(design, helpers.bits(200, design.k))
    chosen, default = (
        keras.Sequential([layers.Receiver(design, engine=name)]) for name in ("sionna", None)
    )
    told = []
    for model in (chosen, chosen, default, default, default):
        model.predict(x, batch_size=200, verbose=0)
        told.append(sum("engine='native'" in str(one.message) for one in recwarn))
    assert told == [0, 0, 0, 1, 1]


@pytest.mark.long
@pytest.mark.parametrize("name", ["polar matcher", "two coded levels", "ldpc trellis"])
def test_the_other_shapers_run_on_sionnas_engine(name):
    design = helpers.rival(name)
    payload = helpers.bits(6, design.k)
    x = layers.Transmitter(design, engine="sionna")(payload).numpy()
    np.testing.assert_allclose(x, sbps.transmit(design, payload), rtol=1e-6)
    no = np.full(x.shape, 1e-3)
    if "coded" in name:  # only the shaped levels' codes can restore an erased symbol
        x[:, 5], no[:, 5] = 0, np.inf
    decided, ok = layers.Receiver(design, engine="sionna", return_status=True)(x, no=no)
    assert np.all(ok) and np.all(decided == payload)


@pytest.mark.long
@pytest.mark.parametrize("engine", ["sionna", "native"])
def test_the_ends_follow_the_designs_qam(engine):
    design = helpers.other_designs()["uneven ldpc"]
    payload = bits(2, design.k)
    for options, size in (({}, 32), ({"qam": False}, 64)):
        sender = layers.Transmitter(design, engine=engine, **options)
        x = layers.Transmitter.from_config(sender.get_config())(payload)
        assert x.shape == (2, size) and x.dtype.is_complex == (size == 32)
        receiver = layers.Receiver(design, 40, engine=engine, **options)
        np.testing.assert_array_equal(receiver(x), payload)


def test_a_link_that_selects_runs_in_a_saved_model(tmp_path):
    selection = sbps.Selection("dft-s-ofdm", 4, 32)
    design = sbps.design_link(8, k=90, n=64, bler=0.2, p=[0.2], qam=True, selection=selection)
    parts = layers.Transmitter(design), layers.AWGN(30), layers.Receiver(design, 30)
    keras.Sequential([keras.Input((90,)), *parts]).save(tmp_path / "model.keras")
    model, bits = keras.saving.load_model(tmp_path / "model.keras"), helpers.bits(6, 90)
    np.testing.assert_array_equal(model.predict(bits, verbose=0), bits)
    np.testing.assert_allclose(model.layers[0](bits), sbps.transmit(design, bits), atol=1e-6)
