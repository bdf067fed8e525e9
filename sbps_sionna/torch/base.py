"""The PyTorch side of every block: its tables, its device and its engine."""

from typing import Any, Self

import numpy as np
import torch
from sionna.phy import Block as SionnaBlock
from torch import Tensor

from sbps_sionna._base import validators
from sbps_sionna._differentiable import base as shared
from sbps_sionna._differentiable.host import HostMatcher, HostShaper, NativeEngine
from sbps_sionna.channels.observation import Observation
from sbps_sionna.torch import xp
from sbps_sionna.torch.moving import Convert, Move


class Block(shared.Layer, SionnaBlock):
    """Unlike Sionna's, it refuses an argument that it does not know, and ``.to()`` moves it."""

    xp, _shells = xp, {}

    def __init__(self, *, precision: str | None = None, device: str | None = None) -> None:
        super().__init__(precision=precision, device=device)

    def _apply(self, fn: Convert, recurse: bool = True) -> Self:
        """PyTorch's one path for ``.to()``, ``.cuda()`` and ``.double()``, also a parent's."""
        move = Move(self, fn)
        super()._apply(move, recurse)
        move.finish(self)
        return self

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Sionna's block casts the inputs, and cannot rebuild a named tuple."""
        plain = (tuple(one) if isinstance(one, Observation) else one for one in args)
        return SionnaBlock.__call__(self, *plain, **kwargs)

    @property
    def _placed(self) -> dict[str, str]:  # type: ignore[override]
        return {"precision": self.precision, "device": self.device}

    def _tensor(self, values: Any) -> Tensor:
        array = np.array(values)
        dtype = {"f": self.dtype, "c": self.cdtype}.get(array.dtype.kind, torch.int64)
        return torch.tensor(array, dtype=dtype, device=self.device)

    def _keep(self, **tables: Any) -> None:
        """Constants, which a ``state_dict`` leaves out."""
        for name, values in tables.items():
            self.register_buffer(name, self._tensor(values), persistent=False)

    def _weight(self, name: str, start: np.ndarray, is_trained: bool) -> None:
        if is_trained:
            self.register_parameter(name, torch.nn.Parameter(self._tensor(start)))
        else:
            self.register_buffer(name, self._tensor(start))

    def _floats(self, x: Tensor) -> Tensor:
        return x.to(self.dtype)

    def _engine_for(self, chain: Any, name: str | None, with_status: bool = False) -> Any:
        validators.choice("engine under PyTorch", name or "native", ("native",))
        return NativeEngine(xp, chain, with_status)

    def _shaper_ops(self, shaper: Any) -> Any:
        return HostShaper(xp, shaper)

    def _matcher_ops(self, matcher: Any) -> Any:
        return HostMatcher(xp, matcher)


def set_snr(model: torch.nn.Module, snr_db: float) -> None:
    """Set the SNR of every block in a model that keeps one.

    Use it to move a channel and its receiver to a new SNR together.

    Args:
        model: A PyTorch module. It must be or hold a block that keeps an SNR.
        snr_db: The new SNR in dB.

    >>> import torch
    >>> from sbps_sionna import torch as blocks
    >>> model = torch.nn.Sequential(blocks.AWGN(10), blocks.ASKDemapper([0.25] * 4, 10))
    >>> blocks.set_snr(model, 15)
    >>> [block.snr_db for block in model]
    [15.0, 15.0]
    """
    shared.set_every_snr(
        model.modules() if isinstance(model, torch.nn.Module) else (), model, snr_db
    )
