"""LDPC and PAS links on points that are no ASK."""

import functools
import json

import numpy as np
import pytest
from scipy.special import log_softmax

import sbps_sionna as sbps
from tests import helpers
from tests.helpers import SIGMAS, bits

CONSTELLATIONS = helpers.constellations()
LINKS = {
    "ldpc on a cross": ("cross", 1.9, {"scheme": "ldpc"}),
    "ldpc on a line": ("lopsided", 2.0, {"scheme": "ldpc"}),
    "ccdm on a cross": ("cross", 1.9, {"scheme": "pas"}),
    "ccdm at a given pmf": ("shaped cross", 1.8, {"scheme": "pas"}),
    "ess on rings": ("apsk", 1.5, {"scheme": "pas", "matcher": "ess"}),
    "product": ("cross", 1.9, {"scheme": "pas", "matcher": "product"}),
    "hierarchical": ("cross", 1.9, {"scheme": "pas", "matcher": "hierarchical"}),
    "short words": ("cross", 1.9, {"scheme": "pas", "matcher_length": 48}),
    "ldpc on 1024 points": ("large", 4.0, {"scheme": "ldpc"}),
}
each_link = pytest.mark.parametrize(
    "name", helpers.quick(LINKS, "ldpc on a cross", "ccdm at a given pmf")
)


@functools.cache
def designed(name):
    points, rate, options = LINKS[name]
    return sbps.design_link(
        None, points=CONSTELLATIONS[points], rate=rate, n=256, bler=0.3, **options
    )


@each_link
def test_it_sends_its_points_with_their_labels_and_probabilities(name):
    design, given = designed(name), CONSTELLATIONS[LINKS[name][0]]
    own, payload = design.constellation, bits(2000, design.k)
    np.testing.assert_allclose(own.points, given.with_pmf(own.pmf).points, atol=1e-8)
    np.testing.assert_array_equal(own.labels, given.labels)
    labels, x = sbps.encode(design, payload), sbps.transmit(design, payload)
    np.testing.assert_allclose(x, own.map(labels), atol=1e-6)
    powers = (abs(x) ** 2).mean(axis=1, dtype=float)
    assert abs(powers.mean() - 1) < SIGMAS * powers.std() / np.sqrt(len(x)) + 1e-3
    numbers = abs(x[:400, ::7, None] - own.points).argmin(axis=-1)
    helpers.assert_frequencies(numbers, own.pmf)


@each_link
def test_the_textbooks_logits_decode_as_receive_does_at_the_designs_error_rate(name):
    design, rng = designed(name), np.random.default_rng(0)
    own, payload, no = design.constellation, bits(200, design.k), 0.1 ** (design.snr_db / 10)
    x = sbps.transmit(design, payload)
    y = x + no**0.5 * helpers.noise(rng, x)
    ours = (sbps.receive(design, y, no) != payload).any(axis=1)
    assert abs(ours.mean() - 0.3) < SIGMAS * np.sqrt(0.21 / 200) + 0.02
    distances = abs(y[..., None] - own.points) ** 2 * own.dimension / (2 * no)
    logits = log_softmax(np.log(own.pmf + 1e-300) - distances, axis=-1)
    ones, zeros = (np.exp(logits) @ has + 1e-300 for has in (own.labels, 1 - own.labels))
    for form in (logits, np.log(ones / zeros)):
        theirs = (sbps.decode(design, form) != payload).any(axis=1)
        assert (theirs != ours).sum() <= 2 + 0.05 * ours.sum()


@each_link
def test_its_file_gives_the_same_link(name):
    design = designed(name)
    loaded = sbps.LinkDesign.from_dict(json.loads(json.dumps(design.to_dict())))
    payload = bits(design.k)
    assert loaded == design
    np.testing.assert_array_equal(sbps.transmit(loaded, payload), sbps.transmit(design, payload))


def test_square_qam_is_the_link_of_its_ask():
    request = {"rate": 1.5, "n": 64, "bler": 0.4, "p": [0.2]}
    square = sbps.design_link(None, points=sbps.Constellation.qam(64).points, **request)
    assert square == sbps.design_link(8, qam=True, **request)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ("cross", {"scheme": "polar"}, "needs an ASK, or square QAM"),
        (
            "cross",
            {"scheme": "ldpc", "p": [0.2], "matcher": "switch"},
            "sign-bit shaping needs an ASK",
        ),
        ("cross", {"scheme": "ldpc", "n": 129}, "n must be even"),
        ("lopsided", {"scheme": "pas"}, "2-fold symmetry"),
    ],
)
def test_a_link_that_cannot_be(points, options, message):
    with pytest.raises(ValueError, match=message):
        sbps.design_link(None, points=CONSTELLATIONS[points], **{"rate": 1.5, "n": 128} | options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"labels": [0] * 32}, "got 1 different labels"),
        ({"labels": list(range(1, 33))}, "below 32; got 32"),
        ({"imaginary": [0.0]}, "imaginary must have 32 values"),
        ({"bit_order": [0, 1, 2, 3, 3]}, "each of 0 to 4"),
        ({"order": 16}, "from 32 to 32; got 16"),
    ],
)
def test_a_damaged_table_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        sbps.LinkDesign.from_dict(designed("ldpc on a cross").to_dict() | change)
