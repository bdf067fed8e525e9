"""Tells a user once about the fast engine, after many blocks on the slow default."""

import threading
import warnings
from typing import Any

import numpy as np
import tensorflow as tf

from sbps_sionna._differentiable.tensors import Tensor

PATIENCE_BLOCKS = 300
_TOLD = threading.Event()


class Hint:
    """Counts the blocks of a layer on Sionna's engine, if that ``is_default``."""

    def __init__(self, is_default: bool, runs_under_xla: bool) -> None:
        self._applies, self._blocks = is_default, 0
        # A graph that could compile or be exported must not get a call to the host.
        self._counts_in_graphs = not runs_under_xla

    def _add(self, blocks: Any) -> Any:
        self._blocks += int(blocks)
        if self._blocks > PATIENCE_BLOCKS and not _TOLD.is_set():
            _TOLD.set()
            warnings.warn(
                f"{self._blocks} blocks have gone to Sionna's decoders, which are slow. "
                "engine='native' runs the same link on compiled kernels; engine='sionna' keeps "
                "these decoders without this message",
                stacklevel=1,
            )
        return np.int32(blocks)

    def count(self, rows: Tensor) -> None:
        """Add a batch of one row a block."""
        if self._applies and (self._counts_in_graphs or tf.executing_eagerly()):
            tf.numpy_function(self._add, [tf.shape(rows)[0]], tf.int32, stateful=True)
