"""A link's chain up to the mapper and from the demapper on, and its coded levels alone."""

import functools
from typing import Any

import numpy as np
import torch
from torch import Tensor

from sbps_sionna import standalone, validators
from sbps_sionna.jit.threads import map_blocks
from sbps_sionna.links import native
from sbps_sionna.links.design import LinkDesign, payload_link
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import Block, NoiseBlock, native_engine
from sbps_sionna.torch.host import Host
from sbps_sionna.torch.soft import SoftDecoder
from sbps_sionna.torch.transceiver import split_status


class Encoder(Block):
    """A link's transmitter up to the mapper, which encodes and shapes a payload into bit labels.

    Args:
        design: The link, from ``design_link``.
        engine: ``"native"``, this package's compiled kernels, is the only one under PyTorch.

    Input:
        The payload bits, ``(..., k)``.

    Output:
        The m = log2(M) label bits of each symbol, ``(..., n, m)``, for
        ``ASKMapper(design.constellation)``.

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> tuple(blocks.Encoder(design)(torch.ones((5, 100))).shape)
    (5, 64, 3)
    """

    def __init__(self, design: LinkDesign, engine: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        link = payload_link(design)
        self.design, self.engine, self._k = design, native_engine(engine), link.k
        self._host, self._tail = Host(native.encode, design), (link.n, len(link.levels))

    def call(self, bits: Tensor) -> Tensor:
        bits = tensors.real("bits", bits, self._k)
        return self._host([bits], [*bits.shape[:-1], *self._tail], self.dtype)


def _decode(design: LinkDesign, with_status: bool, logits: np.ndarray) -> np.ndarray:
    link = payload_link(design)
    return native.read_logits(link, native.payload_reader(link, with_status), logits)


class Decoder(Block):
    """A link's receiver from the demapper on, which recovers the payload from your own logits.

    Args:
        design: The link, from ``design_link``.
        hard_out: If false, an LDPC or PAS link gives soft output from Sionna's belief propagation,
            and passes gradients.
        return_status: Also say whether each block passed every check that the link has. With soft
            output those are the parity checks.
        engine: ``"native"``, this package's compiled kernels, is the only one under PyTorch.

    Input:
        Logits with the prior in them, as ``sbps.decode`` takes them. They are those of the points
        ``(..., n, M)``, of Sionna's QAM points ``(..., n/2, M^2)``, or for an LDPC or PAS link of
        the label bits ``(..., n, m)``.

    Output:
        The payload bits ``(..., k)``, or as soft output the label bits' logits after decoding,
        ``(..., n, m)``. With ``return_status``, the pair of that and one bool a block.

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> x = blocks.Transmitter(design)(torch.ones((5, 100)))
    >>> logits = blocks.ASKDemapper(design.constellation, 20, logits_of="points")(x)
    >>> bits = blocks.Decoder(design)(logits)
    >>> tuple(bits.shape), bool(bits.numpy().all())
    ((5, 100), True)
    """

    def __init__(
        self,
        design: LinkDesign,
        hard_out: bool = True,
        return_status: bool = False,
        engine: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self._k, self.design, self.engine = payload_link(design).k, design, native_engine(engine)
        self.hard_out = validators.flag("hard_out", hard_out)
        self.return_status = validators.flag("return_status", return_status)
        self._host = Host(_decode, design, self.return_status)
        self._soft = None if self.hard_out else SoftDecoder(design, **self._placed)

    def call(self, logits: Tensor) -> Any:
        logits = tensors.real("logits", logits, None, None)
        if self._soft is not None:
            soft, ok = self._soft(logits)
            return (soft, ok) if self.return_status else soft
        rows = self._host([logits], [*logits.shape[:-2], self._k + self.return_status], self.dtype)
        return split_status(rows, self.return_status)


def _encode_lower(design: LinkDesign, bits: np.ndarray) -> np.ndarray:
    link = standalone.multilevel_link(design)
    return map_blocks(link.encode_lower, validators.bits("bits", bits, link.lower_k))


class MultilevelEncoder(Block):
    """Encodes the bit levels below the shaped sign, for a ``"polar"`` or ``"joint"`` link.

    Follow it with :class:`SignBitShaper` to complete the labels.

    Args:
        design: The link, from ``design_link``.
        engine: ``"native"``, this package's compiled kernels, is the only one under PyTorch.

    Input:
        Those levels' information bits, ``(..., k)``. This ``k`` is the block's own attribute, and
        these bits start the design's payload.

    Output:
        The scrambled lower bits of each symbol, ``(..., n, m-1)``. An unshaped design has no
        shaper, so there the result is the whole labels, ``(..., n, m)``.

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> encoder = blocks.MultilevelEncoder(design)
    >>> tuple(encoder(torch.ones((5, encoder.k))).shape)
    (5, 64, 2)
    """

    def __init__(self, design: LinkDesign, engine: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        link, self.engine = standalone.multilevel_link(design), native_engine(engine)
        self.design, self.k, self._host = design, link.lower_k, Host(_encode_lower, design)
        self._n, self._levels = link.n, link.coded_levels

    def call(self, bits: Tensor) -> Tensor:
        bits = tensors.real("bits", bits, self.k)
        lower = self._host([bits], [*bits.shape[:-1], self._n], torch.int64)
        return tensors.to_bits(lower, self._levels).to(self.dtype)


def _decode_levels(design: LinkDesign, y: np.ndarray, no: np.ndarray) -> np.ndarray:
    link = standalone.multilevel_link(design)
    read = functools.partial(standalone.lower_bits_and_labels, link)
    return native.read_symbols(link, read, y, no)


class MultistageDecoder(NoiseBlock):
    """Demaps and decodes each level given those below it, for a ``"polar"`` or ``"joint"`` link.

    It undoes :class:`MultilevelEncoder`. :class:`SignBitDeshaper` reads the rest of the payload
    from its labels.

    Args:
        design: The link, from ``design_link``.
        snr_db: The SNR in dB for calls without a noise level; the design's if left out.
        engine: ``"native"``, this package's compiled kernels, is the only one under PyTorch.

    Input:
        Real symbols ``y``, ``(..., n)``, or complex ones ``(..., n/2)``; or an equaliser's pair
        ``(y, no_eff)``. ``no=`` overrides the SNR with a noise variance.

    Output:
        The pair of the lower levels' information bits ``(..., k)`` and the decided labels
        ``(..., n, m)``. This ``k`` is the block's own attribute.

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> x = blocks.Transmitter(design)(torch.ones((5, 100)))
    >>> bits, labels = blocks.MultistageDecoder(design)(x)
    >>> bool(bits.numpy().all()), tuple(labels.shape)
    (True, (5, 64, 3))
    """

    def __init__(
        self,
        design: LinkDesign,
        snr_db: float | None = None,
        engine: str | None = None,
        **kwargs: Any,
    ) -> None:
        link = standalone.multilevel_link(design)
        super().__init__(design.snr_db if snr_db is None else snr_db, **kwargs)
        self.design, self.engine, self.k = design, native_engine(engine), link.lower_k
        self._n, self._m, self._host = link.n, len(link.levels), Host(_decode_levels, design)

    def call(self, inputs: Any, no: Any = None) -> tuple[Tensor, Tensor]:
        y, no = self._observe(inputs, no)
        both = self._host([y, no], [*y.shape[:-1], self.k + self._n], torch.int64)
        labels = tensors.to_bits(both[..., self.k :], self._m)
        return both[..., : self.k].to(self.dtype), labels.to(self.dtype)
