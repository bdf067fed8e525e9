"""The shared channel of 5G NR as the standard has it, at any order and on any points."""

import functools
from dataclasses import dataclass, replace
from typing import Any

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._codes.ldpc.graph import LAYERED
from sbps_sionna._codes.ldpc.nr import ITERATIONS
from sbps_sionna._codes.ldpc.transport import Transport
from sbps_sionna._links.bit_metric.model import UnshapedTransportModel
from sbps_sionna._links.bit_metric.scheme import BitMetricScheme
from sbps_sionna._links.bit_metric.transport import TransportChain, standard_chain
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.model import Model
from sbps_sionna._shapers.unshaped import Unshaped


@parts.register("nr")
@dataclass(frozen=True, eq=False, kw_only=True)
class NrScheme(BitMetricScheme):
    """It is never shaped. The LDPC and PAS schemes carry the same block when they are."""

    longest, least_order, rank, baseline = validators.MAX_SLOT, 2, 4, "ldpc"

    #: The standard takes it from the MCS's code rate. ``None`` takes it from the true one.
    base_graph: int | None = None
    iterations: int = ITERATIONS

    def _check_fields(self) -> None:
        self._require("transport")
        self._forbid(
            "for NR", "code_bits", "code", "padding", "decoder", "scrambler", "resent_levels"
        )
        self._forbid("for NR, which has its own", "interleaver")
        if self.matcher is not None:
            raise ValueError(f"matcher must be null for NR; got {validators.show(self.matcher)}")
        frozen.assign(self, iterations=validators.iterations(self.iterations))
        if self.base_graph is not None:
            frozen.assign(self, base_graph=validators.integer("base_graph", self.base_graph, 1, 2))

    @functools.cached_property
    def shaper(self) -> Unshaped:
        return Unshaped(self.order, self.symbols)

    def _assemble(self) -> TransportChain:
        transport = Transport.from_field(self.transport, self.n)
        bits, room = transport.bits + transport.crc_bits, self.m * self.symbols
        blocks = self._code_blocks(bits, self.iterations, LAYERED, room, self.base_graph)
        first = standard_chain(self.layout, self._bit_order, self.n, blocks, transport)
        return TransportChain(first, transport, None, self._later_layout())

    def carrying(self, transport: Transport, n: int) -> BitMetricScheme:
        """Its base graph then follows from the true code rate."""
        return replace(self, n=n, transport=transport.to_field(), base_graph=None)

    @classmethod
    def matchers(cls) -> dict[str, Any]:
        return {}

    @classmethod
    def orders(cls, choices: Choices) -> list[int]:
        if choices.transport is None:
            raise ValueError("a link of the scheme 'nr' comes from nr.design_mcs")
        return [2, *validators.ORDERS]

    @classmethod
    def models(
        cls, goal: Goal, order: int, choices: Choices, base_graph: int | None = None
    ) -> list[Model]:
        fields = cls._fields(goal, order, choices)
        make = functools.partial(cls, **fields, matcher=None, base_graph=base_graph)
        return [UnshapedTransportModel(goal, choices.layout(order), make)]
