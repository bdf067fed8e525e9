"""The fibre as a layer, and the solver against Sionna's."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config
from sionna.phy.channel.optical import SSFM

from sbps_sionna import layers
from sbps_sionna.channels.fiber.channel import transceiver_of
from tests import fiber
from tests.helpers import quick


@pytest.fixture(autouse=True)
def seeded():
    config.seed = 1


@pytest.mark.parametrize("settings", quick(fiber.LAYERS, fiber.LAYERS[0]))
def test_it_is_the_compiled_channel(settings):
    fiber.check_the_layer_is_the_compiled_channel(layers, tf.constant, settings)


def test_refusals():
    fiber.check_the_layers_refusals(layers, tf.constant)


@pytest.mark.long
def test_a_model_is_saved_and_takes_any_batch(tmp_path):
    x = fiber.symbols(4, 6, 256).view("F") / 2**0.5
    channel = layers.Fiber(1, 80, 30, baud=16e9, channels=3, spacing=20e9)
    start = keras.Input((128,), dtype="complex64")
    keras.Model(start, channel(start)).save(tmp_path / "model.keras")
    model = keras.saving.load_model(tmp_path / "model.keras")
    assert model.layers[1].settings == channel.settings
    y, _ = model.predict(x, batch_size=4, verbose=0)
    assert np.mean(abs(y - x) ** 2) == pytest.approx(1e-3, rel=0.2)


@pytest.mark.long
def test_learned_is_optimised():
    fiber.check_learned_is_optimised()


@pytest.mark.long
def test_the_solver_is_sionnas():
    """Sionna counts time the other way, so its field is the conjugate of ours."""
    line = transceiver_of(fiber.SPAN).line._replace(length=60)
    wave, power, rate = fiber.gaussian_wave(1024), 0.01, 200e9
    theirs = SSFM(
        alpha=line.alpha, beta_2=line.beta2 * 1e24, gamma=1.3, length=60, n_ssfm=600,
        sample_duration=1e12 / rate, t_norm=1e-12, with_manakov=True, precision="double",
    )  # fmt: skip
    expected = theirs(tf.constant(wave.T.conj() * power**0.5)).numpy().T.conj()
    expected *= (np.exp(line.alpha * 60) / power) ** 0.5
    steps = line.steps(rate / 4, 2 * power)
    found, linear = (fiber.solved(wave, rate, line, steps, one) for one in (power, 0))
    assert np.mean(abs(found - expected) ** 2) < 1e-3 * np.mean(abs(linear - expected) ** 2)
