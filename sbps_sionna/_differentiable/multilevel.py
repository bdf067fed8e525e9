"""The coded levels of the polar and the joint scheme, as layers of their own."""

from typing import Any

from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import Layer, NoiseLayer
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._links.design import LinkDesign, chain_of
from sbps_sionna._links.multilevel.chain import MultilevelChain


def _multilevel_chain(design: LinkDesign) -> MultilevelChain:
    """The chain of a design that must have coded levels."""
    chain = chain_of(design)
    if not isinstance(chain, MultilevelChain):
        raise ValueError(f"design must have the scheme 'polar' or 'joint'; got {design.scheme!r}")
    return chain


class MultilevelEncoder(Layer):
    """Encodes the bit levels below the shaped sign, for a ``"polar"`` or ``"joint"`` link.

    Follow it with :class:`SignBitShaper` to complete the labels.

    Args:
        design: The link, from ``design_link``.
        engine: ``"native"``, this package's compiled kernels. Keras also has ``"sionna"`` for
            Sionna's blocks, which is its default where the design can run on them.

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
        chain = _multilevel_chain(design)
        self.design, self.k, self._levels = design, chain.lower_k, chain.coded_levels
        self._engine = self._engine_for(chain, engine)
        self.engine, self.supports_jit = self._engine.name, self._engine.name == "sionna"

    def call(self, bits: Tensor) -> Tensor:
        lower = self._engine.encode_lower(tensors.real(self.xp, "bits", bits, self.k))
        return self._floats(tensors.to_bits(self.xp, lower, self._levels))


class MultistageDecoder(NoiseLayer):
    """Demaps and decodes each level given those below it, for a ``"polar"`` or ``"joint"`` link.

    It undoes :class:`MultilevelEncoder`. :class:`SignBitDeshaper` reads the rest of the payload
    from its labels.

    Args:
        design: The link, from ``design_link``.
        snr_db: The SNR in dB for calls without a noise level; the design's if left out.
        engine: ``"native"``, this package's compiled kernels. Keras also has ``"sionna"`` for
            Sionna's blocks, which is its default where the design can run on them.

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
        chain = _multilevel_chain(design)
        super().__init__(design.snr_db if snr_db is None else snr_db, **kwargs)
        self.design, self.k, self._n, self._m = design, chain.lower_k, chain.n, len(chain.levels)
        self._engine = self._engine_for(chain, engine)
        self.engine, self.supports_jit = self._engine.name, False

    def call(self, inputs: Any, no: Any = None) -> tuple[Tensor, Tensor]:
        bits, labels = self._engine.decode_levels(*self._observe(inputs, no, self._n))
        return self._floats(bits), self._floats(tensors.to_bits(self.xp, labels, self._m))
