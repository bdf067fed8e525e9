"""The OFDM and MIMO channels."""

import pytest
import torch
from sionna.phy import config

from sbps_sionna import torch as blocks
from sbps_sionna._links.media import channel_name_of, numpy_channel
from tests import radio


@pytest.fixture(autouse=True)
def seeded():
    config.seed = 1


@pytest.mark.parametrize("layers_sent", [1, 3, 4])
def test_the_stated_noise_is_the_true_one(layers_sent):
    radio.check_noise_is_as_stated(blocks.MIMO(layers_sent, 4), 120)
    slot = blocks.OFDM(1, layers=layers_sent, rx_antennas=4, speed=30)
    radio.check_noise_is_as_stated(slot, 132 * layers_sent)


@pytest.mark.parametrize("options", radio.ESTIMATED)
def test_it_is_the_compiled_channel(options):
    radio.check_it_is_the_compiled_channel(blocks, options)


def test_old_counts_are_not_added():
    radio.check_old_counts_are_not_added(blocks)


@pytest.mark.parametrize(
    ("name", "arguments"), [("MIMO", [2, 4]), ("OFDM", [1]), ("SaturatingAmplifier", [None, 20])]
)
def test_a_subclass_does_not_get_its_parents_counts(name, arguments, tmp_path):
    radio.check_a_subclass_has_no_name(getattr(blocks, name), arguments, tmp_path / "results.csv")


@pytest.mark.parametrize("model", ["TDL-A", "TDL-D", "CDL-C", "CDL-E"])
def test_a_channel_has_mean_power_1(model):
    radio.check_mean_power(blocks, model)


def test_a_subclass_can_name_itself():
    class InItsBody(blocks.MIMO):
        name = "mine"

    class InItsConstructor(blocks.MIMO):
        def __init__(self, layers):
            super().__init__(layers)
            self.name = f"correlated {layers}x{layers}"

    renamed = blocks.MIMO(2)
    renamed.name = "renamed"
    channels = InItsBody(2), InItsConstructor(2), renamed
    names = [channel_name_of(numpy_channel(one)) for one in channels]
    assert names == ["mine", "correlated 2x2", "renamed"]


def test_mimo_has_the_gains_of_theory():
    radio.check_mimo_gains(blocks)


def test_refusals():
    radio.check_refusals(blocks)


def test_estimation_costs_blocks(tmp_path):
    radio.check_estimation_costs_blocks(blocks, tmp_path / "results.csv")


@pytest.mark.parametrize("model", ["TDL-A", "CDL-C"])
def test_a_slot_is_the_same_whenever_it_is_built(model):
    """Building one neither reads Sionna's generator nor moves it."""
    outputs = []
    for seed in (2, 3):
        config.seed = seed
        before = config.torch_rng().get_state()
        slot = blocks.OFDM(1, model, estimated=True)
        assert torch.equal(config.torch_rng().get_state(), before)
        config.seed = 1
        outputs.append(radio.run(slot, radio.qpsk(2, 132), 0.1)[0])
    assert (outputs[0] == outputs[1]).all()
