"""Gradients in PyTorch, against finite differences of the exact rate; and the examples."""

import runpy

import numpy as np
import pytest
import torch
from sionna.phy import config

import sbps_sionna as sbps
from sbps_sionna import torch as blocks
from tests import helpers
from tests.exact_rates import ECHO, SNR_DB, exact_rate


def exact_value_and_gradient(source, metric, echo):
    start = torch.nn.utils.parameters_to_vector(source.parameters()).detach()

    def rate(step):
        torch.nn.utils.vector_to_parameters(start + step, source.parameters())
        return exact_rate(source.constellation, metric, echo)

    slopes = [(rate(step) - rate(-step)) / 2e-3 for step in 1e-3 * torch.eye(len(start))]
    return np.array([rate(0), *slopes])


@pytest.mark.parametrize(
    ("metric", "logits_of", "echo", "memory"),
    [("mi", "points", 0, 0), ("bmd", "bits", 0, 1), ("bmd", "points", ECHO, None)],
)
def test_the_gradient_is_unbiased(metric, logits_of, echo, memory):
    config.seed = 0
    source = blocks.TrainableConstellation(8, p=[0.3, 0.15], geometric=True)
    expected, samples = exact_value_and_gradient(source, metric, echo), []
    mapper, loss = blocks.ASKMapper(source), blocks.RateLoss(source, metric, memory)
    demapper = blocks.ASKDemapper(source, SNR_DB, logits_of=logits_of)
    for _ in range(150):
        labels = source(torch.zeros(1024, 16))
        x = mapper(labels)
        rate = -loss([labels, demapper(blocks.AWGN(SNR_DB)(x + echo * x.roll(1, 1)))]).mean()
        slopes = torch.autograd.grad(rate, list(source.parameters()))
        samples.append(torch.cat([rate.detach()[None], *slopes]).numpy())
    errors = np.std(samples, axis=0, ddof=1) / np.sqrt(len(samples))
    assert (np.abs(np.mean(samples, axis=0) - expected) < helpers.SIGMAS * errors).all()
    assert errors.max() < 0.1 * np.abs(expected[1:]).max()


def test_logits_of_qam_points_give_the_rate_of_their_halves():
    source = blocks.TrainableConstellation(8, p=[0.3, 0.15])
    labels = source(torch.zeros(3, 32))
    y = blocks.AWGN(SNR_DB)(blocks.ASKMapper(source, qam=True)(labels)).detach()
    points, prior = source.constellation.to_sionna()
    pairs = prior - np.abs(y.numpy()[..., None] - points) ** 2 * 10 ** (SNR_DB / 10)
    halves = blocks.ASKDemapper(source, SNR_DB, logits_of="points")(y)
    for loss in (blocks.RateLoss(source, "mi"), blocks.RateLoss(source, "bmd")):
        assert torch.allclose(loss([labels, pairs]), loss([labels, halves]), atol=1e-4)


def test_blocks_share_the_parameters_and_a_state_dict_restores_them():
    def model(p):
        source = blocks.TrainableConstellation(8, p=p, geometric=True)
        return torch.nn.Sequential(source, blocks.ASKMapper(source), blocks.ASKDemapper(source, 9))

    trained, fresh = model([0.1, 0.3]), model(None)
    fresh.load_state_dict(trained.state_dict())
    assert len(list(fresh.parameters())) == 2
    assert fresh[0].constellation == trained[0].constellation


def example(name):
    config.seed = 1
    return runpy.run_path(str(helpers.ROOT / "docs" / "examples" / "sionna2" / name))["main"]


@pytest.mark.parametrize(("order", "snr_db"), [(32, 17), (16, 22)])
def test_the_training_loop_meets_the_convex_optimum(order, snr_db):
    learned = example("training.py")(order, snr_db)
    best = sbps.optimize_shaping(order, snr_db=snr_db)
    assert sbps.mutual_information(best, snr_db) - sbps.mutual_information(learned, snr_db) < 5e-5


def test_the_example_of_sim_ber():
    errors = example("sim_ber.py")(n=128, bler=0.1, batches=1)
    assert 320 <= errors["shaped"] <= 480 and 500 <= errors["unshaped"] <= 670


def test_the_example_of_ofdm():
    errors = example("ofdm.py")(prbs=1, blocks=2000, snr_db=20)
    assert 460 <= errors["shaped"] <= 620 and 630 <= errors["unshaped"] <= 800
