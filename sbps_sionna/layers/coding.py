"""A link's chain up to the mapper, and from the demapper on."""

from typing import Any

import tensorflow as tf

from sbps_sionna import validators
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, register
from sbps_sionna.layers.hint import Hint
from sbps_sionna.layers.ops.bit_metric import SionnaBitMetric
from sbps_sionna.layers.ops.engines import engine_for
from sbps_sionna.layers.ops.evidence import from_logits
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.design import LinkDesign, payload_link
from sbps_sionna.links.native import logit_kind


@register
class Encoder(Layer):
    """A link's transmitter up to the mapper, which encodes and shapes a payload into bit labels.

    Args:
        design: The link, from ``design_link``.
        engine: ``"sionna"`` for Sionna's blocks, the default where the design can run on them, or
            ``"native"`` for this package's compiled kernels.

    Input:
        The payload bits, ``(..., k)``.

    Output:
        The m = log2(M) label bits of each symbol, ``(..., n, m)``, for
        ``ASKMapper(design.constellation)``.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> tuple(layers.Encoder(design, engine="native")(np.ones((5, 100))).shape)
    (5, 64, 3)
    """

    _arguments = ("design", "engine")

    def __init__(self, design: LinkDesign, engine: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.engine, self._ops = engine_for(payload_link(design), engine)
        self.design, self.supports_jit = design, self._ops.sends_under_xla

    def call(self, bits: Tensor) -> Tensor:
        points = tensors.by_blocks(self._ops.send, tensors.integers("bits", bits, self.design.k))
        return tensors.floats(tensors.pick(self.design.constellation.labels, points))


@register
class Decoder(Layer):
    """A link's receiver from the demapper on, which recovers the payload from your own logits.

    Args:
        design: The link, from ``design_link``.
        hard_out: If false, an LDPC or PAS link on the Sionna engine gives soft output, and passes
            gradients.
        return_status: Also say whether each block passed every check that the link has. With soft
            output those are the parity checks.
        engine: ``"sionna"`` for Sionna's blocks, the default where the design can run on them, or
            ``"native"`` for this package's compiled kernels.

    Input:
        Logits with the prior in them, as ``sbps.decode`` takes them. They are those of the points
        ``(..., n, M)``, of Sionna's QAM points ``(..., n/2, M^2)``, or for an LDPC or PAS link of
        the label bits ``(..., n, m)``.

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
        self.engine, self._ops = engine_for(payload_link(design), engine)
        self.design, self.hard_out = design, validators.flag("hard_out", hard_out)
        self.return_status = validators.flag("return_status", return_status)
        if not (self.hard_out or isinstance(self._ops, SionnaBitMetric)):
            raise ValueError(
                "hard_out must be True, except for an LDPC code on the Sionna engine; got False "
                f"for the scheme {design.scheme!r} on the {self.engine} engine"
            )
        self.supports_jit = self._ops.receives_under_xla or not self.hard_out
        self._hint = Hint(engine, self.engine, self.supports_jit)

    def call(self, logits: Tensor) -> Any:
        link, logits = payload_link(self.design), tensors.real("logits", logits, None, None)
        tail = tuple(logits.shape[-2:])
        logit_kind(link, tuple(logits.shape))
        tensors.require(
            ~tf.math.is_nan(logits), logits, "logits must be finite or infinite numbers"
        )

        def read(rows: Tensor) -> Any:
            evidence = from_logits(link, tf.reshape(rows, [-1, *tail]))
            if self.hard_out:
                self._hint.count(rows)
                return self._ops.decode(evidence, self.return_status)
            soft, ok = self._ops.soft(evidence)
            return soft, ok[:, None]

        output = tensors.by_blocks(read, tensors.with_tail(logits, 2, [tail[0] * tail[1]]))
        if self.hard_out:
            return tensors.payload(output, self.return_status)
        soft = tensors.with_tail(output[0], 1, [link.n, len(link.levels)])
        return (soft, output[1][..., 0]) if self.return_status else soft
