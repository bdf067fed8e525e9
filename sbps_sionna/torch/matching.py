"""Blocks for the distribution matchers."""

from typing import Any

from torch import Tensor

from sbps_sionna.matchers import base
from sbps_sionna.matchers.guarded import guarded
from sbps_sionna.standalone import chosen_matcher
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import Block
from sbps_sionna.torch.host import Host


class _MatcherBlock(Block):
    def __init__(
        self,
        n: int | base.Matcher | None = None,
        weight: int | None = None,
        *,
        matcher: base.Matcher | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.matcher = chosen_matcher(n, weight, matcher)
        checked = guarded(self.matcher)
        self.n, self.k = checked.n, checked.k
        self._match, self._dematch = Host(checked.match), Host(checked.dematch)


class Matcher(_MatcherBlock):
    """A distribution matcher, which maps uniform bits to words of a shaped distribution.

    ``Matcher(n, weight)`` is the enumerative matcher onto binary words of one weight.
    ``Matcher(matcher)`` wraps any other.

    Args:
        n: The length of a word.
        weight: The number of ones in every word.
        matcher: In place of those two, a NumPy matcher such as a ``SphereMatcher`` or your own.

    Input:
        Bits ``(..., k)``, where ``k`` is the block's attribute.

    Output:
        Words ``(..., n)``.

    >>> import torch
    >>> from sbps_sionna import torch as blocks
    >>> blocks.Matcher(5, 2)(torch.tensor([1, 0, 1])).numpy().tolist()
    [0.0, 1.0, 1.0, 0.0, 0.0]
    """

    def call(self, bits: Tensor) -> Tensor:
        bits = tensors.real("bits", bits, self.k)
        return self._match([bits], [*bits.shape[:-1], self.n], self.dtype)


class Dematcher(_MatcherBlock):
    """The inverse of :class:`Matcher`. It also accepts a word that the matcher never gives.

    Args:
        n: The length of a word of the enumerative matcher.
        weight: The number of ones in each of its words.
        matcher: In place of those two, a NumPy matcher such as a ``SphereMatcher`` or your own.

    Input:
        Words ``(..., n)``.

    Output:
        Bits ``(..., k)``.

    >>> import torch
    >>> from sbps_sionna import torch as blocks
    >>> blocks.Dematcher(5, 2)(torch.tensor([0, 1, 1, 0, 0])).numpy().tolist()
    [1.0, 0.0, 1.0]
    """

    def call(self, words: Tensor) -> Tensor:
        words = tensors.real("words", words, self.n)
        return self._dematch([words], [*words.shape[:-1], self.k], self.dtype)
