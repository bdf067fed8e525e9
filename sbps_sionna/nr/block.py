"""One MCS on an allocation, and the links of each family that carry its transport block."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sbps_sionna._base import validators
from sbps_sionna._codes import crc
from sbps_sionna._codes.ldpc.code_block import CodeBlock
from sbps_sionna._codes.ldpc.graph import LAYERED
from sbps_sionna._codes.ldpc.nr import ITERATIONS, base_graph_for
from sbps_sionna._codes.ldpc.transport import Transport
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._designer import search
from sbps_sionna._designer.design import finished
from sbps_sionna._designer.points import GivenPoints
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._designer.request import Request, needed_snr_db, racing
from sbps_sionna._designer.selecting import selecting
from sbps_sionna._links.bit_metric.ldpc import LdpcScheme
from sbps_sionna._links.bit_metric.model import HIGHEST_RATE
from sbps_sionna._links.bit_metric.nr import NrScheme
from sbps_sionna._links.bit_metric.pas import PasScheme
from sbps_sionna._links.design import LinkDesign, scheme_of
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.model import Model
from sbps_sionna._links.scheme import Scheme
from sbps_sionna._links.selection.selection import Selection
from sbps_sionna._theory.optimize import optimize_points
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.mcs import Mcs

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
#: Points that suit a range of SNRs are optimised for a multiple of this, so that rows share them.
POINTS_STEP_DB = 2


@functools.lru_cache(maxsize=256)
def uneven_points(order: int, snr_db: float) -> tuple[float, ...]:
    """The equally likely ones with the most bit-metric rate."""
    return tuple(optimize_points(order, snr_db=snr_db).points.tolist())


class Wishes(NamedTuple):
    """What a caller has fixed of a family's links."""

    order: int | None = None
    matcher: Any = None
    matcher_length: int | None = None
    shaped_bits: int | None = None
    largest_order: int = validators.ORDERS[-1]


@dataclass(frozen=True)
class Block:
    """One MCS on an allocation."""

    allocation: Allocation
    index: int
    mcs: Mcs
    transport: Transport
    #: That of the standard's own link.
    base_graph: int
    #: With it, the links of every family select, NR's own too.
    selection: Selection | None = None
    #: What each link, by its id, has been found to need on each channel.
    _needs: dict[str, list[float]] = field(default_factory=dict, init=False, compare=False)

    @functools.cached_property
    def _singles(self) -> list["Block"]:
        """The same on each channel alone."""
        singles = self.allocation.singles
        return [replace(self, allocation=one) for one in singles] if singles[1:] else [self]

    @functools.cached_property
    def _goal(self) -> Goal:
        """On several channels, each counts from what NR's link needs there."""
        others = [
            (one.allocation.goal.medium, one.standard.snr_db - self.standard.snr_db)
            for one in self._singles[1:]
        ]
        goal = replace(self.allocation.goal, k=self.transport.bits, others=tuple(others))
        if self.selection is None:
            return goal
        return selecting(goal, self.selection, self.mcs.order, None)

    def _code_blocks(self, order: int) -> list[CodeBlock]:
        """Those of the standard's chain on that order."""
        bits, m = self.transport.bits + self.transport.crc_bits, level_count(order)
        graph = self.base_graph if order == self.mcs.order else None
        return self.transport.code_blocks(
            bits, 2 * m, self.allocation.n // 2, ITERATIONS, LAYERED, graph
        )

    def _code_bits(self, order: int) -> int:
        """The block and all its CRCs, in that chain."""
        checks = sum(crc.degree(one.polynomial) for one in self._code_blocks(order))
        return self.transport.bits + self.transport.crc_bits + checks

    @property
    def code_blocks(self) -> tuple[int, int]:
        """How many NR's own link has, and the bits of each with its CRC."""
        count = len(self._code_blocks(self.mcs.order))
        return count, self._code_bits(self.mcs.order) // count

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
        return self._is_plain(scheme_of(design))

    def _is_plain(self, scheme: Scheme) -> bool:
        is_even = isinstance(scheme, NrScheme) and scheme.points is scheme.later_points is None
        return is_even and scheme.order == self.mcs.order

    def _orders(self, least: int, wishes: Wishes) -> list[int]:
        every = [one for one in (2, *validators.ORDERS) if least <= one <= wishes.largest_order]
        roomy = [order for order in every if self._code_rate(order) <= HIGHEST_RATE]
        if wishes.order is None:
            return roomy[:_ORDERS_TRIED]
        return [order for order in roomy if order == validators.order(wishes.order, least=least)]

    def _unshaped(self, order: int, points: tuple[float, ...] | None = None) -> Model:
        graph = self.base_graph if order == self.mcs.order else None
        choices = Choices(points=points, transport=self.transport)
        return NrScheme.models(self._goal, order, choices, graph)[0]

    def _modelled_db(self, model: Model) -> float:
        plans = model.propose(self.transport.bits)
        return plans[0].snr_db if plans else validators.MAX_SNR_DB

    def _non_uniform(self, order: int) -> Iterator[Model]:
        snr_db = self._modelled_db(self._unshaped(order)) - _CODE_GAP_DB
        if not self._goal.others:
            yield self._unshaped(order, uneven_points(order, snr_db))
            return
        for more in (0, POINTS_STEP_DB):  # a channel that fades wants points for a higher SNR
            yield self._unshaped(
                order, uneven_points(order, POINTS_STEP_DB * round(snr_db / POINTS_STEP_DB) + more)
            )

    def _shaped(
        self, family: str, order: int, wishes: Wishes, given: GivenPoints | None = None
    ) -> list[Model]:
        (scheme, usual, longest), n = _SHAPED[family], self._goal.n
        matcher, length = wishes.matcher, wishes.matcher_length
        if length is None and isinstance(matcher, str | type | None) and matcher != "trellis":
            length = -(-n // -(-n // longest))
        choices = Choices(
            matcher or usual,
            matcher_length=length,
            transport=self.transport,
            shaped_bits=wishes.shaped_bits,
        )
        choices = given.added_to(choices, scheme) if given else choices
        if order not in scheme.orders(choices):
            return []
        return Request(self._goal, scheme, order, choices).all_models()

    def models(self, family: str, wishes: Wishes) -> Iterator[Model]:
        """The designer's models of a family's links."""
        if family == STANDARD:
            yield self._unshaped(self.mcs.order)
        elif family == UNIFORM:
            yield from map(self._unshaped, self._orders(2, wishes))
        elif family == NON_UNIFORM:
            for order in self._orders(4, wishes)[:2]:
                yield from self._non_uniform(order)
        else:
            for order in self._orders(4, wishes):
                yield from self._shaped(family, order, wishes)

    def models_on(self, given: GivenPoints, family: str, wishes: Wishes) -> list[Model]:
        """The same on a user's points."""
        order, bits = given.own.order, self.transport.bits + self.transport.crc_bits
        if family in _SHAPED:
            return self._shaped(family, order, wishes, given)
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
            k, is_single = self.transport.bits, not self._goal.others
            if outcome := search.least_snr(race, k) if is_single else race.run(k):
                made = race.scheme(outcome.plan)
                return self.measured(made, outcome.snr_db, is_known=is_single)
        if race.failure is not None:
            raise Refusal(str(race.failure))
        return None

    def measured(self, scheme: Scheme, guess_db: float, is_known: bool = False) -> LinkDesign:
        """The design of a link, with the SNR that it needs on the first channel."""
        goal = self._goal if self.selection else self.allocation.goal
        snr_db = round(guess_db, 3) if is_known else needed_snr_db(goal, scheme, guess_db)
        return finished(scheme, snr_db, goal, self.allocation.singles[0].channel)

    def needs(self, design: LinkDesign) -> list[float]:
        """The SNR that one of its links needs on each channel."""
        if self.is_standard(design):
            return [one.standard.snr_db for one in self._singles]
        if design.id not in self._needs:
            pairs = zip(self._singles[1:], self._goal.others, strict=True)
            self._needs[design.id] = [
                one.measured(scheme_of(design), design.snr_db + offset).snr_db
                for one, (_, offset) in pairs
            ]
        return [design.snr_db, *self._needs[design.id]]

    def worst_gain(self, design: LinkDesign) -> float:
        """Over NR's link, in dB."""
        return min(
            a - b for a, b in zip(self.needs(self.standard), self.needs(design), strict=True)
        )

    def refitted(self, design: LinkDesign) -> Scheme:
        """A link of this MCS from another allocation, on this one; NR's own if it does not fit."""
        scheme: Any = scheme_of(design)
        if not self._is_plain(scheme):
            with contextlib.suppress(ValueError):
                made = scheme.carrying(self.transport, self.allocation.n)
                if made.chain.code_rate <= HIGHEST_RATE:
                    return made
        return self.standard_scheme

    @functools.cached_property
    def standard_scheme(self) -> Scheme:
        """That of NR's own link."""
        fields: dict[str, Any] = {
            "transport": self.transport.to_field(),
            "base_graph": self.base_graph,
        }
        return NrScheme(order=self.mcs.order, n=self.allocation.n, matcher=None, **fields)

    @functools.cached_property
    def standard(self) -> LinkDesign:
        """NR's own link."""
        if self._singles[1:]:
            return self._singles[0].standard
        if (found := self.best(list(self.models(STANDARD, Wishes())))) is None:
            raise Refusal(
                f"NR's link for MCS {self.index} reaches a block error rate of "
                f"{self.allocation.bler:g} at no SNR on "
                f"{self.allocation.goal.medium.channel_name}; take a lower MCS"
            )
        return found


def block_of(
    allocation: Allocation, index: int, mcs: Mcs | None = None, base_graph: int | None = None
) -> Block:
    """That of a row of the allocation's table, or of a row of the user's own."""
    mcs = mcs or allocation.row(index)
    transport = allocation.transport(mcs)
    graph = (
        base_graph_for(transport.bits, float(mcs.code_rate)) if base_graph is None else base_graph
    )
    return Block(
        allocation, int(index), mcs, transport, validators.integer("base_graph", graph, 1, 2)
    )
