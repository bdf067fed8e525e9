"""Seeds every generator that a block may draw from, without moving the user's streams."""

import contextlib
import random
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from sionna.phy import config

from sbps_sionna.channels import generators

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


def reseed(block: Any, seed: int | np.random.Generator) -> None:
    """Seed every generator that a block could draw from. Call it inside :func:`seeded`."""
    rng = np.random.default_rng(seed)
    for one in _generators(block):
        (_seed if isinstance(one, torch.Generator) else generators.seed)(one, rng)
    np.random.seed(rng.integers(2**32, size=2))  # noqa: NPY002


@contextlib.contextmanager
def rewound(block: Any) -> Iterator[None]:
    """Afterwards put every generator back, so that the same noise comes again."""
    every = _generators(block)
    with contextlib.ExitStack() as stack:
        for one in every:
            if isinstance(one, torch.Generator):
                stack.callback(one.set_state, one.get_state())
        with generators.rewound(one for one in every if not isinstance(one, torch.Generator)):
            yield


@contextlib.contextmanager
def seeded(block: Any, seed: int | np.random.Generator) -> Iterator[None]:
    """Seed, and afterwards put every generator back."""
    with _LOCK, rewound(block):
        reseed(block, seed)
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
