"""The coded levels of the polar and the joint scheme, as layers of their own."""

from typing import Any

from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, NoiseLayer, register
from sbps_sionna.layers.hint import Hint
from sbps_sionna.layers.ops.engines import engine_for
from sbps_sionna.layers.ops.evidence import Received
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.design import LinkDesign
from sbps_sionna.standalone import multilevel_link


@register
class MultilevelEncoder(Layer):
    """Encodes the bit levels below the shaped sign, for a ``"polar"`` or ``"joint"`` link.

    Follow it with :class:`SignBitShaper` to complete the labels.

    Args:
        design: The link, from ``design_link``.
        engine: ``"sionna"`` for Sionna's blocks, the default where the design can run on them, or
            ``"native"`` for this package's compiled kernels.

    Input:
        Those levels' information bits, ``(..., k)``. This ``k`` is the layer's own attribute, and
        these bits start the design's payload.

    Output:
        The scrambled lower bits of each symbol, ``(..., n, m-1)``. An unshaped design has no
        shaper, so there the result is the whole labels, ``(..., n, m)``.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> encoder = layers.MultilevelEncoder(design, engine="native")
    >>> tuple(encoder(np.ones((5, encoder.k))).shape)
    (5, 64, 2)
    """

    _arguments = ("design", "engine")

    def __init__(self, design: LinkDesign, engine: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        link = multilevel_link(design)
        self.design, self.k, self._levels = design, link.lower_k, link.coded_levels
        self.engine, self._ops = engine_for(link, engine)
        self.supports_jit = self.engine == "sionna"

    def call(self, bits: Tensor) -> Tensor:
        lower = tensors.by_blocks(self._ops.encode_lower, tensors.integers("bits", bits, self.k))
        return tensors.floats(tensors.to_bits(lower, self._levels))


@register
class MultistageDecoder(NoiseLayer):
    """Demaps and decodes each level given those below it, for a ``"polar"`` or ``"joint"`` link.

    It undoes :class:`MultilevelEncoder`. :class:`SignBitDeshaper` reads the rest of the payload
    from its labels.

    Args:
        design: The link, from ``design_link``.
        snr_db: The SNR in dB for calls without a noise level; the design's if left out.
        engine: ``"sionna"`` for Sionna's blocks, the default where the design can run on them, or
            ``"native"`` for this package's compiled kernels.

    Input:
        Real symbols ``y``, ``(..., n)``, or complex ones ``(..., n/2)``; or an equaliser's pair
        ``(y, no_eff)``. ``no=`` overrides the SNR with a noise variance.

    Output:
        The pair of the lower levels' information bits ``(..., k)`` and the decided labels
        ``(..., n, m)``. This ``k`` is the layer's own attribute.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> x = layers.Transmitter(design, engine="native")(np.ones((5, 100)))
    >>> bits, labels = layers.MultistageDecoder(design, engine="native")(x)
    >>> bool(bits.numpy().all()), tuple(labels.shape)
    (True, (5, 64, 3))
    """

    _arguments = ("design", "snr_db", "engine")

    def __init__(
        self,
        design: LinkDesign,
        snr_db: float | None = None,
        engine: str | None = None,
        **kwargs: Any,
    ) -> None:
        link = multilevel_link(design)
        super().__init__(design.snr_db if snr_db is None else snr_db, **kwargs)
        self.design, self.k, self._m = design, link.lower_k, len(link.levels)
        self.engine, self._ops = engine_for(link, engine)
        self.supports_jit, self._hint = False, Hint(engine, self.engine, False)

    def call(self, inputs: Any, no: Tensor = None) -> tuple[Tensor, Tensor]:
        def read(y: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
            self._hint.count(y)
            return self._ops.decode_labels(Received(y, no))

        bits, labels = tensors.by_blocks(read, *self._observe(inputs, no, self.design.n))
        return tensors.floats(bits), tensors.floats(tensors.to_bits(labels, self._m))
