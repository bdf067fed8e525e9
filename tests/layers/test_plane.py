import pytest
from sionna.phy import config

from sbps_sionna import layers
from tests import helpers, planar


@pytest.fixture(autouse=True)
def seeded():
    config.seed = 0


def test_mapper_and_demapper():
    planar.check_mapper_and_demapper(layers)


@pytest.mark.parametrize("engine", helpers.quick(["native", "sionna"], "native"))
def test_a_link_in_the_plane(engine):
    planar.check_a_link_in_the_plane(layers, engine)


def test_a_link_behind_an_observation():
    planar.check_a_link_behind_an_observation(layers)
