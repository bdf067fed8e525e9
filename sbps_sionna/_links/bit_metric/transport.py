"""The chain of an NR transport block: a CRC around a bit-metric chain, and retransmissions."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._codes import crc
from sbps_sionna._codes.ldpc.code_block import CodeBlock
from sbps_sionna._codes.ldpc.transport import Transport
from sbps_sionna._constellations.constellation import Constellation, real_symbols
from sbps_sionna._links.bit_metric.chain import BitMetricChain
from sbps_sionna._links.bit_metric.frame import no_shaper
from sbps_sionna._links.bit_metric.standard_frame import standard_frame
from sbps_sionna._links.chain import Chain, Decoded
from sbps_sionna._links.quorum import Quorum
from sbps_sionna._shapers.unshaped import Unshaped
from sbps_sionna.demappers.evidence import Evidence

#: The redundancy versions of four transmissions, in the order that NR commonly sends them.
VERSIONS = (0, 2, 3, 1)


def standard_chain(
    points: Constellation,
    bit_order: Sequence[int],
    n: int,
    blocks: Sequence[CodeBlock],
    transport: Transport,
) -> BitMetricChain:
    """Code blocks on equally likely points, laid out as the standard does."""
    frame = standard_frame(points, n, blocks, transport)
    shaper = Unshaped(points.order, frame.n)
    return BitMetricChain(points, bit_order, frame, shaper, no_shaper(points.order))


class TransportChain(Chain):
    """``first`` sends the block and its CRC as redundancy version 0, shaped or not.

    The other versions are mostly parity, which no shaper can steer. They go out as the standard
    sends them, on the same points made equally likely.
    """

    multistage = is_in_level_order = False

    def __init__(self, first: BitMetricChain, transport: Transport, name: str | None) -> None:
        self.first, self.transport, self.n, self.k = first, transport, first.n, transport.bits
        self.shaper, self.shaped_span = first.shaper, first.shaped_span
        self.uncoded_levels = first.uncoded_levels
        self.blocks = cast(list[CodeBlock], first.codes)
        if first.k != self.k + transport.crc_bits or self.shaped_span.stop > self.k:
            raise ValueError(
                f"the link must carry the transport block's {self.k} bits, and {transport.crc_bits}"
                f" CRC bits outside the matcher; it carries {first.k} in all"
            )
        self.crc_bits = transport.crc_bits + sum(crc.degree(one.polynomial) for one in self.blocks)
        without_crc = replace(first.frame, plain=first.frame.plain[: -transport.crc_bits])
        self.levels = without_crc.levels(self.shaper.k, name)

    @functools.cached_property
    def constellation(self) -> Constellation:
        return self.first.constellation

    @functools.cached_property
    def quorum(self) -> Quorum:
        return self.first.quorum

    @property
    def unshaped_entropy(self) -> float:
        return self.first.unshaped_entropy

    def encode(self, payload: Bits) -> Bits:
        return self.first.encode(crc.attach(payload, self.transport.polynomial))

    def decode(self, evidence: Evidence) -> Decoded:
        return self.combine([(0, evidence)])

    @functools.cached_property
    def later(self) -> BitMetricChain:
        """The chain of the other redundancy versions."""
        first = self.first
        if not first.frame.shaped_levels:
            return first
        return standard_chain(first.points, first.bit_order, self.n, self.blocks, self.transport)

    def send_version(self, payload: Bits, version: int) -> Floats:
        """The real symbols of a redundancy version."""
        if version == 0:
            return real_symbols(self.constellation, self.encode(payload))
        information = self.first.information(crc.attach(payload, self.transport.polynomial))
        pairs = zip(self.blocks, information, strict=True)
        words = [block.encode_version(bits, version) for block, bits in pairs]
        return real_symbols(self.later.constellation, self.later.send_words(words))

    def combine(self, received: Sequence[tuple[int, Evidence]]) -> Decoded:
        """Decode from several different redundancy versions."""
        versions = [version for version, _ in received]
        chains = [(self.later if rv else self.first, own) for rv, own in received]
        logits = [chain.word_logits(own) for chain, own in chains]
        words = [
            block.decode_versions(list(zip(versions, own, strict=True)))
            for block, *own in zip(self.blocks, *logits, strict=True)
        ]
        heard = sum(chain.quorum.heard(own.erased(chain.constellation)) for chain, own in chains)
        decoded = self.first.from_words(words, np.asarray((heard >= self.quorum.needed).all(1)))
        bits, ok = crc.detach(decoded.bits, self.transport.polynomial)
        return decoded._replace(bits=bits, codes_ok=decoded.codes_ok & ok)
