"""The custom operator through which blocks call the compiled kernels.

``torch.compile`` sees one opaque call of a known output shape. The operator is told which function
to run by a tensor, and not by a constant, so that a second design does not compile anew.
"""

import functools
import itertools
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

_FUNCTIONS: weakref.WeakValueDictionary[int, "Host"] = weakref.WeakValueDictionary()
_NUMBERS = itertools.count()


@torch.library.custom_op(
    "sbps_sionna::on_host", mutates_args=(), tags=(torch.Tag.cudagraph_unsafe,)
)
def _on_host(handle: Tensor, inputs: list[Tensor], shape: list[int], dtype: torch.dtype) -> Tensor:
    result = _FUNCTIONS[int(handle)].function(*(one.numpy(force=True) for one in inputs))
    # An operator's output must not share memory with its input.
    rows = torch.from_numpy(np.ascontiguousarray(result)).reshape(shape)
    return rows.to(inputs[0].device, dtype, copy=True, memory_format=torch.contiguous_format)


@_on_host.register_fake
def _shape_only(_: Tensor, inputs: list[Tensor], shape: list[int], dtype: torch.dtype) -> Tensor:
    return inputs[0].new_empty(shape, dtype=dtype)


class Host:
    """``function(*arguments, *arrays)`` on tensors of any device. No gradient passes."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.function, number = functools.partial(function, *arguments), next(_NUMBERS)
        _FUNCTIONS[number], self._handle = self, torch.tensor(number, device="cpu")

    def __reduce__(self) -> tuple[Any, ...]:
        return Host, (self.function,)

    def __call__(self, inputs: Sequence[Tensor], axes: int, tail: list[int], dtype: Any) -> Tensor:
        """The result has ``tail`` in place of the first input's last ``axes`` axes."""
        shape = [*inputs[0].shape[: inputs[0].dim() - axes], *tail]
        return _on_host(self._handle, [one.detach() for one in inputs], shape, dtype)
