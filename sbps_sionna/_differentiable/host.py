"""The native engine behind the layers: the link's own chain, called on the host."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.jit.threads import map_blocks
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._links import native
from sbps_sionna._links.chain import Chain
from sbps_sionna._links.multilevel.chain import MultilevelChain
from sbps_sionna._matchers.base import Matcher
from sbps_sionna._shapers.base import Shaper
from sbps_sionna.demappers.evidence import Evidence


def on_bytes(function: Callable[..., Any], *arrays: np.ndarray) -> Any:
    """Apply a function of ``(blocks, size)`` uint8 arrays to small integers of any batch axes."""
    return map_blocks(function, *(one.astype(np.uint8) for one in arrays))


def _on_bits(function: Callable[[Bits], Any], size: int, bits: np.ndarray) -> Any:
    """The host checks the bits, while they are in the cache: far faster than a framework."""
    return map_blocks(lambda rows: function(validators.bits("bits", rows, size)), bits)


def _symbols(chain: Chain, payload: Bits) -> Floats:
    return real_symbols(chain.constellation, chain.encode(payload))


def _lower_bits_and_labels(chain: Any, evidence: Evidence) -> Bits:
    bits, _, lower, outer = chain.decode(evidence)
    return np.hstack([bits[:, : chain.lower_k], chain.point_table[lower, outer]])


def _read(kind: Callable[..., Bits], chain: Chain, with_status: bool, *arrays: np.ndarray) -> Bits:
    return kind(chain, native.payload_reader(chain, with_status), *arrays)


class NativeEngine:
    """The two ends of a link, for tensors of any batch axes. Keras's other engine has its methods.

    A decoder gives the payload, and ``with_status`` a last column that is 1 where all checks pass.
    """

    name, sends_under_xla, receives_under_xla = "native", False, False

    def __init__(self, xp: Any, chain: Any, with_status: bool = False) -> None:
        k, partial = chain.k, functools.partial
        self._n = chain.n
        self._points = chain.n // chain.constellation.dimension
        self._size = k + with_status
        self._int, self._byte = xp.INT, xp.BYTE
        self._transmit = xp.Host(_on_bits, partial(_symbols, chain), k)
        self._encode = xp.Host(_on_bits, chain.encode, k)
        self._receive = xp.Host(_read, native.read_symbols, chain, with_status)
        self._decode = xp.Host(_read, native.read_logits, chain, with_status)
        if isinstance(chain, MultilevelChain):
            self._lower_k = chain.lower_k
            self._lower = xp.Host(_on_bits, chain.encode_lower, chain.lower_k)
            self._levels = xp.Host(
                native.read_symbols, chain, partial(_lower_bits_and_labels, chain)
            )

    def transmit(self, bits: Tensor, dtype: Any) -> Tensor:
        """The real symbols of payloads."""
        return self._transmit([bits], 1, [self._n], dtype)

    def encode(self, bits: Tensor) -> Tensor:
        """The numbers of their points."""
        return self._encode([bits], 1, [self._points], self._int)

    def receive(self, y: Tensor, no: Tensor) -> Tensor:
        """Decode real or complex symbols."""
        return self._receive([y, no], 1, [self._size], self._byte)

    def decode(self, logits: Tensor) -> Tensor:
        """Decode a user's logits."""
        return self._decode([logits], 2, [self._size], self._byte)

    def encode_lower(self, bits: Tensor) -> Tensor:
        """The coded levels of a multilevel link, as one number a symbol."""
        return self._lower([bits], 1, [self._n], self._int)

    def decode_levels(self, y: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        """Those levels' information bits, and the labels as numbers."""
        both = self._levels([y, no], 1, [self._lower_k + self._n], self._int)
        return both[..., : self._lower_k], both[..., self._lower_k :]


class HostShaper:
    """A shaper on tensors of small integers."""

    supports_jit = False

    def __init__(self, xp: Any, shaper: Shaper) -> None:
        self._n, self._k, self._int = shaper.n, shaper.k, xp.INT
        self._shape, self._deshape = (
            xp.Host(on_bytes, one) for one in (shaper.shape_rows, shaper.deshape_rows)
        )

    def shape(self, lower: Tensor, bits: Tensor) -> Tensor:
        return self._shape([lower, bits], 1, [self._n], self._int)

    def deshape(self, lower: Tensor, outer: Tensor) -> Tensor:
        return self._deshape([lower, outer], 1, [self._k], self._int)


class HostMatcher:
    """The same for a matcher."""

    supports_jit = False

    def __init__(self, xp: Any, matcher: Matcher) -> None:
        self._n, self._k, self._int = matcher.n, matcher.k, xp.INT
        self._match, self._dematch = xp.Host(matcher.match), xp.Host(matcher.dematch)

    def match(self, bits: Tensor) -> Tensor:
        return self._match([bits], 1, [self._n], self._int)

    def dematch(self, words: Tensor) -> Tensor:
        return self._dematch([words], 1, [self._k], self._int)
