"""The resources that a transport block is sent on, and the links of each family that fill them."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from sbps_sionna._base import frozen, validators
from sbps_sionna._codes import crc
from sbps_sionna._codes.ldpc.graph import LAYERED
from sbps_sionna._codes.ldpc.nr import ITERATIONS, base_graph_for
from sbps_sionna._codes.ldpc.transport import MAX_LAYERS, Transport
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._designer import search
from sbps_sionna._designer.design import MAX_BLER, MIN_BLER, finished
from sbps_sionna._designer.points import GivenPoints
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._designer.request import Request, racing
from sbps_sionna._links.bit_metric.ldpc import LdpcScheme
from sbps_sionna._links.bit_metric.model import HIGHEST_RATE
from sbps_sionna._links.bit_metric.nr import NrScheme
from sbps_sionna._links.bit_metric.pas import PasScheme
from sbps_sionna._links.design import LinkDesign, scheme_of
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.media import resolve_medium
from sbps_sionna._links.model import Model
from sbps_sionna._theory.optimize import optimize_points
from sbps_sionna.nr.mcs import Mcs, mcs_table, transport_block_size

STANDARD, UNIFORM, NON_UNIFORM, SIGN_BIT, PAS = FAMILIES = (
    "nr", "uniform", "non-uniform", "sign-bit", "pas",
)  # fmt: skip
#: Each shaped family's scheme, its usual matcher, and that matcher's longest word. A longer word
#: would save under 0.03 dB, and its tables or its arithmetic would grow as the square.
_SHAPED: dict[str, tuple[Any, str, int]] = {
    SIGN_BIT: (LdpcScheme, "switch", 2048),
    PAS: (PasScheme, "ess", 600),
}
# So many orders are tried, from the least that holds the block. Larger ones only lose.
_ORDERS_TRIED = 3
# A shaped link that its model puts so far behind NR's is not simulated.
_HOPELESS_DB = 0.2
# Points are optimised for this much less SNR than the model needs, which allows for the code.
_CODE_GAP_DB = 0.5
_MAX_PRBS, _MAX_ELEMENTS = 275, 168


@dataclass(frozen=True)
class Allocation:
    """The arguments that all MCS of one carrier share, checked."""

    prbs: int
    table: int
    data_res: int
    layers: int
    bler: float
    channel: Any
    n_rnti: int = 1
    n_id: int = 1
    demapper: Any = None

    def __post_init__(self) -> None:
        mcs_table(self.table)
        frozen.assign(
            self,
            prbs=validators.integer("prbs", self.prbs, 1, _MAX_PRBS),
            table=int(self.table),
            data_res=validators.integer("data_res", self.data_res, 1, _MAX_ELEMENTS),
            layers=validators.integer("layers", self.layers, 1, MAX_LAYERS),
            bler=validators.number("bler", self.bler, MIN_BLER, MAX_BLER),
            channel="awgn" if self.channel is None else self.channel,
        )
        least = validators.MIN_LENGTH // 2
        validators.integer("prbs * data_res * layers", self.n // 2, least)

    @property
    def n(self) -> int:
        """Real symbols in a block."""
        return 2 * self.prbs * self.data_res * self.layers

    @functools.cached_property
    def goal(self) -> Goal:
        """What every link on it is designed for, but for its size."""
        medium = resolve_medium(self.n, True, self.channel, self.demapper)
        return Goal(None, None, self.n, self.bler, 1, medium)

    def block(self, index: int, base_graph: int | None = None) -> "Block":
        """The transport block of an MCS."""
        rows = mcs_table(self.table)
        mcs = rows[validators.integer(f"mcs, in table {self.table},", index, 0, len(rows) - 1)]
        bits = transport_block_size(mcs, self.prbs, self.data_res, self.layers)
        graph = base_graph_for(bits, float(mcs.code_rate)) if base_graph is None else base_graph
        transport = Transport(bits, self.layers, self.n_rnti, self.n_id)
        return Block(
            self, int(index), mcs, transport, validators.integer("base_graph", graph, 1, 2)
        )


@dataclass(frozen=True)
class Block:
    """One MCS on an allocation."""

    allocation: Allocation
    index: int
    mcs: Mcs
    transport: Transport
    #: That of the standard's own link.
    base_graph: int

    @functools.cached_property
    def _goal(self) -> Goal:
        return replace(self.allocation.goal, k=self.transport.bits)

    def _code_bits(self, order: int) -> int:
        """The block and all its CRCs, in the standard's chain on that order."""
        bits, m = self.transport.bits + self.transport.crc_bits, level_count(order)
        graph = self.base_graph if order == self.mcs.order else None
        blocks = self.transport.code_blocks(
            bits, 2 * m, self.allocation.n // 2, ITERATIONS, LAYERED, graph
        )
        return bits + sum(crc.degree(one.polynomial) for one in blocks)

    def _code_rate(self, order: int) -> float:
        """The effective one of TS 38.214, 5.1.3."""
        return self._code_bits(order) / (self.allocation.n * level_count(order))

    def checked(self) -> "Block":
        """Itself, unless a receiver may skip NR's link: no gain over that would be real."""
        order = self.mcs.order
        if (rate := self._code_rate(order)) > HIGHEST_RATE:
            raise Refusal(
                f"MCS {self.index} must have a code rate of at most {HIGHEST_RATE}, above which TS "
                f"38.214 lets a receiver skip the block; got {rate:.4g}, as it puts "
                f"{self._code_bits(order)} bits, its CRC included, into "
                f"{self.allocation.n * level_count(order)}. Take a lower MCS, or another number of "
                "resource elements"
            )
        return self

    def is_standard(self, design: LinkDesign) -> bool:
        """Whether a design for this block is NR's own link."""
        is_plain = isinstance(scheme_of(design), NrScheme) and scheme_of(design).points is None
        return is_plain and design.order == self.mcs.order

    def _orders(self, least: int, given: int | None) -> list[int]:
        every = [order for order in (2, *validators.ORDERS) if order >= least]
        roomy = [order for order in every if self._code_rate(order) <= HIGHEST_RATE]
        if given is None:
            return roomy[:_ORDERS_TRIED]
        return [order for order in roomy if order == validators.order(given, least=least)]

    def _unshaped(self, order: int, points: tuple[float, ...] | None = None) -> Model:
        graph = self.base_graph if order == self.mcs.order else None
        choices = Choices(points=points, transport=self.transport)
        return NrScheme.models(self._goal, order, choices, graph)[0]

    def _modelled_db(self, model: Model) -> float:
        plans = model.propose(self.transport.bits)
        return plans[0].snr_db if plans else validators.MAX_SNR_DB

    def _non_uniform(self, order: int) -> Model:
        snr_db = self._modelled_db(self._unshaped(order)) - _CODE_GAP_DB
        return self._unshaped(order, tuple(optimize_points(order, snr_db=snr_db).points.tolist()))

    def _shaped(
        self,
        family: str,
        order: int,
        matcher: Any,
        length: int | None,
        given: GivenPoints | None = None,
    ) -> list[Model]:
        scheme, usual, longest = _SHAPED[family]
        n = self.allocation.n
        if length is None and isinstance(matcher, str | type | None) and matcher != "trellis":
            length = -(-n // -(-n // longest))
        choices = Choices(matcher or usual, matcher_length=length, transport=self.transport)
        choices = given.added_to(choices, scheme) if given else choices
        if order not in scheme.orders(choices):
            return []
        return Request(self._goal, scheme, order, choices).all_models()

    def models(
        self, family: str, order: int | None = None, matcher: Any = None, length: int | None = None
    ) -> Iterator[Model]:
        """The designer's models of a family's links."""
        if family == STANDARD:
            yield self._unshaped(self.mcs.order)
        elif family == UNIFORM:
            yield from map(self._unshaped, self._orders(2, order))
        elif family == NON_UNIFORM:
            yield from map(self._non_uniform, self._orders(4, order)[:2])
        else:
            for one in self._orders(4, order):
                yield from self._shaped(family, one, matcher, length)

    def models_on(
        self, given: GivenPoints, family: str, matcher: Any, length: int | None
    ) -> list[Model]:
        """The same on a user's points."""
        order, bits = given.own.order, self.transport.bits + self.transport.crc_bits
        if family in _SHAPED:
            return self._shaped(family, order, matcher, length, given)
        choices = Choices(points=given.grid, transport=self.transport)
        choices = choices if given.grid else NrScheme.with_table(choices, given.own)
        slots = self.allocation.n * level_count(order) / given.own.dimension
        return NrScheme.models(self._goal, order, choices) if bits <= HIGHEST_RATE * slots else []

    def hopeful(self, models: list[Model]) -> list[Model]:
        """Those that may beat the standard's link."""
        own = self._modelled_db(self._unshaped(self.mcs.order))
        ceiling = own + _HOPELESS_DB * self._goal.doubt
        return [model for model in models if model.propose(self.transport.bits, ceiling)]

    def best(self, models: list[Model]) -> LinkDesign | None:
        """The link that needs the least SNR, measured on fresh noise; ``None`` if none exists."""
        with racing(self._goal, models) as race:
            if outcome := search.least_snr(race, self.transport.bits):
                made, channel = race.scheme(outcome.plan), self.allocation.channel
                return finished(made, round(outcome.snr_db, 3), self._goal, channel)
        if race.failure is not None:
            raise Refusal(str(race.failure))
        return None

    @functools.cached_property
    def standard(self) -> LinkDesign:
        """NR's own link."""
        if (found := self.best(list(self.models(STANDARD)))) is None:
            raise Refusal(
                f"NR's link for MCS {self.index} reaches a block error rate of "
                f"{self.allocation.bler:g} at no SNR on "
                f"{self.allocation.goal.medium.channel_name}; take a lower MCS"
            )
        return found
