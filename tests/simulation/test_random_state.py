"""A channel layer gets fresh noise from any generator, and the user's own streams stay put."""

import random

import keras
import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config

import sbps_sionna as sbps
from sbps_sionna.layers import global_streams
from sbps_sionna.layers.simulated import LayerChannel
from tests import helpers

DESIGN = helpers.small()


def compiled(**options):
    function = tf.function(lambda shape: tf.random.normal(shape), **options)
    function(tf.constant([2, 2]))
    return function


def through_python(draw):
    return lambda shape: np.random.default_rng(draw()).standard_normal(shape.numpy(), "f")


SOURCES = {
    "tf.function": compiled(),
    "tf.function and sionna": lambda shape: (
        0.6 * compiled()(shape) + 0.8 * config.tf_rng.normal(shape)
    ),
    "op seed": lambda shape: tf.random.normal(shape, seed=3),
    "uniform": lambda shape: tf.math.ndtri(tf.random.uniform(shape, 1e-7, 1 - 1e-7)),
    "keras": keras.random.normal,
    "global generator": lambda shape: tf.random.get_global_generator().normal(shape),
    "np_rng": lambda shape: config.np_rng.standard_normal(shape.numpy(), "f"),
    "py_rng": through_python(lambda: config.py_rng.getrandbits(60)),
    "random": through_python(lambda: random.getrandbits(60)),
    "numpy": through_python(lambda: np.random.randint(2**60)),  # noqa: NPY002
}


class Noise(keras.Layer):
    def __init__(self, draw):
        super().__init__()
        self.draw = draw

    def call(self, x, no):
        return x + tf.sqrt(no) * self.draw(tf.shape(x))


@pytest.mark.long
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("draw", SOURCES.values(), ids=SOURCES)
def test_noise_is_fresh_in_each_chunk_and_follows_the_seed(draw):
    tf.random.set_seed(1)
    channel, x = LayerChannel(Noise(draw)), np.zeros((64, 64), "f")
    first, again, other = (channel(x, 1.0, np.random.default_rng(seed)) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert abs(np.mean(first * other)) < helpers.SIGMAS / 64
    assert sbps.simulate(DESIGN, channel=Noise(draw)) == sbps.simulate(DESIGN, channel=Noise(draw))


@pytest.mark.parametrize(
    "draw",
    [
        lambda: tf.random.uniform([500], 0, 99, tf.int32),
        lambda: tf.random.truncated_normal([500]),
        lambda: tf.random.gamma([500], [2.0, 9.0]),
        lambda: tf.random.poisson([500], [2.0, 9.0]),
        lambda: tf.transpose(tf.random.categorical([[0.0, 1.0]], 500)),
        lambda: tf.random.shuffle(tf.range(500)),
    ],
)
def test_each_redirected_op_keeps_its_shape_and_its_mean(draw):
    tf.random.set_seed(0)
    plain, drawn = draw().numpy(), []
    for _ in range(2):
        config.seed = 0
        with global_streams.tensorflow_redirected():
            drawn.append(draw().numpy())
    assert (drawn[0] == drawn[1]).all() and (drawn[0].shape, drawn[0].dtype) == (
        plain.shape,
        plain.dtype,
    )
    bound = helpers.SIGMAS * plain.std(axis=0) * np.sqrt(2 / 500)
    assert (abs(drawn[0].mean(axis=0) - plain.mean(axis=0)) < bound).all()


def test_noise_that_partly_repeats_is_refused():
    def draw(shape):
        return 0.3 * keras.random.normal(shape, seed=3) + config.tf_rng.normal(shape)

    with pytest.raises(ValueError, match="Noise must draw fresh noise"):
        sbps.simulate(DESIGN, channel=Noise(draw))


def test_without_tensorflows_private_names_the_noise_is_still_fresh(monkeypatch):
    monkeypatch.setattr(global_streams, "_RAW_OPS", "gone")
    with pytest.warns(match="will not repeat"):
        point = sbps.simulate(DESIGN, channel=Noise(SOURCES["tf.function"]), max_errors=1000)[0]
    assert point.bler == pytest.approx(sbps.simulate(DESIGN, max_errors=5000)[0].bler, rel=0.2)


def users_draws(between):
    keras.utils.set_random_seed(7)
    config.seed = 7
    tf.random.get_global_generator().reset_from_seed(7)
    graph = tf.function(lambda: tf.random.normal([]))
    streams = [
        graph,
        *(lambda draw=draw: draw(tf.constant([1])) for draw in list(SOURCES.values())[2:]),
    ]
    streams += [lambda: config.tf_rng.normal([]), lambda: tf.random.normal([])]
    before = [np.ravel(draw())[0] for draw in streams]
    between()
    return before + [np.ravel(draw())[0] for draw in streams]


def mixed():
    return Noise(lambda shape: 0.6 * tf.random.normal(shape) + 0.8 * keras.random.normal(shape))


@pytest.mark.long
@pytest.mark.parametrize(
    "call",
    [
        lambda: sbps.simulate(DESIGN, channel=mixed()),
        lambda: sbps.simulate(DESIGN, 20, engine="sionna", max_blocks=10),
        lambda: sbps.design_link(4, k=64, n=64, bler=0.3, p=[0.5], channel=mixed()),
        lambda: sbps.learn_shaping(4, snr_db=14, channel=mixed(), restarts=0),
    ],
    ids=["simulate", "sionna engine", "design_link", "learn_shaping"],
)
def test_no_call_moves_a_users_streams(call):
    assert users_draws(call) == users_draws(lambda: None)
