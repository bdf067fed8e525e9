"""Blocks as the runner uses them: on NumPy arrays, with noise that one seed decides."""

import inspect
from typing import Any

import numpy as np
import torch
from sionna.phy import config

from sbps_sionna.channels.adapters import WrappedChannel, built_in_twin, demap_in_pieces
from sbps_sionna.channels.base import Channel
from sbps_sionna.channels.names import own_name
from sbps_sionna.torch.channels import TWINS
from sbps_sionna.torch.seeding import seeded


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
        super().__init__(block, own_name(block))

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        with seeded(self.layer, rng), torch.no_grad():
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
        self.block, self.name = block, own_name(block) or type(block).__name__

    def __call__(self, y: np.ndarray, no: np.ndarray) -> np.ndarray:
        return demap_in_pieces(self._demap, y, no)

    def _demap(self, y: np.ndarray, no: np.ndarray) -> Any:
        block, symbols, noise = self.block, _as_input(self.block, y), _as_input(self.block, no)
        with torch.no_grad():
            return _as_array(block(symbols, no=noise) if takes_noise(block) else block(symbols))
