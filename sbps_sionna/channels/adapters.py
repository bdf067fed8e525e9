"""What it takes, in any framework, to run a Keras layer or a PyTorch block on NumPy arrays."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sbps_sionna.channels.base import Channel

# So many symbols keep a network's layers small.
_DEMAPPED_AT_ONCE = 2**14


class WrappedChannel(Channel):
    """A layer or block with the interface of a NumPy channel. A subclass knows how to call it."""

    def __init__(self, layer: Any, name: str) -> None:
        self.layer, self.name = layer, name

    @property
    def _title(self) -> str:
        return f"the channel {type(self.layer).__name__}"

    def _call(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        return self(x, no, rng)


def built_in_twin(layer: Any, twins: Mapping[type, type]) -> Channel | None:
    """The NumPy channel that does what a layer does, from each such channel's class of layer."""
    return next((kind() for kind, twin in twins.items() if type(layer) is twin), None)


def demap_in_pieces(
    demap: Callable[[np.ndarray, np.ndarray], Any], y: np.ndarray, no: np.ndarray
) -> np.ndarray:
    """The logits ``demap(y, no)`` of symbols ``(blocks, size)``, a few whole blocks at a time."""
    step = max(_DEMAPPED_AT_ONCE // y.shape[1], 1)
    pieces = (slice(start, start + step) for start in range(0, len(y), step))
    return np.concatenate([demap(y[piece], no[piece]) for piece in pieces])
