"""The two ends of a designed link."""

import functools
from typing import Any

from torch import Tensor

from sbps_sionna import validators
from sbps_sionna.links import native
from sbps_sionna.links.design import LinkDesign, payload_link
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import Block, NoiseBlock, native_engine
from sbps_sionna.torch.host import Host


class Transmitter(Block):
    """The whole transmitter of a designed link, which encodes, shapes and maps a payload.

    Args:
        design: The link, from ``design_link``.
        qam: Pair neighbouring symbols as the real and the imaginary part of one; as in the design
            if left out.
        engine: ``"native"``, this package's compiled kernels, is the only one under PyTorch.

    Input:
        The payload bits, ``(..., k)``.

    Output:
        Symbols of mean power 1, real ``(..., n)``, or with ``qam`` complex ``(..., n/2)``.

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> x = blocks.Transmitter(design, qam=True)(torch.ones((5, 100)))
    >>> tuple(x.shape)
    (5, 32)
    """

    def __init__(
        self, design: LinkDesign, qam: bool | None = None, engine: str | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        link, self.engine = payload_link(design), native_engine(engine)
        self.design, self.qam = design, native.uses_qam(design, qam)
        self._k, self._n = link.k, link.n
        self._host = Host(functools.partial(native.transmit, design, qam=False))

    def call(self, bits: Tensor) -> Tensor:
        bits = tensors.real("bits", bits, self._k)
        x = self._host([bits], [*bits.shape[:-1], self._n], self.dtype)
        return tensors.pair_up(x) if self.qam else x


def split_status(rows: Tensor, with_status: bool) -> Any:
    """What the kernels decoded, as blocks give it."""
    return (rows[..., :-1], rows[..., -1] > 0) if with_status else rows


class Receiver(NoiseBlock):
    """The whole receiver of a designed link, which demaps, decodes and deshapes symbols.

    Args:
        design: The link, from ``design_link``.
        snr_db: The SNR in dB for calls without a noise level; the design's if left out.
        qam: Whether the symbols are complex; as in the design if left out.
        engine: ``"native"``, this package's compiled kernels, is the only one under PyTorch.
        return_status: Also say whether each block passed every check that the link has.

    Input:
        Symbols ``y``, real ``(..., n)`` or with ``qam`` complex ``(..., n/2)``; or an equaliser's
        pair ``(y, no_eff)``. ``no=`` overrides the SNR with a noise variance: a scalar, one value a
        block or one a symbol. A pair's ``no_eff`` overrides both. Infinity erases a symbol.

    Output:
        The payload bits ``(..., k)``; with ``return_status``, the pair of them and one bool a
        block.

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> x = blocks.Transmitter(design)(torch.ones((5, 100)))
    >>> bits = blocks.Receiver(design, snr_db=30)(blocks.AWGN(30)(x))
    >>> tuple(bits.shape), bool(bits.numpy().all())
    ((5, 100), True)
    """

    def __init__(
        self,
        design: LinkDesign,
        snr_db: float | None = None,
        qam: bool | None = None,
        engine: str | None = None,
        return_status: bool = False,
        **kwargs: Any,
    ) -> None:
        link = payload_link(design)
        super().__init__(design.snr_db if snr_db is None else snr_db, **kwargs)
        self.design, self.qam = design, native.uses_qam(design, qam)
        self.engine, self._k = native_engine(engine), link.k
        self.return_status = validators.flag("return_status", return_status)
        self._host = Host(native.receive_rows, design, self.return_status)

    def call(self, inputs: Any, no: Any = None) -> Any:
        y, no = self._observe(inputs, no)
        if y.is_complex() != self.qam:
            wanted = "complex" if self.qam else "real"
            raise ValueError(
                f"y must be {wanted} for qam={self.qam}; got {y.dtype}. "
                "Left out, qam is the design's"
            )
        rows = self._host([y, no], [*y.shape[:-1], self._k + self.return_status], self.dtype)
        return split_status(rows, self.return_status)
