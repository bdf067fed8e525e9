"""The fibre as a block."""

import pytest
import torch
from sionna.phy import config

from sbps_sionna import torch as blocks
from tests import fiber


@pytest.fixture(autouse=True)
def seeded():
    config.seed = 1


@pytest.mark.parametrize("settings", fiber.LAYERS)
def test_it_is_the_compiled_channel(settings):
    fiber.check_the_layer_is_the_compiled_channel(blocks, torch.tensor, settings)


def test_refusals():
    fiber.check_the_layers_refusals(blocks, torch.tensor)


def test_its_gradient_is_that_of_finite_differences():
    block = blocks.Fiber(2, 50, 34, baud=10e9, channels=2, precision="double")

    def received(x):
        config.seed = 1
        return block(x)[0][0, :3]

    assert torch.autograd.gradcheck(
        received, torch.tensor(fiber.symbols(4, 2, 48)).double().requires_grad_()
    )


def test_learned_is_optimised():
    fiber.check_learned_is_optimised()
