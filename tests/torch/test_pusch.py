"""The PUSCH blocks."""

import pytest
import torch
from sionna.phy import config

from sbps_sionna import torch as blocks
from tests import pusch


@pytest.fixture(autouse=True)
def seeded():
    config.seed = 1


@pytest.mark.parametrize("settings", [("codebook", "freq"), ("non-codebook", "time")])
def test_unshaped_they_are_sionnas(settings):
    pusch.check_unshaped_they_are_sionnas(blocks, torch.tensor, *settings)


def test_shaped_users_are_told_apart():
    pusch.check_shaped_users_are_told_apart(blocks, torch.tensor)


def test_refusals():
    pusch.check_refusals(blocks)
