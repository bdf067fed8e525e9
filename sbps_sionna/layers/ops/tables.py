"""The shared classes that only hold tables, on TensorFlow."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from sbps_sionna._differentiable import alphabet, base, soft
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.layers import xp


class Tables(base.Tables):
    """Its constants stay NumPy arrays, which belong to no graph."""

    xp, _shells, _placed = xp, {}, {"precision": "single"}

    def _keep(self, **tables: np.ndarray) -> None:
        for name, table in tables.items():
            setattr(self, name, as_table(table))


def as_table(table: np.ndarray) -> np.ndarray:
    """As float32, complex64 or int32."""
    return table.astype({"f": np.float32, "c": np.complex64}.get(table.dtype.kind, np.int32))


def pick(table: np.ndarray, index: Tensor) -> Tensor:
    """``table[index]``."""
    return tf.gather(as_table(table), index)


def on_host(function: Callable[..., Any], inputs: Sequence[Tensor], size: int) -> Tensor:
    """NumPy code that gives ``(blocks, size)`` small integers."""
    return xp.Host(function)(inputs, 1, [size], xp.INT)


def _shell(shared: Any) -> Any:
    return Tables._shell(shared, __name__)


Alphabet = _shell(alphabet.Alphabet)
Hearing = _shell(soft.Hearing)
Beliefs = _shell(soft.Beliefs)
SoftDecoder = _shell(soft.SoftDecoder)
