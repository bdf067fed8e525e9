import keras
import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config

import sbps_sionna as sbps
from sbps_sionna import layers
from tests import helpers
from tests.abc.flat_mimo import FlatMimo

DESIGN = helpers.small()


class Gaussian(keras.Layer):
    def __init__(self, source="tensorflow", **kwargs):
        super().__init__(**kwargs)
        self.source, self.generator = source, keras.random.SeedGenerator(3)

    def call(self, x, no):
        draw = {
            "tensorflow": tf.random.normal,
            "keras": keras.random.normal,
            "generator": lambda shape: keras.random.normal(shape, seed=self.generator),
            "sionna": config.tf_rng.normal,
            "fixed": lambda shape: keras.random.normal(shape, seed=3),
            "nan": lambda shape: tf.fill(shape, np.nan),
        }[self.source]
        return x + tf.sqrt(no) * draw(tf.shape(x))


def assert_same_rate(first, second):
    spread = np.sqrt(first.bler * (1 / first.blocks + 1 / second.blocks))
    assert first.bler == pytest.approx(second.bler, abs=helpers.SIGMAS * spread)


@pytest.mark.long
@pytest.mark.parametrize("source", ["tensorflow", "keras", "generator", "sionna"])
def test_a_users_channel_follows_the_seed(source):
    state = config.tf_rng.state.numpy()
    one, three, other = (
        sbps.simulate(DESIGN, channel=Gaussian(source), max_errors=600, workers=workers, seed=seed)
        for workers, seed in ((1, 0), (3, 0), (1, 1))
    )
    assert one == three != other
    assert_same_rate(one[0], sbps.simulate(DESIGN, max_errors=600)[0])
    np.testing.assert_array_equal(config.tf_rng.state, state)


def test_a_fading_layer_on_qam_agrees_with_the_native_channel():
    class Fading(layers.Rayleigh):
        pass

    ours, native = (
        sbps.simulate(DESIGN, 25, channel=c, qam=True, max_errors=2000)[0]
        for c in (Fading(), layers.Rayleigh())
    )
    assert (ours.channel, native.channel) == ("custom", "rayleigh")
    assert_same_rate(ours, native)


def test_saving_needs_a_name(tmp_path):
    out = tmp_path / "results.csv"
    with pytest.raises(ValueError, match="needs a name"):
        sbps.simulate(DESIGN, channel=Gaussian(), out=out)
    with pytest.raises(ValueError, match="taken by a built-in"):
        sbps.simulate(DESIGN, channel=Gaussian(name="awgn"), out=out)
    assert not out.exists()
    sbps.simulate(DESIGN, channel=Gaussian(name="mine"), out=out)
    sbps.simulate(DESIGN, channel=Gaussian(), channel_name="=Other", out=out)
    assert [point.channel for point in sbps.Results.load(out)] == ["mine", "=other"]


@pytest.mark.parametrize(("source", "message"), [("fixed", "repeats it"), ("nan", "got nan")])
def test_a_channel_that_would_give_a_wrong_curve_is_refused(source, message):
    with pytest.raises(ValueError, match=message):
        sbps.simulate(DESIGN, channel=Gaussian(source))


def test_the_sionna_engine_agrees_with_the_native_one():
    theirs = sbps.simulate(DESIGN, 13.5, engine="sionna", max_blocks=300)[0]
    assert theirs.engine == "sionna"
    assert_same_rate(sbps.simulate(DESIGN, 13.5)[0], theirs)


@pytest.mark.long
def test_a_design_for_a_users_channel_hits_its_target_there():
    amplifier = layers.SaturatingAmplifier(backoff_db=8)
    design = sbps.design_link(8, rate=1.5, n=64, bler=0.1, steps=2, channel=amplifier)
    low, high = sbps.simulate(
        design, design.snr_db + np.array([-0.15, 0.15]), channel=amplifier, max_errors=2000
    )
    assert low.bler > 0.1 > high.bler
    with pytest.raises(ValueError, match="pass it as channel="):
        sbps.simulate(design)


@pytest.mark.long
def test_simulate_and_link_follow_a_design_for_qam():
    amplifier = layers.SaturatingAmplifier(backoff_db=4)
    design = sbps.design_link(8, rate=1.5, n=64, bler=0.1, p=[0.2], channel=amplifier, qam=True)
    design = sbps.LinkDesign.from_dict(design.to_dict())
    own, real = (
        sbps.simulate(design, channel=amplifier, qam=q, max_errors=2000)[0] for q in (None, False)
    )
    assert own.qam and own.bler == pytest.approx(0.1, rel=0.15) and real.bler > 0.2
    assert layers.Link(design, amplifier).qam and not layers.Link(design, amplifier, False).qam


@pytest.mark.long
def test_an_equalisers_rounding_is_no_negative_variance():
    config.seed, channel = 1, FlatMimo()
    design = helpers.every_scheme()["ldpc"]
    x = layers.Transmitter(design, qam=True)(payload := helpers.bits(200, design.k))
    y, no = channel(x, no=1e-7)
    assert np.min(no) < 0
    np.testing.assert_array_equal(layers.Receiver(design, qam=True)((y, no)), payload)
    np.testing.assert_array_equal(sbps.receive(design, y, no), payload)
    results = sbps.simulate(design, [55, 70, 80], channel=channel, qam=True, max_blocks=100)
    assert [point.block_errors for point in results] == [0, 0, 0]
