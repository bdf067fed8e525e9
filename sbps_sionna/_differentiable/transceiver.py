"""The two ends of a designed link: whole, and up to the mapper and from the demapper on."""

from typing import Any

from sbps_sionna._base import validators
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import Layer, NoiseLayer
from sbps_sionna._differentiable.soft import SoftDecoder, soft_chain
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._links.chain import format_of
from sbps_sionna._links.design import LinkDesign, payload_chain, summary_of
from sbps_sionna._links.native import uses_qam
from sbps_sionna.demappers.shapes import logit_kind


def payload(layer: Layer, rows: Tensor, with_status: bool) -> Any:
    """What an engine decoded, as layers give it."""
    return (
        (layer._floats(rows[..., :-1]), rows[..., -1] > 0) if with_status else layer._floats(rows)
    )


class Transmitter(Layer):
    """The whole transmitter of a designed link, which encodes, shapes and maps a payload.

    Args:
        design: The link, from ``design_link``.
        qam: Pair neighbouring symbols as the real and the imaginary part of one; as in the design
            if left out.
        engine: ``"native"``, this package's compiled kernels. Keras also has ``"sionna"`` for
            Sionna's blocks, which is its default where the design can run on them.

    Input:
        The payload bits, ``(..., k)``.

    Output:
        Symbols of mean power 1, real ``(..., n)``, or with ``qam`` complex ``(..., n/2)``.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> x = layers.Transmitter(design, qam=True, engine="native")(np.ones((5, 100)))
    >>> tuple(x.shape)
    (5, 32)
    """

    _arguments = ("design", "qam", "engine")

    def __init__(
        self, design: LinkDesign, qam: bool | None = None, engine: str | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        own = self._engine = self._engine_for(payload_chain(design), engine)
        self.design, self.qam, self._k = design, uses_qam(design, qam), design.k
        self.engine, self.supports_jit = own.name, own.sends_under_xla

    def call(self, bits: Tensor) -> Tensor:
        x = self._engine.transmit(tensors.real(self.xp, "bits", bits, self._k), self.dtype)
        return tensors.pair_up(self.xp, x) if self.qam else x


class Receiver(NoiseLayer):
    """The whole receiver of a designed link, which demaps, decodes and deshapes symbols.

    Args:
        design: The link, from ``design_link``.
        snr_db: The SNR in dB for calls without a noise level; the design's if left out.
        qam: Whether the symbols are complex; as in the design if left out.
        engine: ``"native"``, this package's compiled kernels. Keras also has ``"sionna"`` for
            Sionna's blocks, which is its default where the design can run on them. The native
            list decoder is over a thousand times faster.
        return_status: Also say whether each block passed every check that the link has.

    Input:
        Symbols ``y``, real ``(..., n)`` or with ``qam`` complex ``(..., n/2)``; an equaliser's
        pair ``(y, no_eff)``; or an ``Observation`` that holds such. ``no=`` overrides the SNR
        with a noise variance: a scalar, one value a block or one a symbol. A pair's ``no_eff``
        overrides both. Infinity erases a symbol.

    Output:
        The payload bits ``(..., k)``; with ``return_status``, the pair of them and one bool a
        block.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> x = layers.Transmitter(design, engine="native")(np.ones((5, 100)))
    >>> bits = layers.Receiver(design, snr_db=30, engine="native")(layers.AWGN(30)(x))
    >>> tuple(bits.shape), bool(bits.numpy().all())
    ((5, 100), True)
    """

    _arguments = ("design", "snr_db", "qam", "engine", "return_status")

    def __init__(
        self,
        design: LinkDesign,
        snr_db: float | None = None,
        qam: bool | None = None,
        engine: str | None = None,
        return_status: bool = False,
        **kwargs: Any,
    ) -> None:
        chain = payload_chain(design)
        super().__init__(design.snr_db if snr_db is None else snr_db, **kwargs)
        self.return_status = validators.flag("return_status", return_status)
        own = self._engine = self._engine_for(chain, engine, self.return_status)
        self.design, self.qam, self._n = design, uses_qam(design, qam), chain.n
        self.engine, self.supports_jit = own.name, own.receives_under_xla

    def call(self, inputs: Any, no: Any = None) -> Any:
        rows = self._engine.receive(*self._observe(inputs, no, self._n, self.qam))
        return payload(self, rows, self.return_status)


class Encoder(Layer):
    """A link's transmitter up to the mapper, which encodes and shapes a payload into bit labels.

    Args:
        design: The link, from ``design_link``.
        engine: ``"native"``, this package's compiled kernels. Keras also has ``"sionna"`` for
            Sionna's blocks, which is its default where the design can run on them.

    Input:
        The payload bits, ``(..., k)``.

    Output:
        The m = log2(M) label bits of each symbol, ``(..., n, m)``, for
        ``ASKMapper(design.constellation)``. With M complex points it is ``(..., n/2, m)``.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> tuple(layers.Encoder(design, engine="native")(np.ones((5, 100))).shape)
    (5, 64, 3)
    """

    _arguments = ("design", "engine")
    _labels: Tensor

    def __init__(self, design: LinkDesign, engine: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        own = self._engine = self._engine_for(payload_chain(design), engine)
        self.design, self._k = design, design.k
        self.engine, self.supports_jit = own.name, own.sends_under_xla
        self._keep(_labels=design.constellation.labels.astype(float))

    def call(self, bits: Tensor) -> Tensor:
        points = self._engine.encode(tensors.real(self.xp, "bits", bits, self._k))
        return self.xp.take(self._labels, points)


class Decoder(Layer):
    """A link's receiver from the demapper on, which recovers the payload from your own logits.

    Args:
        design: The link, from ``design_link``.
        hard_out: If false, an LDPC or PAS link or a transport block gives soft output from Sionna's
            belief propagation, and passes gradients. A link that selects has none.
        return_status: Also say whether each block passed every check that the link has. With soft
            output those are the parity checks.
        engine: ``"native"``, this package's compiled kernels. Keras also has ``"sionna"`` for
            Sionna's blocks, which is its default where the design can run on them.

    Input:
        Logits with the prior in them, as ``sbps.decode`` takes them. They are those of the points
        ``(..., n, M)``, of Sionna's QAM points ``(..., n/2, M^2)``, or for an LDPC or PAS link of
        the label bits ``(..., n, m)``. With M complex points, read n/2 for n.

    Output:
        The payload bits ``(..., k)``, or as soft output the label bits' logits after decoding,
        ``(..., n, m)``. With ``return_status``, the pair of that and one bool a block.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> x = layers.Transmitter(design, engine="native")(np.ones((5, 100)))
    >>> logits = layers.ASKDemapper(design.constellation, 20, logits_of="points")(x)
    >>> bits = layers.Decoder(design, engine="native")(logits)
    >>> tuple(bits.shape), bool(bits.numpy().all())
    ((5, 100), True)
    """

    _arguments = ("design", "hard_out", "return_status", "engine")

    def __init__(
        self,
        design: LinkDesign,
        hard_out: bool = True,
        return_status: bool = False,
        engine: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        chain: Any = payload_chain(design)
        self.design, self.hard_out = design, validators.flag("hard_out", hard_out)
        self.return_status = validators.flag("return_status", return_status)
        self._format = format_of(chain)
        own = self._engine = self._engine_for(chain, engine, self.return_status)
        if not (self.hard_out or soft_chain(chain)):
            raise ValueError(
                "hard_out must be True without an LDPC code, or with a selection; got False for "
                f"{summary_of(design)}"
            )
        self._soft = None if self.hard_out else self._make(SoftDecoder, soft_chain(chain))
        self.engine, self.supports_jit = own.name, own.receives_under_xla or not self.hard_out

    def call(self, logits: Tensor) -> Any:
        logits = tensors.real(self.xp, "logits", logits, None, None)
        logit_kind(self._format, tuple(logits.shape))
        if self._soft is None:
            return payload(self, self._engine.decode(logits), self.return_status)
        soft, ok = self._soft.soft(logits)
        return (soft, ok) if self.return_status else soft
