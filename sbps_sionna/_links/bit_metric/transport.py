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
from sbps_sionna._links.bit_metric.frame import Frame, no_shaper
from sbps_sionna._links.bit_metric.standard_frame import gold_sequence, standard_frame
from sbps_sionna._links.chain import Chain, Decoded
from sbps_sionna._links.quorum import Quorum
from sbps_sionna._shapers.base import Shaper
from sbps_sionna._shapers.unshaped import Unshaped
from sbps_sionna._shapers.wrappers import Whitened
from sbps_sionna.demappers.evidence import Evidence

GOLD = "gold"


def scrambled(frame: Frame, shaper: Shaper, transport: Transport) -> tuple[Frame, Shaper]:
    """With the user's scrambling sequence: first on the shaper's input, then level after level.

    The shaped levels pass over their share of it, which would undo their distribution.
    """
    sequence = gold_sequence(shaper.k + frame.m * frame.n, transport.n_rnti, transport.n_id)
    added = sequence[shaper.k :].reshape(frame.m, frame.n)
    added[frame.shaped_levels] = 0
    return replace(frame, scrambling=added), Whitened(shaper, sequence[: shaper.k])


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

    The other versions are mostly parity, which no matcher can steer. They go out in the standard's
    frame, on ``later_points`` if there are any, and else on the same points made equally likely.
    """

    multistage = is_in_level_order = False

    def __init__(
        self,
        first: BitMetricChain,
        transport: Transport,
        name: str | None,
        later_points: Constellation | None = None,
        resent_levels: int | None = None,
    ) -> None:
        self.first, self.transport, self.n, self.k = first, transport, first.n, transport.bits
        self.shaper, self.shaped_span = first.shaper, first.shaped_span
        self.uncoded_levels = first.uncoded_levels
        self._later_points, self._resent_levels = later_points, resent_levels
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

    @property
    def code_rate(self) -> float:
        """The effective one of TS 38.214, 5.1.3, which counts the CRCs as information."""
        bits = sum(one.k + crc.degree(one.polynomial) for one in self.blocks)
        return bits / sum(one.n for one in self.blocks)

    def encode(self, payload: Bits) -> Bits:
        return self.first.encode(crc.attach(payload, self.transport.polynomial))

    def decode(self, evidence: Evidence) -> Decoded:
        return self.combine([(0, evidence)])

    def wrong_shaped_bits(self, points: Bits, lower: Bits, choices: Bits) -> Bits:
        return self.first.wrong_shaped_bits(points, lower, choices)

    @property
    def shaped_bits(self) -> int:
        return self.first.shaped_bits

    @functools.cached_property
    def later(self) -> BitMetricChain:
        """The chain of the other redundancy versions."""
        first = self.first
        if not (first.frame.shaped_levels or self._later_points):
            return first
        return standard_chain(
            self._later_points or first.points, first.bit_order, self.n, self.blocks, self.transport
        )

    @functools.cached_property
    def _kinds(self) -> list[CodeBlock]:
        """The code block of each run."""
        kinds, levels = [cast(CodeBlock, run.code) for run in self.first.runs], self._resent_levels
        if levels is None:
            return kinds
        return [replace(one, resent=levels * one.n // self.first.frame.m) for one in kinds]

    def send_version(self, payload: Bits, version: int) -> Floats:
        """The real symbols of a redundancy version."""
        if version == 0:
            return real_symbols(self.constellation, self.encode(payload))
        information = self.first.information(crc.attach(payload, self.transport.polynomial))
        pairs = zip(self._kinds, information, strict=True)
        words = [block.encode_version(bits, version) for block, bits in pairs]
        return real_symbols(self.later.constellation, self.later.send_words(words, len(payload)))

    def combine(self, received: Sequence[tuple[int, Evidence]]) -> Decoded:
        """Decode from several different redundancy versions."""
        versions = [version for version, _ in received]
        chains = [(self.later if rv else self.first, own) for rv, own in received]
        logits = [chain.word_logits(own) for chain, own in chains]
        words = [
            block.decode_versions(list(zip(versions, own, strict=True)))
            for block, *own in zip(self._kinds, *logits, strict=True)
        ]
        heard = sum(chain.quorum.heard(own.erased(chain.constellation)) for chain, own in chains)
        decoded = self.first.from_words(words, np.asarray((heard >= self.quorum.needed).all(1)))
        bits, ok = crc.detach(decoded.bits, self.transport.polynomial)
        return decoded._replace(bits=bits, codes_ok=decoded.codes_ok & ok)
