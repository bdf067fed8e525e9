"""Sionna's LDPC decoder runs on the design's schedule."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
import tensorflow as tf
from sionna.phy.fec.ldpc import LDPCBPDecoder

import sbps_sionna as sbps
from sbps_sionna import layers
from sbps_sionna._codes.ldpc.nr import NrLdpcCode
from sbps_sionna._codes.ldpc.schedule import check_layers, sionna_arguments
from sbps_sionna._simulation import engines
from sbps_sionna.layers.ldpc_decoder import LayeredDecoder
from tests import rounds


@pytest.mark.parametrize(("k", "n"), [(200, 256), (300, 1100), (8448, 24000)])
def test_a_layer_has_each_bit_once_and_a_round_each_check(k, n):
    arguments = sionna_arguments(NrLdpcCode(k, n, decoder="layered"))
    matrix, schedule = arguments["pcm"], arguments["cn_schedule"]
    assert all(matrix[checks].sum(axis=0).max() == 1 for checks in schedule)
    assert sorted(schedule[schedule > 0]) == list(range(1, matrix.shape[0]))


def test_a_dense_matrix_does_not_take_a_layer_a_check():
    code = sbps.LdpcCode(np.random.default_rng(0).integers(0, 2, (200, 400)))
    assert check_layers(code.graph).max() < 48


def test_it_gives_the_logits_of_sionnas_own_layered_decoder():
    arguments = sionna_arguments(NrLdpcCode(200, 256, 2, "layered")) | {"hard_out": False}
    logits = np.random.default_rng(0).normal(-2, 2, (8, arguments["pcm"].shape[1])).astype("f")
    ours, theirs = (kind(**arguments)(logits) for kind in (LayeredDecoder, LDPCBPDecoder))
    np.testing.assert_allclose(ours, theirs, atol=1e-2)


@pytest.mark.long
@pytest.mark.parametrize(("code", "xla"), [("5G", True), ("own", False)])
def test_the_default_receiver_has_the_designs_error_rate(code, xla):
    design = rounds.design(code)
    y, receiver = rounds.received(design), layers.Receiver(design, return_status=True)
    assert receiver.engine == "sionna"
    run = tf.function(receiver, jit_compile=True) if xla else receiver
    rounds.assert_no_worse_than_the_design(design, y, ~run(y)[1].numpy())


@pytest.mark.long
@pytest.mark.parametrize(
    ("decoder", "curves"),
    [("layered", {"sionna": 30, "sionna-layered": 10}), ("flooding", {"sionna": 30})],
)
def test_stored_counts_of_flooding_resume_only_for_flooding(decoder, curves, tmp_path):
    design, path = replace(rounds.design("5G", decoder), qam=True), tmp_path / "results.csv"
    options = {"engine": "sionna", "max_errors": None, "out": path}
    with mock.patch.object(engines, "LAYERED", "none"):  # files hold every design's rows so
        sbps.simulate(design, max_blocks=30, **options)
    sbps.simulate(design, max_blocks=10, **options)
    assert {point.engine: point.blocks for point in sbps.Results.load(path)} == curves


@pytest.mark.long
@pytest.mark.parametrize("xla", [False, pytest.param(True, marks=pytest.mark.long)])
def test_soft_output_has_the_gradient_of_its_differences(xla):
    design = rounds.design("5G")
    decoder = layers.Decoder(design, hard_out=False)
    logits = layers.ASKDemapper(design.constellation, 8)(rounds.received(design)[:4])
    step = 0.02 * np.random.default_rng(0).standard_normal(logits.shape).astype("f")

    def loss(values):
        return tf.reduce_sum(tf.tanh(decoder(values) / 4))

    def slope(values):
        with tf.GradientTape() as tape:
            tape.watch(values)
            found = loss(values)
        return tf.reduce_sum(tape.gradient(found, values) * step)

    expected = float(loss(logits + step) - loss(logits - step)) / 2
    run = tf.function(slope, jit_compile=True) if xla else slope
    assert float(run(logits)) == pytest.approx(expected, rel=0.02)
