"""Files of version 2 of each format keep their meaning. They are never to be edited."""

import hashlib
import json

import keras
import numpy as np
import pytest

import sbps_sionna as sbps
import sbps_sionna.layers
from tests import helpers

FOLDER = helpers.DATA / "version-2"
STORED = json.loads((FOLDER / "designs.json").read_text())


@pytest.mark.parametrize("stored", STORED.values(), ids=STORED)
def test_a_design_keeps_its_name_its_labels_and_its_results(stored):
    design = sbps.LinkDesign.from_dict(stored["design"])
    assert (design.id, design.to_dict()) == (stored["id"], stored["design"])
    labels = sbps.encode(design, helpers.counting_bits(design.k)).astype("u1")
    assert hashlib.sha256(labels.tobytes()).hexdigest()[:16] == stored["labels"]

    (old,) = (one for one in sbps.Results.load(FOLDER / "results.csv") if one.design == design.id)
    with helpers.noise_of_release_1():
        new = sbps.simulate(design, old.snr_db, max_errors=None, max_blocks=old.blocks)[0]
    assert abs(old.block_errors - new.block_errors) <= 2  # CPUs may round a near-tie apart
    assert abs(old.undetected_errors - new.undetected_errors) <= 2


def test_a_model_of_the_links_boundaries_still_runs():
    model = keras.models.load_model(FOLDER / "boundaries.keras")
    payload = helpers.bits(4, model.input_shape[1])
    np.testing.assert_array_equal(model(payload), payload)


LATER = json.loads((FOLDER / "transport-and-precoder.json").read_text())


@pytest.mark.parametrize("stored", LATER.values(), ids=LATER)
def test_so_do_transport_blocks_and_precoded_links(stored):
    design = sbps.LinkDesign.from_dict(stored["design"])
    assert (design.id, design.to_dict()) == (stored["id"], stored["design"])
    labels = sbps.encode(design, helpers.counting_bits(design.k)).astype("u1")
    kept = labels[:, : stored["levels"]]  # the polar matcher's choices may depend on the CPU
    assert hashlib.sha256(kept.tobytes()).hexdigest()[:16] == stored["labels"]

    (old,) = (one for one in sbps.Results.load(FOLDER / "harq.csv") if one.design == design.id)
    kind = old.harq.split()[0]
    new = sbps.simulate(design, old.snr_db, max_errors=None, max_blocks=old.blocks, harq=kind)[0]
    np.testing.assert_allclose(new.delivered, old.delivered, atol=3)
