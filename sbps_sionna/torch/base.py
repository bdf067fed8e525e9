"""What all blocks share: tables on their device, and the noise level."""

import math
from typing import Any, Self

import numpy as np
import torch
from sionna.phy import Block as SionnaBlock
from torch import Tensor

from sbps_sionna import validators
from sbps_sionna.torch import tensors
from sbps_sionna.torch.moving import Convert, Move


class Block(SionnaBlock):
    """Unlike Sionna's, it refuses an argument that it does not know, and ``.to()`` moves it."""

    def __init__(self, *, precision: str | None = None, device: str | None = None) -> None:
        super().__init__(precision=precision, device=device)

    def _apply(self, fn: Convert, recurse: bool = True) -> Self:
        """PyTorch's one path for ``.to()``, ``.cuda()`` and ``.double()``, also a parent's."""
        move = Move(self, fn)
        super()._apply(move, recurse)
        move.finish(self)
        return self

    @property
    def _placed(self) -> dict[str, str]:
        """The arguments that give a child this block's precision and device."""
        return {"precision": self.precision, "device": self.device}

    def _tensor(self, values: Any) -> Tensor:
        array = np.array(values)
        dtype = self.dtype if array.dtype.kind == "f" else torch.int64
        return torch.tensor(array, dtype=dtype, device=self.device)

    def _keep(self, **tables: Any) -> None:
        """Constants, which a ``state_dict`` leaves out."""
        for name, values in tables.items():
            self.register_buffer(name, self._tensor(values), persistent=False)


def native_engine(engine: str | None) -> str:
    """The one engine that blocks have."""
    return validators.choice("engine under PyTorch", engine or "native", ("native",))


class NoiseBlock(Block):
    """A block that keeps a noise variance as a buffer, which ``no=`` overrides in a call."""

    def __init__(self, snr_db: float | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._has_snr = snr_db is not None
        self.register_buffer("no", self._tensor(1.0))
        if snr_db is not None:
            self.snr_db = snr_db

    @property
    def snr_db(self) -> float | None:
        """The SNR in dB that applies where a call gives no ``no``. It can be assigned."""
        return round(-10 * math.log10(self.no.item()), 5) + 0.0 if self._has_snr else None

    @snr_db.setter
    def snr_db(self, value: float) -> None:
        self.no.fill_(10 ** (-validators.snr_db(value) / 10))
        self._has_snr = True

    def _noise(self, no: Any, y: Tensor, finite: bool = False) -> Tensor:
        if no is None and not self._has_snr:
            raise ValueError(
                f"{type(self).__name__} needs a noise level: give it snr_db, or call it with no="
            )
        return tensors.noise(self.no if no is None else no, y, finite)

    def _observe(self, inputs: Any, no: Any) -> tuple[Tensor, Tensor]:
        """The symbols and their noise, from ``y`` or a fading channel's ``(y, no_eff)``."""
        if isinstance(inputs, list | tuple):
            inputs, no = tensors.pair(inputs, "y, no_eff")
        y = tensors.symbols("y", inputs)
        return y, self._noise(no, y)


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
    modules = model.modules() if isinstance(model, torch.nn.Module) else ()
    found = [block for block in modules if isinstance(block, NoiseBlock)]
    if not found:
        raise ValueError(f"model must hold a block that keeps an SNR; got {validators.show(model)}")
    for block in found:
        block.snr_db = snr_db
