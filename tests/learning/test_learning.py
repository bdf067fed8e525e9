import keras
import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config

import sbps_sionna as sbps
from sbps_sionna import layers, learning
from tests.helpers import SIGMAS


class Custom(keras.Layer):
    """A user's channel: a function of the input, plus noise from TensorFlow's own generator."""

    def __init__(self, function):
        super().__init__()
        self.function = function

    def call(self, x, no):
        return self.function(x) + tf.sqrt(no) * tf.random.normal(tf.shape(x))


def chain(source, *density):
    rows = keras.Input((1,))
    pmf = source(rows)
    return keras.Model(
        rows, learning.InformationDensity(*density)([learning.TrainableMapper()(pmf), pmf])
    )


def shortfall(shaping, snr_db):
    best = sbps.optimize_shaping(shaping.order, shaping.steps, snr_db=snr_db)
    return sbps.mutual_information(best, snr_db) - sbps.mutual_information(shaping, snr_db)


@pytest.mark.long
def test_value_and_gradient_against_finite_differences_of_the_quadrature():
    config.seed = 0
    source = learning.TrainableShaping(16, p=[0.3, 0.15])
    model, rows, samples = chain(source, 14), tf.zeros((2000, 1)), []
    for _ in range(60):
        with tf.GradientTape() as tape:
            information = -learning.InformationLoss()(rows, model(rows))
        samples.append([information, *tape.gradient(information, source.angles)])

    def exact(shift):
        return sbps.mutual_information(
            sbps.Shaping(16, np.sin(source.angles.numpy() + shift) ** 2), 14
        )

    expected = [exact(0), *((exact(step) - exact(-step)) / 2e-4 for step in 1e-4 * np.eye(2))]
    errors = np.std(samples, axis=0, ddof=1) / np.sqrt(60)
    assert (errors < 0.02 * np.abs(expected)).all()
    assert (np.abs(np.mean(samples, axis=0) - expected) < SIGMAS * errors).all()


@pytest.mark.long
def test_fit_under_xla_then_save_load_and_train_on(tmp_path):
    config.seed = 0
    model, rows = chain(learning.TrainableShaping(16, name="source"), 15), np.zeros((256 * 100, 1))
    model.compile(keras.optimizers.Adam(0.02), learning.InformationLoss(), jit_compile=True)
    model.fit(rows, rows, batch_size=256, verbose=0)
    model.save(tmp_path / "model.keras")
    loaded = keras.models.load_model(tmp_path / "model.keras")
    source = loaded.get_layer("source")
    assert source.shaping == model.get_layer("source").shaping
    assert shortfall(source.shaping, 15) < 1e-3
    loaded.fit(rows[:256], rows[:256], batch_size=256, verbose=0)
    assert source.shaping != model.get_layer("source").shaping
    source.trainable = False
    loaded.save(tmp_path / "frozen.keras", include_optimizer=False)
    assert not keras.models.load_model(tmp_path / "frozen.keras", compile=False).trainable_weights


@pytest.mark.long
def test_a_neural_demapper_keeps_its_weights(tmp_path):
    model, rows = chain(learning.TrainableShaping(4), 5, layers.Rayleigh(), True), np.zeros((64, 1))
    model.compile("adam", learning.InformationLoss())
    model.fit(rows, rows, verbose=0)
    model.save(tmp_path / "model.keras")
    loaded = keras.models.load_model(tmp_path / "model.keras")
    assert len(loaded.trainable_weights) == 5
    for ours, theirs in zip(model.get_weights(), loaded.get_weights(), strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.long
def test_restarts_find_the_best_of_several_optima_and_a_seed_repeats():
    assert shortfall(sbps.learn_shaping(8, 2, snr_db=3).shaping, 3) < 2e-4
    first, again, other = (sbps.learn_shaping(4, snr_db=14, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.long
@pytest.mark.parametrize(("gain", "snr_db"), [(1, 15), (-0.5, 15 - 6.0206)])
def test_the_neural_bound_is_tight_on_a_gaussian_channel(gain, snr_db):
    result = sbps.learn_shaping(16, snr_db=15, channel=Custom(lambda x: gain * x), restarts=0)
    best = sbps.mutual_information(sbps.optimize_shaping(16, snr_db=snr_db), snr_db)
    assert result.lower_bound
    assert best - 0.01 < result.mutual_information < best + SIGMAS * result.standard_error


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (tf.stop_gradient, "gradient is cut"),
        (tf.round, "gradient is cut"),
        (tf.sqrt, "finite symbols"),
        (
            tf.custom_gradient(lambda x: (x, lambda slope: slope * np.nan)),
            "finite symbols and gradients",
        ),
    ],
)
def test_a_broken_channel_is_an_error(function, message):
    with pytest.raises(ValueError, match=message):
        sbps.learn_shaping(8, snr_db=10, channel=Custom(function))
