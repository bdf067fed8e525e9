"""Layers for the distribution matchers."""

from typing import Any

from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, register
from sbps_sionna.layers.ops.matching import matcher_ops
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.matchers import base
from sbps_sionna.matchers.guarded import guarded
from sbps_sionna.standalone import chosen_matcher


class _MatcherLayer(Layer):
    _arguments = ("matcher",)

    def __init__(
        self,
        n: int | base.Matcher | None = None,
        weight: int | None = None,
        *,
        matcher: base.Matcher | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        matcher = chosen_matcher(n, weight, matcher)
        self._ops = matcher_ops(guarded(matcher))
        self.matcher, self.n, self.k = matcher, matcher.n, matcher.k
        self.supports_jit = self._ops.supports_jit


@register
class Matcher(_MatcherLayer):
    """A distribution matcher, which maps uniform bits to words of a shaped distribution.

    ``Matcher(n, weight)`` is the enumerative matcher onto binary words of one weight.
    It compiles under XLA while its table of binomials stays within 128 MB, up to about n = 1700
    at p = 0.24. ``Matcher(matcher)`` wraps any other, and runs it on the host.

    Args:
        n: The length of a word.
        weight: The number of ones in every word.
        matcher: In place of those two, a NumPy matcher such as a ``SphereMatcher`` or your own.

    Input:
        Bits ``(..., k)``, where ``k`` is the layer's attribute.

    Output:
        Words ``(..., n)``.

    >>> import numpy as np
    >>> from sbps_sionna import layers
    >>> layers.Matcher(5, 2)(np.array([1, 0, 1])).numpy().tolist()
    [0.0, 1.0, 1.0, 0.0, 0.0]
    """

    def call(self, bits: Tensor) -> Tensor:
        return tensors.floats(
            tensors.by_blocks(self._ops.match, tensors.integers("bits", bits, self.k))
        )


@register
class Dematcher(_MatcherLayer):
    """The inverse of :class:`Matcher`. It also accepts a word that the matcher never gives.

    Args:
        n: The length of a word of the enumerative matcher.
        weight: The number of ones in each of its words.
        matcher: In place of those two, a NumPy matcher such as a ``SphereMatcher`` or your own.

    Input:
        Words ``(..., n)``.

    Output:
        Bits ``(..., k)``.

    >>> import numpy as np
    >>> from sbps_sionna import layers
    >>> layers.Dematcher(5, 2)(np.array([0, 1, 1, 0, 0])).numpy().tolist()
    [1.0, 0.0, 1.0]
    """

    def call(self, words: Tensor) -> Tensor:
        words = tensors.integers("words", words, self.n, below=self.matcher.alphabet)
        return tensors.floats(tensors.by_blocks(self._ops.dematch, words))
