"""``.to()`` and its like move a block whole. The device "meta" stands in for a GPU."""

import numpy as np
import pytest
import torch
from sionna.phy import Object, channel, config

from sbps_sionna import torch as blocks
from tests import helpers
from tests.torch.test_blocks import CASES, MAKERS, POLAR, first

LAYERED = helpers.other_designs()["layered"]
SLOT = np.ones((2, 264), "F")
MORE = {
    "CDL": (lambda **more: blocks.OFDM(1, "CDL-D", 10, layers=2, estimated=True, **more), [SLOT]),
    "soft": (lambda **more: blocks.Decoder(LAYERED, False, **more), [np.ones((2, 64, 4))]),
    "Link": (lambda **more: blocks.Link(POLAR, "rayleigh", **more), [2, 10.0]),
    "Link on Sionna's": (
        lambda **more: blocks.Link(POLAR, channel.AWGN(**more), True, **more),
        [2, 10.0],
    ),
}
NAMES = [*CASES, *MORE]


def make(name, **placed):
    if name in MORE:
        return MORE[name][0](**placed), MORE[name][1]
    arguments, inputs, _ = CASES[name]
    return MAKERS.get(name, getattr(blocks, name))(*arguments, **placed), [inputs]


def places(value):
    """The device of every tensor and every Sionna object in a module."""
    if isinstance(value, torch.Tensor | Object):
        yield str(value.device)
    if isinstance(value, torch.nn.Module):
        value = vars(value)
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from places(item)


@pytest.fixture(autouse=True)
def meta_as_gpu(monkeypatch):
    config.seed = 1
    monkeypatch.setitem(config._torch_rngs, "meta", None)
    monkeypatch.setattr(torch.Tensor, "cuda", lambda self, device=None: self.to("meta"))


@pytest.mark.parametrize(
    "move",
    [lambda one: one.to("meta"), lambda one: torch.nn.Sequential(one).cuda()],
    ids=["to", "a parent's cuda"],
)
@pytest.mark.parametrize("name", NAMES)
def test_nothing_stays_behind(name, move):
    block, inputs = make(name)
    shape, before = first(block(*inputs)).shape, config.torch_rng("cpu").get_state()
    move(block)
    assert set(places(block)) == {"meta"}
    output = first(block(*inputs))
    assert output.is_meta and output.shape == shape
    assert torch.equal(config.torch_rng("cpu").get_state(), before)


def test_a_block_comes_back_with_its_state():
    block = blocks.Rayleigh(10)
    back = blocks.Rayleigh(0).to("meta").to_empty(device="cpu").cpu()
    back.load_state_dict(block.state_dict())
    outputs = []
    for one in (block, back):
        config.seed = 1
        outputs.append(first(one(torch.ones(8))))
    assert back.device == "cpu" and torch.equal(*outputs)


@pytest.mark.parametrize("name", NAMES)
def test_a_cast_sets_the_precision_unless_it_is_to_half(name):
    for cast, precision in ((torch.float64, "double"), (torch.float16, "single")):
        (built, inputs), moved = make(name, precision=precision), make(name)[0].to(cast)
        outputs = []
        for block in (built, moved):
            config.seed = 1
            outputs.append(first(block(*inputs)))
        assert moved.precision == precision
        torch.testing.assert_close(*outputs, rtol=1e-2, atol=1e-2)


def test_a_device_that_sionna_lacks_is_refused(monkeypatch):
    block = blocks.AWGN(10).to("meta")
    monkeypatch.setattr(type(config), "available_devices", ["cuda:0"])
    with pytest.raises(ValueError, match="one of Sionna's, cuda:0; got cpu"):
        block.to_empty(device="cpu")
    assert set(places(block)) == {"meta"}
