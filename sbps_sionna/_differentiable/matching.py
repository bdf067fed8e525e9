"""Layers for the distribution matchers."""

from typing import Any

from sbps_sionna._base import validators
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import Layer
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._matchers import base
from sbps_sionna._matchers.enumerative import EnumerativeMatcher
from sbps_sionna._matchers.guarded import guarded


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
        if matcher is None and isinstance(n, base.Matcher):
            n, matcher = None, n
        if matcher is None:
            matcher = EnumerativeMatcher(n, weight)  # type: ignore[arg-type]
        elif not isinstance(matcher, base.Matcher) or (n, weight) != (None, None):
            given = validators.show((n, weight, matcher))
            raise ValueError(f"give n and weight, or a matcher alone; got {given}")
        checked = guarded(matcher)
        self.matcher = matcher
        self.n = checked.n
        self.k = checked.k
        self._alphabet = checked.alphabet
        self._ops = self._matcher_ops(checked)
        self.supports_jit = self._ops.supports_jit


class Matcher(_MatcherLayer):
    """A distribution matcher, which maps uniform bits to words of a shaped distribution.

    ``Matcher(n, weight)`` is the enumerative matcher onto binary words of one weight.
    In Keras it compiles under XLA while its table of binomials stays within 128 MB, up to about
    n = 1700 at p = 0.24. ``Matcher(matcher)`` wraps any other, and runs it on the host.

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
        bits = tensors.integers(self.xp, "bits", bits, self.k)
        return self._floats(self.xp.by_blocks(self._ops.match, bits))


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
        words = tensors.integers(self.xp, "words", words, self.n, below=self._alphabet)
        return self._floats(self.xp.by_blocks(self._ops.dematch, words))
