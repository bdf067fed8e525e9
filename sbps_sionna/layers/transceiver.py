"""The two ends of a designed link."""

import functools
from typing import Any

import tensorflow as tf

from sbps_sionna import validators
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, NoiseLayer, register
from sbps_sionna.layers.hint import Hint
from sbps_sionna.layers.ops.engines import engine_for
from sbps_sionna.layers.ops.evidence import Received
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links import native
from sbps_sionna.links.design import LinkDesign, payload_link


@register
class Transmitter(Layer):
    """The whole transmitter of a designed link, which encodes, shapes and maps a payload.

    Args:
        design: The link, from ``design_link``.
        qam: Pair neighbouring symbols as the real and the imaginary part of one; as in the design
            if left out.
        engine: ``"sionna"`` for Sionna's blocks, the default where the design can run on them, or
            ``"native"`` for this package's compiled kernels.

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
        self.engine, self._ops = engine_for(payload_link(design), engine)
        self.design, self.qam = design, native.uses_qam(design, qam)
        self.supports_jit = self._ops.sends_under_xla

    def call(self, bits: Tensor) -> Tensor:
        if self.engine == "native":  # the host checks the bits, several times as fast
            send = functools.partial(native.transmit, self.design, qam=False)
            x = tensors.through_host(
                send, [tensors.real("bits", bits, self.design.k)], self.design.n
            )
        else:
            checked = tensors.integers("bits", bits, self.design.k)
            x = tensors.pick(
                self.design.constellation.points, tensors.by_blocks(self._ops.send, checked)
            )
        return tensors.pair_up(x) if self.qam else x


@register
class Receiver(NoiseLayer):
    """The whole receiver of a designed link, which demaps, decodes and deshapes symbols.

    Args:
        design: The link, from ``design_link``.
        snr_db: The SNR in dB for calls without a noise level; the design's if left out.
        qam: Whether the symbols are complex; as in the design if left out.
        engine: ``"sionna"``, the default where the design can run on it, or ``"native"``, whose
            list decoder is over a thousand times faster.
        return_status: Also say whether each block passed every check that the link has.

    Input:
        Symbols ``y``, real ``(..., n)`` or with ``qam`` complex ``(..., n/2)``; or an equaliser's
        pair ``(y, no_eff)``. ``no=`` overrides the SNR with a noise variance: a scalar, one value a
        block or one a symbol. A pair's ``no_eff`` overrides both. Infinity erases a symbol.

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
        link = payload_link(design)
        super().__init__(design.snr_db if snr_db is None else snr_db, **kwargs)
        self.engine, self._ops = engine_for(link, engine)
        self.design, self.qam = design, native.uses_qam(design, qam)
        self.return_status = validators.flag("return_status", return_status)
        self.supports_jit = self._ops.receives_under_xla
        self._hint = Hint(engine, self.engine, self.supports_jit)

    def call(self, inputs: Any, no: Tensor = None) -> Any:
        if self.engine == "native":
            receive = functools.partial(native.receive_rows, self.design, self.return_status)
            size, given = (
                self.design.k + self.return_status,
                self._given(inputs, no, self.design.n, self.qam),
            )
            return tensors.payload(
                tensors.through_host(receive, given, size, tf.uint8), self.return_status
            )

        def read(y: Tensor, no: Tensor) -> Tensor:
            self._hint.count(y)
            return self._ops.decode(Received(y, no), self.return_status)

        observation = self._observe(inputs, no, self.design.n, self.qam)
        return tensors.payload(tensors.by_blocks(read, *observation), self.return_status)
