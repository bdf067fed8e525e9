"""Blocks as the runner uses them: on NumPy arrays, with noise that one seed decides."""

import contextlib
import inspect
import random
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from sionna.phy import config

from sbps_sionna.channels import generators
from sbps_sionna.channels.adapters import WrappedChannel, built_in_twin, demap_in_pieces
from sbps_sionna.channels.base import Channel
from sbps_sionna.torch.channels import TWINS

# The generators are global, so only one thread at a time may seed them and draw.
_LOCK = threading.RLock()
# Where a CPU generator's state holds its 624 words, in bytes.
_TWISTER = slice(24, 24 + 624 * 8)


def _generators(block: Any) -> list[Any]:
    """All that a block can draw from: its own, Sionna's, and the global ones."""
    modules = block.modules() if isinstance(block, torch.nn.Module) else [block]
    values = (value for module in modules for value in getattr(module, "__dict__", {}).values())
    held = [value for value in values if isinstance(value, (torch.Generator, *generators.KINDS))]
    sionnas = [*map(config.torch_rng, config.available_devices), config.np_rng, config.py_rng]
    return [*held, *sionnas, torch.default_generator, *torch.cuda.default_generators, random]


@contextlib.contextmanager
def _seeded(block: Any, rng: np.random.Generator) -> Iterator[None]:
    """Seed every generator, and afterwards put it back."""
    with _LOCK, contextlib.ExitStack() as stack:
        for one in _generators(block):
            if isinstance(one, torch.Generator):
                stack.callback(one.set_state, one.get_state())
                _seed(one, rng)
            else:
                stack.enter_context(generators.rewound([one]))
                generators.seed(one, rng)
        np.random.seed(rng.integers(2**32, size=2))  # noqa: NPY002
        yield


def _seed(generator: torch.Generator, rng: np.random.Generator) -> None:
    """On a CPU, PyTorch keeps only 32 bits of a seed, so a long run would meet some noise twice.

    The whole state of its Mersenne Twister is therefore filled, if that is laid out as expected.
    """
    seed = int(rng.integers(2**63))
    state = generator.manual_seed(seed).get_state()
    words = state.numpy()[_TWISTER].view(np.uint64) if len(state) > _TWISTER.stop else [None]
    if generator.device.type == "cpu" and words[0] == seed % 2**32:
        words[:] = rng.integers(2**32, size=len(words))
        generator.set_state(state)


def _as_input(block: Any, values: Any) -> torch.Tensor:
    """A tensor on the block's device: the one it names, that of its weights, or else Sionna's."""
    holders = [block, *block.parameters()] if isinstance(block, torch.nn.Module) else [block]
    device = next(one.device for one in (*holders, config) if hasattr(one, "device"))
    return torch.tensor(values, device=device)


def _as_array(value: Any) -> Any:
    return value.numpy(force=True) if isinstance(value, torch.Tensor) else value


class BlockChannel(WrappedChannel):
    """A block with the interface of a NumPy channel."""

    def __init__(self, block: Any) -> None:
        super().__init__(block, getattr(block, "name", ""))

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        with _seeded(self.layer, rng), torch.no_grad():
            output = self.layer(_as_input(self.layer, x), no=_as_input(self.layer, float(no)))
        return (
            tuple(map(_as_array, output)) if isinstance(output, list | tuple) else _as_array(output)
        )


def as_numpy_channel(block: Any) -> Channel:
    """The built-in channel that a block is the twin of, or else the block wrapped."""
    return built_in_twin(block, TWINS) or BlockChannel(block)


def takes_noise(demapper: torch.nn.Module) -> bool:
    """Whether a user's demapper has an argument ``no``."""
    return "no" in inspect.signature(getattr(demapper, "call", demapper.forward)).parameters


class LayerDemapper:
    """A module with the interface of a NumPy demapper."""

    def __init__(self, block: torch.nn.Module) -> None:
        self.block, self.name = block, getattr(block, "name", "") or type(block).__name__

    def __call__(self, y: np.ndarray, no: np.ndarray) -> np.ndarray:
        return demap_in_pieces(self._demap, y, no)

    def _demap(self, y: np.ndarray, no: np.ndarray) -> Any:
        block, symbols, noise = self.block, _as_input(self.block, y), _as_input(self.block, no)
        with torch.no_grad():
            return _as_array(block(symbols, no=noise) if takes_noise(block) else block(symbols))
