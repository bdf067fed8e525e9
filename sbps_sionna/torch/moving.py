"""Moves Sionna's objects whole. PyTorch itself moves only parameters and buffers."""

from collections.abc import Callable
from typing import Any

import torch
from sionna.phy import Object, config
from torch import Tensor
from torch.utils._pytree import tree_leaves, tree_map_only

Convert = Callable[[Tensor], Tensor]
_PRECISIONS = {torch.float32: "single", torch.float64: "double"}
_MODULE_FIELDS = frozenset(vars(torch.nn.Module()))


class Move:
    """What ``convert``, which ``.to()`` and its like make, means for a block."""

    def __init__(self, block: Object, convert: Convert) -> None:
        probe = convert(torch.empty(0, dtype=torch.float16, device=block.device))
        self._convert, self.device = convert, str(probe.device)
        if self.device not in (*config.available_devices, "meta"):
            raise ValueError(
                f"the device must be one of Sionna's, {', '.join(config.available_devices)}; "
                f"got {self.device}"
            )
        # Half precision cannot hold 256-ASK or a small noise variance, so it changes nothing.
        self._dtype = probe.dtype if probe.dtype in _PRECISIONS else None

    def __call__(self, tensor: Tensor) -> Tensor:
        """Unlike PyTorch's casts, it keeps an integer an integer and a complex tensor complex."""
        dtype = tensor.dtype
        if self._dtype and (tensor.is_floating_point() or tensor.is_complex()):
            dtype = self._dtype.to_complex() if tensor.is_complex() else self._dtype
        if self._convert(tensor.new_empty(0)).dtype == dtype:
            return self._convert(tensor)
        return tensor.to(self.device, dtype)

    def finish(self, block: Object) -> None:
        """Move what is left: each object's record of its place, and its other tensors."""
        for one in block.modules():
            if isinstance(one, Object):
                one._device_str = self.device
                one._precision = _PRECISIONS[self._dtype or one.dtype]
                self._move_attributes(vars(one))

    def _move_attributes(self, attributes: dict[str, Any]) -> None:
        for name in attributes.keys() - _MODULE_FIELDS:
            if any(isinstance(leaf, Tensor) for leaf in tree_leaves(attributes[name])):
                attributes[name] = tree_map_only(Tensor, self, attributes[name])
