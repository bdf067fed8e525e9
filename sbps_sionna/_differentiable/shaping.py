"""The paper's two ways to shape the sign bit, and the way back."""

from typing import Any

import numpy as np

from sbps_sionna._base import parts, validators
from sbps_sionna._constellations.labeling import (
    as_bits,
    candidate_table,
    label_table,
    steering_table,
)
from sbps_sionna._constellations.shaping import Shaping, as_shaping, level_count
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.alphabet import Alphabet
from sbps_sionna._differentiable.base import Layer
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._differentiable.trainable import TrainableConstellation
from sbps_sionna._links.design import LinkDesign, payload_chain, scheme_of, summary_of
from sbps_sionna._links.sign_bit import SignBitScheme
from sbps_sionna._shapers.base import Shaper
from sbps_sionna._shapers.routed import RoutedShaper
from sbps_sionna._shapers.wrappers import Whitened


def _designs_shaper(design: LinkDesign, *others: Any) -> Shaper:
    if others != (None, None, "switch", None):
        raise ValueError(f"a design sets all other arguments; got {validators.show(others)} too")
    scheme = scheme_of(design)
    if not isinstance(scheme, SignBitScheme) or scheme.shaper.shaped_levels != 1:
        raise ValueError(f"the design must shape the sign bit alone; got {summary_of(design)}")
    return payload_chain(design).shaper


def _named_shaper(shaping: Shaping, n: Any, matcher: str, whiten: bool | None) -> Shaper:
    kinds = {k: v for k, v in parts.registered("matcher").items() if issubclass(v, RoutedShaper)}
    shaper = kinds[validators.choice("matcher", matcher, kinds)](shaping.order, n, shaping.p)
    whiten = shaper.whitened if whiten is None else validators.flag("whiten", whiten)
    return Whitened(shaper) if whiten else shaper


class _SignLayer(Layer):
    #: The label at ``2 * lower + outer``, and that place for each label.
    _labels: Tensor
    _places: Tensor
    #: For each value of the lower bits: what a shaper is given, and the outer point.
    _steering: Tensor
    _outer: Tensor

    def _keep_signs(self, order: int, labeling: Any) -> None:
        candidates = candidate_table(order, labeling)
        labels = label_table(order, labeling)[candidates].ravel()
        self.labeling, self._m = labeling, level_count(order)
        self._keep(_labels=as_bits(labels, self._m).astype(float), _places=np.argsort(labels))
        self._keep(_steering=steering_table(order, labeling), _outer=candidates[:, 1])

    def _number(self, name: str, bits: Any, n: int | None, count: int) -> Tensor:
        return tensors.to_number(self.xp, tensors.integers(self.xp, name, bits, n, count))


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
        super().__init__(**kwargs)
        if not isinstance(shaping, TrainableConstellation):
            as_shaping(shaping)
        elif shaping.shaping is None:
            raise ValueError(
                f"shaping must have uniform lower bits; got the family {shaping.family!r}. "
                "Call the constellation itself to draw its labels"
            )
        self.shaping, self._alphabet = shaping, self._make(Alphabet, shaping, labeling)
        self._keep_signs(self._alphabet.order, self._alphabet.fixed.labeling)

    def call(self, lower: Tensor) -> Tensor:
        xp, lower = self.xp, self._number("the lower bits", lower, None, self._m - 1)
        if self._alphabet.draws:
            self._alphabet.draws.drawn()
        outer = xp.exp(xp.take(self._alphabet.tensors(lower)[1], self._outer))
        p = xp.take(outer, lower) * 2 ** (self._m - 1)
        return xp.take(self._labels, 2 * lower + xp.as_int(xp.uniform(p) < p))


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
        super().__init__(**kwargs)
        if isinstance(shaping, LinkDesign):
            shaper = _designs_shaper(shaping, n, labeling, matcher, whiten)
            self._arguments = ("shaping",)
            labeling = shaping.labeling
        else:
            shaper = _named_shaper(as_shaping(shaping), n, matcher, whiten)
            whiten = isinstance(shaper, Whitened)
        self._keep_signs(shaper.order, "natural" if labeling is None else labeling)
        self.shaping, self.matcher, self.whiten = shaping, matcher, whiten
        self._shaper, self._ops = shaper, self._shaper_ops(shaper)
        self.n, self.k, self.supports_jit = shaper.n, shaper.k, self._ops.supports_jit

    @property
    def pmf(self) -> np.ndarray:
        """The distribution that is really sent for uniform lower bits. Give it to the mapper."""
        if isinstance(self.shaping, LinkDesign):
            return self.shaping.pmf
        pmf = self._shaper.sent_pmf()
        return (pmf + pmf[::-1]) / 2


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
        xp, (lower, payload) = self.xp, tensors.pair(inputs, "lower bits, payload")
        lower = self._number("the lower bits", lower, self.n, self._m - 1)
        payload = tensors.integers(xp, "the payload", payload, self.k)
        outer = xp.by_blocks(self._ops.shape, xp.take(self._steering, lower), payload)
        return xp.take(self._labels, 2 * lower + outer)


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
        place = self.xp.take(self._places, self._number("labels", labels, self.n, self._m))
        lower = self.xp.take(self._steering, place // 2)
        return self._floats(self.xp.by_blocks(self._ops.deshape, lower, place % 2))
