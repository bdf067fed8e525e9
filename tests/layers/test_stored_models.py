"""Keras models that each release stored open whole, and send what they sent."""

import json

import keras
import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna import layers
from tests import helpers

FIRST = helpers.DATA / "version-1"
STORED = json.loads((FIRST / "designs.json").read_text())


@pytest.mark.long
@pytest.mark.parametrize("name", ["polar", "polar-sphere", "joint", "ldpc", "pas-ess"])
def test_a_model_still_runs(name):
    model = keras.models.load_model(FIRST / "models" / f"{name}.keras")
    payload = helpers.bits(4, model.input_shape[1])
    np.testing.assert_array_equal(model(payload), payload)
    assert [layer.snr_db for layer in model.layers[1:]] == [40, 40]


def test_a_transmitter_built_from_layers_keeps_its_symbols():
    design = sbps.LinkDesign.from_dict(STORED["polar sphere"]["design"])
    payload = helpers.bits(4, design.k)
    model = keras.models.load_model(FIRST / "models" / "parts.keras")
    np.testing.assert_allclose(model(payload), sbps.transmit(design, payload), rtol=1e-6)


@pytest.mark.parametrize("version", [2, 3])
def test_a_model_of_the_links_boundaries_still_runs(version):
    model = keras.models.load_model(helpers.DATA / f"version-{version}" / "boundaries.keras")
    payload = helpers.bits(4, model.input_shape[1])
    np.testing.assert_array_equal(model(payload), payload)


def test_a_matcher_of_version_1_loads():
    stored = {"kind": "matcher", "value": {"name": "ccdm", "composition": [3, 2]}}
    layer = layers.Matcher.from_config({"version": 1, "matcher": stored})
    payload = helpers.bits(4, layer.k)
    np.testing.assert_array_equal(
        layer(payload), sbps.ConstantCompositionMatcher([3, 2]).match(payload)
    )


@pytest.mark.parametrize(
    ("name", "engine"), [("polar dead channel", "native"), ("polar", "sionna")]
)
def test_only_a_mended_frozen_set_leaves_sionnas_engine(name, engine):
    design = {"kind": "design", "value": STORED[name]["design"]}
    config = {"version": 1, "design": design, "qam": False, "engine": "sionna"}
    assert layers.Transmitter.from_config(config).engine == engine


def test_trained_receivers_and_distributions_keep_their_weights():
    model = keras.models.load_model(helpers.DATA / "version-2" / "learning.keras")
    stored = np.load(helpers.DATA / "version-2" / "learning.npz")
    outputs = model([stored["y"], np.zeros((1, 1), "f")])
    for name, found in zip(("neural", "exact", "pmf"), outputs, strict=False):
        np.testing.assert_allclose(found, stored[name], 1e-4, 1e-4)
    x, mixture = stored["x"], model.get_layer("density").demapper
    found = mixture.log_likelihood(0.8 * x[..., None], x[..., None, :], np.float32([[[0.2]]]))
    np.testing.assert_allclose(found, stored["likelihoods"], 1e-4, 1e-4)
