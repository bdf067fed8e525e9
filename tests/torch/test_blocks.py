"""Every block meets Sionna 2's conventions, and does what the NumPy functions do."""

import copy
import functools
import pickle

import numpy as np
import pytest
import torch
from sionna.phy import Block, config

import sbps_sionna as sbps
from sbps_sionna import torch as blocks
from tests import helpers, rounds, vectors

POLAR, LDPC = helpers.small(), helpers.every_scheme()["ldpc"]
OWN, SHAPER = POLAR.constellation, blocks.SignBitShaper(POLAR)
BITS = helpers.bits(2, 3, POLAR.k)
LABELS, X = sbps.encode(POLAR, BITS), sbps.transmit(POLAR, BITS)
LOGITS = helpers.point_logits(POLAR, X, 0.01)
STEPS = sbps.Shaping(8, [0.1, 0.3])
PMF = np.tile(STEPS.pmf, (2, 3, 1))


def first_guess():
    """An untrained network's: Gaussian noise, with rare outliers that are ten times as wide."""
    distances = (X[..., None] - OWN.points) ** 2 / 0.02
    return torch.tensor(
        np.log(OWN.pmf) + np.logaddexp(-distances, -9 - distances / 100)
    ).log_softmax(-1)


# For each block: its arguments, its input, and the first output where that is not random.
CASES = {
    "Transmitter": ((POLAR,), BITS, X),
    "Receiver": ((POLAR,), X, BITS),
    "Encoder": ((POLAR,), BITS, LABELS),
    "Decoder": ((POLAR,), LOGITS, BITS),
    "MultilevelEncoder": ((POLAR,), BITS[..., : -SHAPER.k], LABELS[..., :2]),
    "MultistageDecoder": ((POLAR,), X, BITS[..., : -SHAPER.k]),
    "SignBitShaper": ((POLAR,), [LABELS[..., :2], BITS[..., -SHAPER.k :]], LABELS),
    "SignBitDeshaper": ((POLAR,), LABELS, BITS[..., -SHAPER.k :]),
    "Matcher": ((6, 2), BITS[..., :3], sbps.EnumerativeMatcher(6, 2).match(BITS[..., :3])),
    "Dematcher": ((6, 2), sbps.EnumerativeMatcher(6, 2).match(BITS[..., :3]), BITS[..., :3]),
    "ASKMapper": ((OWN,), LABELS, X),
    "ASKDemapper": ((OWN, 20, None, "points"), X, torch.tensor(LOGITS).log_softmax(-1)),
    "RateLoss": ((OWN,), [LABELS, 1e3 * LOGITS], np.log2(OWN.pmf[LABELS @ [1, 2, 4]]).mean(-1)),
    "NeuralDemapper": ((OWN, 20), X, first_guess()),
    "TrainableShaping": ((8, 2, [0.1, 0.3]), X, PMF),
    "TrainableMapper": ((), PMF, PMF * 0 + sbps.Constellation(STEPS.points, STEPS).points),
    "InformationDensity": ((5,), [PMF * 0 + STEPS.points, PMF], None),
    "SignBitSource": ((POLAR.shaping,), LABELS[..., :2], None),
    "TrainableConstellation": ((8,), X, None),
    "AWGN": ((10,), X, None),
    "Rayleigh": ((10,), X, None),
    "SaturatingAmplifier": ((10,), X, None),
    "Fiber": ((1, 10, 30), X, None),
    "MIMO": ((2, 4, 10), sbps.transmit(POLAR, BITS, qam=True), None),
    "OFDM": ((1, "TDL-A", 10), np.ones((2, 3, 132), "F"), None),
}


MAKERS = {"Fiber": functools.partial(blocks.Fiber, baud=1e10, channels=2)}


def first(output):
    return (output[0] if isinstance(output, tuple) else output).detach()


def each(function, inputs):
    return [*map(function, inputs)] if isinstance(inputs, list) else function(inputs)


def test_every_block_has_a_case():
    others = "InformationLoss", "Link", "PUSCHTransmitter", "PUSCHReceiver", "set_snr"
    assert {*CASES, *others} == set(blocks.__all__)


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("name", CASES)
def test_precision_seeds_batch_axes_and_copies(name, precision):
    arguments, inputs, expected = CASES[name]
    block = MAKERS.get(name, getattr(blocks, name))(*arguments, precision=precision, device="cpu")
    outputs = []
    for one in (block, copy.deepcopy(block), pickle.loads(pickle.dumps(block))):
        config.seed = 1
        outputs.append(first(one(inputs)))
    assert isinstance(block, Block) and outputs[0].real.dtype == block.dtype
    assert all(torch.equal(outputs[0], other) for other in outputs)
    if expected is None:
        assert not torch.equal(outputs[0], first(block(inputs)))
    else:
        np.testing.assert_allclose(outputs[0], expected, rtol=1e-4, atol=1e-5)
    assert first(block(each(lambda x: x[0, 0], inputs))).shape == outputs[0].shape[2:]
    assert first(block(each(lambda x: x[:0], inputs))).shape == (0, *outputs[0].shape[1:])


@pytest.mark.parametrize("name", CASES)
def test_it_compiles_as_one_graph_with_any_batch_size(name):
    arguments, inputs, expected = CASES[name]
    block, inputs = MAKERS.get(name, getattr(blocks, name))(*arguments), each(torch.tensor, inputs)
    torch.compiler.reset()
    is_whole = name != "Fiber"  # it works out its grid for each length, in SciPy
    compiled = torch.compile(lambda x: block(x), fullgraph=is_whole, backend="aot_eager")
    for size in (2, 3):
        part = each(lambda x, size=size: x.transpose(0, 1)[:size], inputs)
        found, eager = first(compiled(part)), first(block(part))
        assert found.shape == eager.shape
        assert expected is None or torch.allclose(found, eager, atol=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_it_makes_no_tensor_on_the_default_device(name):
    """With no GPU at hand, another default device shows a tensor that ignores the block's."""
    arguments, inputs, _ = CASES[name]
    with torch.device("meta"):
        block = MAKERS.get(name, getattr(blocks, name))(*arguments, device="cpu")
        assert first(block(inputs)).device.type == "cpu"


@pytest.mark.parametrize("name", vectors.names())
def test_pytorch_gives_the_shared_vectors(name):
    def receive(design, y, no):
        return blocks.Receiver(design, qam=False, return_status=True)(y, no=no)

    vectors.assert_agrees(name, lambda one, bits, qam: blocks.Transmitter(one, qam)(bits), receive)


def test_the_demapper_conditions_on_known_bits():
    y = helpers.noisy(X, 12)
    logits = blocks.ASKDemapper(OWN, 12)(y, known=LABELS[..., :1])
    mass = np.exp(helpers.point_logits(POLAR, y, 10**-1.2)) * (OWN.labels[:, 0] == LABELS[..., :1])
    expected = np.log(mass @ OWN.labels[:, 1:] / (mass @ (1 - OWN.labels[:, 1:])))
    np.testing.assert_allclose(logits[..., 1:], expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("labeling", ["gray", "natural"])
def test_both_sources_draw_from_the_pmf(labeling):
    config.seed, pmf = 0, sbps.Shaping(16, [0.05, 0.3]).pmf
    source = blocks.TrainableConstellation(16, p=[0.05, 0.3], labeling=labeling)
    for labels in (source(np.zeros(20_000)), blocks.SignBitSource(source)(helpers.bits(20_000, 3))):
        x = blocks.ASKMapper(source)(labels).detach()
        helpers.assert_frequencies(helpers.point_numbers(x, pmf), pmf)


def test_the_soft_decoder_corrects_errors_and_passes_gradients():
    bits, snrs = helpers.bits(24, LDPC.k), np.repeat([22.0, 15.0], [20, 4])
    y = torch.tensor(helpers.noisy(sbps.transmit(LDPC, bits), snrs[:, None]), requires_grad=True)
    before = blocks.ASKDemapper(LDPC.constellation)(y, no=10 ** (-snrs / 10))
    after, ok = blocks.Decoder(LDPC, hard_out=False, return_status=True)(before)
    labels = torch.tensor(sbps.encode(LDPC, bits)) > 0
    assert ((before > 0) != labels)[ok].sum() > 20 and ok[:20].sum() >= 18 and not ok[20:].any()
    assert torch.equal(after[ok] > 0, labels[ok])
    after.tanh().sum().backward()
    assert y.grad.isfinite().all() and y.grad.any()


def test_the_soft_decoder_has_the_designs_schedule():
    design = rounds.design("5G")
    y = rounds.received(design)
    logits = blocks.ASKDemapper(design.constellation, design.snr_db)(y)
    ok = blocks.Decoder(design, hard_out=False, return_status=True)(logits)[1]
    rounds.assert_no_worse_than_the_design(design, y, ~ok.numpy())


def test_the_ends_follow_the_designs_qam():
    design = helpers.other_designs()["uneven ldpc"]
    bits = helpers.bits(2, design.k)
    for options, size in (({}, 32), ({"qam": False}, 64)):
        x = blocks.Transmitter(design, **options)(bits)
        assert x.shape == (2, size) and x.is_complex() == (size == 32)
        np.testing.assert_array_equal(blocks.Receiver(design, 40, **options)(x), bits)


def test_the_snr_is_a_buffer():
    model = torch.nn.Sequential(blocks.AWGN(0), blocks.Receiver(POLAR))
    other = copy.deepcopy(model)
    blocks.set_snr(model, 40)
    other.load_state_dict(model.state_dict())
    assert [block.snr_db for block in other] == [40, 40]
    np.testing.assert_array_equal(other(X), BITS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: blocks.Transmitter(POLAR)(2.0 * BITS), "bits must be .*got 2"),
        (lambda: blocks.Transmitter(POLAR)(BITS[..., 1:]), r"shape \(\.\.\., \d+\)"),
        (lambda: blocks.Receiver(POLAR)(X + 0j), "must be real for qam=False"),
        (lambda: blocks.Receiver(POLAR)(X[..., 1:]), "64"),
        (lambda: blocks.Receiver(POLAR)(X * np.nan), "got nan"),
        (lambda: blocks.Receiver(POLAR, engine="sionna"), "'native'; got 'sionna'"),
        (lambda: blocks.AWGN()(X), "needs a noise level"),
        (lambda: blocks.AWGN()(X, no=-1), "0 or more; got -1"),
        (lambda: blocks.ASKDemapper(OWN, 9)(X * np.nan), "got nan"),
        (lambda: blocks.ASKMapper(OWN)(LABELS / 2), "0 or 1; got 0.5"),
        (lambda: blocks.ASKMapper(torch.full([4], 0.25, requires_grad=True)), "no gradient can"),
        (lambda: blocks.Decoder(POLAR, hard_out=False), "without an LDPC code"),
        (lambda: blocks.Decoder(POLAR)(1.0 * LABELS), "which bit logits cannot do"),
        (lambda: blocks.Link(POLAR)(0, 10.0), "batch_size must be"),
        (lambda: blocks.Link(POLAR)(1, np.nan), "ebno_db must be a finite"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_soft_decoder_passes_no_block_that_it_did_not_hear():
    own, decoder = LDPC.constellation, blocks.Decoder(LDPC, hard_out=False, return_status=True)
    ones = own.pmf @ own.labels
    for row in (0 * own.pmf, np.log(own.pmf) + 3, 0 * ones, np.log(ones / (1 - ones))):
        assert not decoder(torch.tensor(np.tile(row, (2, LDPC.n, 1))))[1].any()
