import pytest
from sionna.phy import config

from sbps_sionna import torch as blocks
from tests import planar


@pytest.fixture(autouse=True)
def seeded():
    config.seed = 0


def test_mapper_and_demapper():
    planar.check_mapper_and_demapper(blocks)


def test_a_link_in_the_plane():
    planar.check_a_link_in_the_plane(blocks, "native")


def test_a_link_behind_an_observation():
    planar.check_a_link_behind_an_observation(blocks)
