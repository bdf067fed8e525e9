"""The layers at a link's boundaries, and Sionna's own demappers and detectors in front of them."""

import itertools

import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config, mapping, mimo
from sionna.phy.channel import FlatFadingChannel

import sbps_sionna as sbps
from sbps_sionna import layers
from tests import helpers
from tests.helpers import bits, noisy, point_logits

DESIGNS = helpers.every_scheme() | helpers.other_designs()
LDPC = DESIGNS["ldpc"]


@pytest.fixture(autouse=True)
def seed():
    config.seed = 1


@pytest.mark.long
@pytest.mark.parametrize("name", ["polar", "polar sphere", "ldpc", "pas ess"])
def test_sionnas_engine_passes_no_block_that_it_did_not_hear(name):
    design = DESIGNS[name]
    own, payload = design.constellation, bits(3, design.k)
    x, no = sbps.transmit(design, payload), np.full((3, design.n), 1e-4, np.float32)
    no[1], no[2, 4:] = np.inf, 1e30
    receiver = layers.Receiver(design, engine="sionna", return_status=True)
    assert receiver(x, no=no)[1].numpy().tolist() == [True, False, False]
    forms = [np.zeros(own.order), np.log(own.pmf) + 3]
    decoders = [layers.Decoder(design, engine="sionna", return_status=True)]
    if own.labeling == "gray":
        ones = own.pmf @ own.labels
        forms += [np.zeros(len(ones)), np.log(ones / (1 - ones))]
        decoders += [layers.Decoder(design, hard_out=False, return_status=True)]
    for decoder, row in itertools.product(decoders, forms):
        assert not np.any(decoder(np.tile(row, (2, design.n, 1)))[1])


@pytest.mark.parametrize("name", helpers.quick(DESIGNS, "polar"))
def test_encoder_mapper_demapper_and_decoder_make_up_the_link(name):
    design = DESIGNS[name]
    payload, own = bits(6, design.k), design.constellation
    for engine in {layers.Encoder(design).engine, "native"}:
        labels = layers.Encoder(design, engine)(payload)
        np.testing.assert_array_equal(labels, sbps.encode(design, payload))
        y = layers.ASKMapper(own, qam=True)(labels).numpy()
        np.testing.assert_allclose(y, sbps.transmit(design, payload, qam=True), rtol=1e-6)
        y[-1] = np.roll(y[-1], 1) * 1j  # not a block of this link
        logits = layers.ASKDemapper(own, 30, logits_of="points")(y)
        for decided, ok in (
            layers.Decoder(design, return_status=True, engine=engine)(logits),
            layers.Receiver(design, 30, True, engine, return_status=True)(y),
        ):
            np.testing.assert_array_equal(decided[:-1], payload[:-1])
            assert ok.numpy().tolist() == [True] * 5 + [sbps.receive(design, y[-1], 1e-3, True)[1]]


def test_a_constellation_brings_its_labels():
    payload = bits(3, LDPC.k)
    logits = layers.ASKDemapper(LDPC.constellation, 25)(sbps.transmit(LDPC, payload))
    np.testing.assert_array_equal(layers.Decoder(LDPC)(logits), payload)
    for layer in (layers.ASKMapper, layers.ASKDemapper):
        with pytest.raises(ValueError, match="the constellation's own 'gray'; got 'natural'"):
            layer(LDPC.constellation, labeling="natural")


def test_soft_output_mends_the_label_bits_and_passes_gradients():
    payload = bits(20, LDPC.k)
    labels, y = sbps.encode(LDPC, payload), noisy(sbps.transmit(LDPC, payload), 22)
    before = layers.ASKDemapper(LDPC.constellation, 22)(y)
    with tf.GradientTape() as tape:
        tape.watch(before)
        after, ok = layers.Decoder(LDPC, hard_out=False, return_status=True)(before)
    assert np.any((before > 0) != labels) and np.all((after > 0) == labels) and np.all(ok)
    slope = tf.convert_to_tensor(tape.gradient(after, before)).numpy()
    assert np.isfinite(slope).all() and slope.any()
    with pytest.raises(ValueError, match="hard_out must be True"):
        layers.Decoder(DESIGNS["polar"], hard_out=False)


@pytest.mark.parametrize("version", [1, 2])
def test_the_transmitter_from_its_layers_whitens_as_its_design_does(version):
    design = helpers.polar(8, 64, [0.2], [20, 64], matcher="sphere", version=version)
    payload, encoder = bits(3, design.k), layers.MultilevelEncoder(design)
    inputs = [encoder(payload[:, : encoder.k]), payload[:, encoder.k :]]
    whiten = None if version == 2 else False  # the default is that of today's designs
    for arguments in ((design.shaping, design.n, "natural", "sphere", whiten), (design,)):
        labels = layers.SignBitShaper(*arguments)(inputs)
        np.testing.assert_array_equal(labels, sbps.encode(design, payload))
        np.testing.assert_array_equal(layers.SignBitDeshaper(*arguments)(labels), inputs[1])


@pytest.mark.parametrize("matcher", ["switch", "sphere"])
@pytest.mark.parametrize("whiten", [False, True])
def test_equal_shapings_shape_alike(matcher, whiten):
    design = helpers.polar(8, 64, [0.2], [20, 64], matcher=matcher, whiten=whiten)
    assert design.shaping == sbps.Shaping(8, [0.2])
    own, typed = (
        layers.SignBitShaper(shaping, 64, matcher=matcher)
        for shaping in (design.shaping, sbps.Shaping(8, [0.2]))
    )
    inputs = [bits(3, 64, 2), bits(3, own.k)]
    np.testing.assert_array_equal(own(inputs), typed(inputs))


def exported(design):
    points, prior = design.constellation.to_sionna()
    return mapping.Constellation("custom", 2 * len(design.levels), points=points), prior


@pytest.mark.parametrize("name", ["polar", "ldpc", "uneven joint"])
def test_sionnas_mapper_and_symbol_demapper_agree_with_ours(name):
    design = DESIGNS[name]
    (theirs, prior), payload, order = exported(design), bits(3, design.k), design.order
    x = mapping.Mapper(constellation=theirs)(sbps.encode(design, payload).reshape(3, -1))
    np.testing.assert_allclose(x, sbps.transmit(design, payload, qam=True), atol=1e-6)
    y = layers.AWGN(30)(x)
    pairs = mapping.SymbolDemapper(constellation=theirs)(y, 0.05, prior)
    ours = layers.ASKDemapper(design.constellation, logits_of="points")(y, no=0.05).numpy()
    by_label = ours[..., np.lexsort(design.constellation.labels.T[::-1])]
    product = by_label[:, ::2, :, None] + by_label[:, 1::2, None, :]
    np.testing.assert_allclose(pairs, product.reshape(3, -1, order**2), rtol=1e-3, atol=1e-3)
    for decode in (layers.Decoder(design), lambda logits: sbps.decode(design, logits)):
        sharp = mapping.SymbolDemapper(constellation=theirs)(y, 1e-3, prior)
        np.testing.assert_array_equal(decode(sharp), payload)


def test_bad_logits():
    with pytest.raises(ValueError, match="bit logits cannot"):
        layers.Decoder(DESIGNS["polar"])(np.zeros((64, 4)))
    with pytest.raises(ValueError, match="got nan"):
        layers.Decoder(LDPC)(point_logits(LDPC, np.full(64, np.nan), 1))


@pytest.mark.long
def test_logits_of_sionnas_mimo_detectors_reach_the_decoder():
    (qam, prior), payload = exported(LDPC), bits(8, LDPC.k)
    x = tf.reshape(layers.Transmitter(LDPC, qam=True)(payload), [-1, 2])
    y, h = FlatFadingChannel(2, 8, return_channel=True)(x, 0.01)
    noise = 0.01 * np.eye(8, dtype="F")
    noise = np.broadcast_to(noise, (128, 8, 8))
    linear = mimo.LinearDetector("lmmse", "symbol", "app", constellation=qam)(y, h, noise) + prior
    best = mimo.KBestDetector("bit", 2, 16, constellation=qam)(y, h, noise)
    for logits in (tf.reshape(linear, [8, 32, 256]), tf.reshape(best, [8, 64, 4])):
        np.testing.assert_array_equal(layers.Decoder(LDPC)(logits), payload)
