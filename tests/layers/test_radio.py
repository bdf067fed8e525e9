"""The OFDM and MIMO channels."""

import pytest
from sionna.phy import config

from sbps_sionna import layers
from tests import radio


@pytest.fixture(autouse=True)
def seeded():
    config.seed = 1


@pytest.mark.long
@pytest.mark.parametrize("layers_sent", [1, 3, 4])
def test_the_stated_noise_is_the_true_one(layers_sent):
    radio.check_noise_is_as_stated(layers.MIMO(layers_sent, 4), 120)
    slot = layers.OFDM(1, layers=layers_sent, rx_antennas=4, speed=30)
    radio.check_noise_is_as_stated(slot, 132 * layers_sent)


@pytest.mark.long
@pytest.mark.parametrize("options", radio.ESTIMATED)
def test_it_is_the_compiled_channel(options):
    radio.check_it_is_the_compiled_channel(layers, options)


def test_old_counts_are_not_added():
    radio.check_old_counts_are_not_added(layers)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "arguments"), [("MIMO", [2, 4]), ("OFDM", [1]), ("SaturatingAmplifier", [None, 20])]
)
def test_a_subclass_does_not_get_its_parents_counts(name, arguments, tmp_path):
    radio.check_a_subclass_has_no_name(getattr(layers, name), arguments, tmp_path / "results.csv")


@pytest.mark.long
@pytest.mark.parametrize("model", ["TDL-A", "TDL-D", "CDL-C", "CDL-E"])
def test_a_channel_has_mean_power_1(model):
    radio.check_mean_power(layers, model)


def test_mimo_has_the_gains_of_theory():
    radio.check_mimo_gains(layers)


def test_refusals():
    radio.check_refusals(layers)


@pytest.mark.long
def test_estimation_costs_blocks(tmp_path):
    radio.check_estimation_costs_blocks(layers, tmp_path / "results.csv")
