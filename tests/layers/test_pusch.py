"""The PUSCH layers."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config

from sbps_sionna import layers
from tests import helpers, pusch

pytestmark = pytest.mark.long


@pytest.fixture(autouse=True)
def seeded():
    config.seed = 1


@pytest.mark.parametrize("settings", [("codebook", "freq"), ("non-codebook", "time")])
def test_unshaped_they_are_sionnas(settings):
    pusch.check_unshaped_they_are_sionnas(layers, tf.constant, *settings)


def test_shaped_users_are_told_apart():
    pusch.check_shaped_users_are_told_apart(layers, tf.constant)


def test_refusals():
    pusch.check_refusals(layers)


def test_a_model_of_both_predicts_and_is_saved(tmp_path):
    configs, design = pusch.two_users("non-codebook"), pusch.shaped()
    grid = layers.PUSCHTransmitter(configs, design)(inputs := keras.Input((2, design.k)))
    heard = keras.layers.Reshape((1, 4, 14, 24), dtype="complex64")(grid)
    model = keras.Model(inputs, layers.PUSCHReceiver(configs, design)(heard, no=1e-3))
    model.save(tmp_path / "pusch.keras")
    bits = helpers.bits(5, 2, design.k)
    loaded = keras.saving.load_model(tmp_path / "pusch.keras")
    np.testing.assert_array_equal(loaded.predict(bits, batch_size=3, verbose=0), bits)
