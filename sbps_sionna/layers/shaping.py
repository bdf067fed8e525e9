"""The paper's two ways to shape the sign bit, and the way back."""

from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config

from sbps_sionna import standalone, validators
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, register
from sbps_sionna.layers.constellation import Alphabet, TrainableConstellation
from sbps_sionna.layers.ops.shaping import shaper_ops
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.design import LinkDesign
from sbps_sionna.shapers.wrappers import Whitened
from sbps_sionna.theory.shaping import Shaping, as_shaping


class _SignLayer(Layer):
    def __init__(self, tables: standalone.SignTables, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._tables, self.labeling, self._m = tables, tables.labeling, tables.m

    def _lower(self, lower: Tensor, n: int | None) -> Tensor:
        return tensors.to_number(tensors.integers("the lower bits", lower, n, self._m - 1))

    def _label_bits(self, lower: Tensor, outer: Tensor) -> Tensor:
        return tensors.floats(
            tensors.to_bits(tensors.pick(self._tables.labels, 2 * lower + outer), self._m)
        )


@register
class SignBitSource(_SignLayer):
    """Completes labels with sign bits that are drawn at random with the shaped probabilities.

    These ideal sources draw from Sionna's random generator, and carry no payload.

    Args:
        shaping: A ``Shaping``, or a ``TrainableConstellation`` with steps, whose present p it
            follows. A draw has no gradient; ``RateLoss`` supplies it.
        labeling: As for :class:`SignBitShaper`. Left out, a constellation's own, or natural.

    Input:
        The lower bits of each symbol, ``(..., n, m-1)``, with m = log2(M).

    Output:
        The labels, ``(..., n, m)``.

    With p = 0 it always picks the inner points of 4-ASK, which are 1 and -1 here:

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> layers.SignBitSource(sbps.Shaping(4, [0.0]))(np.array([[0], [1]])).numpy().tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """

    _arguments = ("shaping", "labeling")

    def __init__(self, shaping: Any, labeling: str | None = None, **kwargs: Any) -> None:
        is_trained = isinstance(shaping, TrainableConstellation)
        if is_trained:
            standalone.require_steps(shaping)
        alphabet = Alphabet(shaping if is_trained else as_shaping(shaping), labeling)
        super().__init__(standalone.SignTables(alphabet.order, alphabet.fixed.labeling), **kwargs)
        self.shaping, self._alphabet = shaping, alphabet

    def call(self, lower: Tensor) -> Tensor:
        lower, prior = self._lower(lower, None), self._alphabet.tensors()[1]
        p = tf.exp(tf.gather(prior, self._tables.outer.astype(np.int32))) * 2 ** (self._m - 1)
        outer = sionna_config.tf_rng.uniform(tf.shape(lower)) < tensors.pick(p, lower)
        return self._label_bits(lower, tf.ensure_shape(tf.cast(outer, tf.int32), lower.shape))


class _ShaperLayer(_SignLayer):
    _arguments: tuple[str, ...] = ("shaping", "n", "labeling", "matcher", "whiten")

    def __init__(
        self,
        shaping: Shaping | LinkDesign,
        n: int | None = None,
        labeling: str | None = None,
        matcher: str = "switch",
        whiten: bool | None = None,
        **kwargs: Any,
    ) -> None:
        shaper, tables = standalone.chosen_shaper(shaping, n, labeling, matcher, whiten)
        super().__init__(tables, **kwargs)
        if isinstance(shaping, LinkDesign):
            self._arguments = ("shaping",)
        else:
            whiten = isinstance(shaper, Whitened)
        self.shaping, self.matcher, self.whiten = shaping, matcher, whiten
        self._shaper, self._ops = shaper, shaper_ops(shaper)
        self.n, self.k, self.supports_jit = shaper.n, shaper.k, self._ops.supports_jit

    @property
    def pmf(self) -> np.ndarray:
        """The distribution that is really sent for uniform lower bits. Give it to the mapper."""
        return standalone.sent_pmf(self.shaping, self._shaper)


@register
class SignBitShaper(_ShaperLayer):
    """Completes labels with shaped sign bits, which carry a payload of their own.

    Args:
        shaping: A ``Shaping``; or a design, whose very shaper this then is, and which sets the
            other arguments.
        n: The real symbols in a block.
        labeling: With ``"natural"``, the default, the labels are the lower bits, then the shaped
            sign. A ``"gray"`` label has its shaped bit at level m-1, so the last of the lower bits
            becomes the sign.
        matcher: ``"switch"`` for the paper's binary matchers and the switch between them, or
            ``"sphere"``, which spends less energy on the same k and runs on the host.
        whiten: Add a fixed sequence to the payload. Left out, it does so for the sphere, as
            ``design_link`` does.

    Input:
        The list ``[lower bits, payload]``, of the shapes ``(..., n, m-1)`` and ``(..., k)``. Here
        m = log2(M), and ``k`` is the layer's attribute.

    Output:
        The labels, ``(..., n, m)``.

    A quarter of these 32 signs pick the outer point, which for lower bits of 0 is a sign of 0:

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> shaper = layers.SignBitShaper(sbps.Shaping(8, [0.25]), n=32)
    >>> labels = shaper([np.zeros((32, 2)), np.ones(shaper.k)])
    >>> shaper.k, tuple(labels.shape), int(labels.numpy()[:, -1].sum())
    (23, (32, 3), 24)
    """

    def call(self, inputs: list[Tensor]) -> Tensor:
        if not isinstance(inputs, list | tuple) or len(inputs) != 2:
            raise ValueError(
                f"the input must be [lower bits, payload]; got {validators.show(inputs)}"
            )
        lower, payload = (
            self._lower(inputs[0], self.n),
            tensors.integers("the payload", inputs[1], self.k),
        )
        outer = tensors.by_blocks(
            self._ops.shape, tensors.pick(self._tables.steering, lower), payload
        )
        return self._label_bits(lower, outer)


@register
class SignBitDeshaper(_ShaperLayer):
    """Recovers the payload from the shaped sign bits: the inverse of :class:`SignBitShaper`.

    Give it the same arguments as the shaper.

    Args:
        shaping: A ``Shaping``; or a design, which sets the other arguments.
        n: The real symbols in a block.
        labeling: ``"natural"``, the default, or ``"gray"``.
        matcher: ``"switch"`` or ``"sphere"``.
        whiten: Whether the shaper added its fixed sequence to the payload.

    Input:
        The decided labels, ``(..., n, m)``.

    Output:
        The payload of the signs, ``(..., k)``.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> shaping = sbps.Shaping(8, [0.25])
    >>> labels = layers.SignBitShaper(shaping, n=32)([np.zeros((32, 2)), np.ones(23)])
    >>> layers.SignBitDeshaper(shaping, n=32)(labels).numpy().tolist() == [1] * 23
    True
    """

    def call(self, labels: Tensor) -> Tensor:
        labels = tensors.to_number(tensors.integers("labels", labels, self.n, self._m))
        place = tensors.pick(self._tables.places, labels)
        lower = tensors.pick(self._tables.steering, place // 2)
        return tensors.floats(tensors.by_blocks(self._ops.deshape, lower, place % 2))
