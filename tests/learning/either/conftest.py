import pytest


@pytest.fixture(autouse=True)
def seeded():
    from sionna.phy import config

    config.seed = 0
