"""The chain of an NR transport block: a CRC around a bit-metric chain, and retransmissions."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from sbps_sionna.codes import crc
from sbps_sionna.codes.ldpc.code_block import CodeBlock
from sbps_sionna.codes.ldpc.transport import Transport
from sbps_sionna.links.bit_metric import BitMetricLink
from sbps_sionna.links.evidence import Evidence
from sbps_sionna.links.frame import Placement
from sbps_sionna.links.link import Decoded, modulate
from sbps_sionna.links.standard_frame import standard_frame
from sbps_sionna.sequences import random_bits
from sbps_sionna.shapers.unshaped import Unshaped
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.theory.shaping import level_count
from sbps_sionna.validators import Bits, Floats

#: The redundancy versions of four transmissions, in the order that NR commonly sends them.
VERSIONS = (0, 2, 3, 1)


def standard_link(
    points: Floats, n: int, blocks: Sequence[CodeBlock], transport: Transport
) -> BitMetricLink:
    """Code blocks on equally likely points, laid out as the standard does."""
    order, none = len(points), np.zeros(len(points), np.uint8)
    frame = standard_frame(level_count(order), n, blocks, transport.n_rnti, transport.n_id)
    return BitMetricLink(
        points, frame, Unshaped(order, n), Placement(range(0), (), none, none[:1]), None
    )


class TransportLink:
    """``first`` sends the block and its CRC as redundancy version 0, shaped or not.

    The other versions are mostly parity, which no shaper can steer. They go out as the standard
    sends them, on the same points made equally likely.
    """

    multistage = is_in_level_order = False

    def __init__(self, first: BitMetricLink, transport: Transport, name: str | None) -> None:
        self.first, self.transport, self.n, self.k = first, transport, first.n, transport.bits
        self.shaper, self.shaped_span = first.shaper, first.shaped_span
        self.unshaped_entropy, self.uncoded_levels = first.unshaped_entropy, first.uncoded_levels
        self.quorum = first.quorum
        self.blocks = cast(list[CodeBlock], first.codes)
        if first.k != self.k + transport.crc_bits or self.shaped_span.stop > self.k:
            raise ValueError(
                f"the link must carry the transport block's {self.k} bits, and {transport.crc_bits}"
                f" CRC bits outside the matcher; it carries {first.k} in all"
            )
        self.crc_bits = transport.crc_bits + sum(crc.degree(one.polynomial) for one in self.blocks)
        without_crc = replace(first.frame, plain=first.frame.plain[: -transport.crc_bits])
        self.levels = without_crc.levels(self.shaper.k, name)

    @property
    def constellation(self) -> Constellation:
        return self.first.constellation

    def draw(self, rng: np.random.Generator, blocks: int) -> Bits:
        return random_bits(rng.bit_generator, blocks, self.k)

    def encode(self, payload: Bits) -> Bits:
        return self.first.encode(crc.attach(payload, self.transport.polynomial))

    def decode(self, evidence: Evidence) -> Decoded:
        return self.combine([(0, evidence)])

    @functools.cached_property
    def _later(self) -> BitMetricLink:
        if not self.first.frame.shaped_levels:
            return self.first
        return standard_link(self.constellation.points, self.n, self.blocks, self.transport)

    def send_version(self, payload: Bits, version: int) -> Floats:
        """The real symbols of a redundancy version."""
        if version == 0:
            return modulate(self, self.encode(payload))
        information = self.first.information(crc.attach(payload, self.transport.polynomial))
        pairs = zip(self.blocks, information, strict=True)
        words = [block.encode_version(bits, version) for block, bits in pairs]
        return modulate(self._later, self._later.send_words(words))

    def combine(self, received: Sequence[tuple[int, Evidence]]) -> Decoded:
        """Decode from several different redundancy versions."""
        versions = [version for version, _ in received]
        links = [(self._later if rv else self.first, own) for rv, own in received]
        logits = [link.word_logits(own) for link, own in links]
        words = [
            block.decode_versions(list(zip(versions, own, strict=True)))
            for block, *own in zip(self.blocks, *logits, strict=True)
        ]
        heard = sum(link.quorum.heard(own.erased(link.constellation)) for link, own in links)
        decoded = self.first.from_words(words, np.asarray((heard >= self.quorum.needed).all(1)))
        bits, ok = crc.detach(decoded.bits, self.transport.polynomial)
        return decoded._replace(bits=bits, codes_ok=decoded.codes_ok & ok)
