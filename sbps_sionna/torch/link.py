"""A whole link, in the form that Sionna's ``sim_ber`` calls."""

from typing import Any

import numpy as np
import torch
from sionna.phy.utils import randint
from torch import Tensor

from sbps_sionna import validators
from sbps_sionna.links.design import LinkDesign, own_channel, payload_link
from sbps_sionna.links.native import check_demapper
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import Block
from sbps_sionna.torch.channels import as_channel
from sbps_sionna.torch.coding import Decoder
from sbps_sionna.torch.host import Host
from sbps_sionna.torch.simulated import takes_noise
from sbps_sionna.torch.transceiver import Receiver, Transmitter

_WORD = 32


def _unpack(k: int, words: np.ndarray) -> np.ndarray:
    return np.unpackbits(words.astype("<u4").view(np.uint8), axis=-1, count=k)


class Link(Block):
    """A whole link that sends random bits over a channel, in the form that ``sim_ber`` calls.

    Args:
        design: The link, from ``design_link``.
        channel: ``"awgn"``, ``"rayleigh"``, an ``abc.Channel``, or a block called as
            ``channel(x, no=)``; the design's own if left out.
        qam: Send pairs of symbols as one complex symbol; as in the design if left out.
        engine: ``"native"``, this package's compiled kernels, is the only one under PyTorch.
        demapper: A module in place of the link's demapper. It gives logits as :class:`Decoder`
            takes them, from ``y``, and from each symbol's ``no`` if it has that argument.

    Input:
        ``batch_size``, the number of blocks, and ``ebno_db``, Eb/N0 in dB. The SNR is
        2 * rate * Eb/N0.

    Output:
        The pair ``(bits, bits_hat)`` of the sent and the decoded bits, each ``(batch_size, k)``.

    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> bits, bits_hat = blocks.Link(design)(5, 25.0)
    >>> tuple(bits.shape), bits.numpy().tolist() == bits_hat.numpy().tolist()
    ((5, 100), True)
    """

    def __init__(
        self,
        design: LinkDesign,
        channel: Any = None,
        qam: bool | None = None,
        engine: str | None = None,
        demapper: torch.nn.Module | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        check_demapper(payload_link(design), demapper)
        if not isinstance(demapper, torch.nn.Module | None):
            raise ValueError(f"demapper must be a PyTorch module; got {validators.show(demapper)}")
        self.transmitter = Transmitter(design, qam, engine, **kwargs)
        self.design, self.qam, self.demapper = design, self.transmitter.qam, demapper
        channel = own_channel(design) if channel is None else channel
        self.channel = as_channel(channel, design.n, self.qam, **kwargs)
        if demapper is None:
            self.receiver = Receiver(design, None, self.qam, **kwargs)
        else:
            self.receiver, self._takes_noise = Decoder(design, **kwargs), takes_noise(demapper)
        self._k, self._rate, self._unpack = design.k, design.rate, Host(_unpack, design.k)

    def call(self, batch_size: Any, ebno_db: Any) -> tuple[Tensor, Tensor]:
        if not torch.compiler.is_compiling():
            count = batch_size.item() if isinstance(batch_size, Tensor) else batch_size
            batch_size = validators.integer("batch_size", count, 1)
        ebno_db = torch.as_tensor(ebno_db, dtype=self.dtype, device=self.device)
        tensors.require(ebno_db.isfinite(), ebno_db, "ebno_db must be a finite number")
        no = 10 ** (-ebno_db / 10) / (2 * self._rate)
        # A draw for each bit would take longer than the whole link.
        words = randint(0, 2**_WORD, [batch_size, -(-self._k // _WORD)], device=self.device)
        bits = self._unpack([words], [batch_size, self._k], torch.uint8)
        output = self.channel(self.transmitter(bits), no=no)
        if self.demapper is None:
            return bits.to(self.dtype), self.receiver(output, no=no)
        y, no = output if isinstance(output, list | tuple) else (output, no)
        options = {"no": tensors.noise(no, y).expand(y.shape)} if self._takes_noise else {}
        return bits.to(self.dtype), self.receiver(self.demapper(y, **options))
