"""What the bit-metric schemes share: their constellation, and their systematic code."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._codes.base import Code
from sbps_sionna._codes.guarded import guarded
from sbps_sionna._codes.ldpc import nr
from sbps_sionna._codes.ldpc.code import LdpcCode
from sbps_sionna._codes.ldpc.code_block import CodeBlock
from sbps_sionna._codes.ldpc.graph import DECODERS, FLOODING, LAYERED
from sbps_sionna._codes.ldpc.transport import Transport
from sbps_sionna._constellations.constellation import Constellation, ask_of, title_of
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._links.bit_metric.chain import BitMetricChain
from sbps_sionna._links.bit_metric.frame import Frame, Placement, parity_bits, shaped_frame
from sbps_sionna._links.bit_metric.model import (
    FixedRateModel,
    GivenCodeModel,
    NrCodeModel,
    TransportModel,
)
from sbps_sionna._links.bit_metric.table import table_fields, table_from
from sbps_sionna._links.bit_metric.transport import GOLD, TransportChain, scrambled
from sbps_sionna._links.chain import Chain
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.model import Model, Shape
from sbps_sionna._links.scheme import Scheme
from sbps_sionna._links.selection.chain import unselected
from sbps_sionna._shapers.base import Shaper

ROTATING = "rotating"


def _given_code(code: Any) -> Code:
    if not isinstance(code, Code):
        raise ValueError(
            f"code must be an LdpcCode or an abc.Code for this scheme; got {validators.show(code)}"
        )
    return guarded(code)


@dataclass(frozen=True, eq=False, kw_only=True)
class BitMetricScheme(Scheme):
    """The code is that of 5G NR with ``code_bits`` information bits, or else ``code``."""

    longest, options = validators.MAX_BLOCK, ("decoder",)

    code_bits: int | None = None
    #: The decoder's most rounds. An ``LdpcCode`` has its own, unless this is given.
    iterations: int | None = None
    code: Code | None = None
    #: Information bits of ``code`` that are fixed at 0.
    padding: int | None = None
    #: For an ``LdpcCode``: the levels, from 0, as they take its information bits by falling degree.
    mapping: tuple[int, ...] | None = None
    #: ``"layered"``, or ``None`` for flooding.
    decoder: str | None = None
    #: The NR transport block that it carries, with the standard's CRCs and code blocks.
    transport: dict[str, int] | None = None
    #: ``"gold"`` adds that block's scrambling sequence to a shaped first transmission.
    scrambler: str | None = None
    #: ``"rotating"`` changes the order in which several code words take the slots, round by round.
    interleaver: str | None = None
    #: The equally likely points of its retransmissions, if those have their own.
    later_points: tuple[float, ...] | None = None
    #: If given, retransmissions go on where the first one stopped, after so many of its weakest
    #: levels again. Otherwise they start where the standard's redundancy versions do.
    resent_levels: int | None = None
    #: For ``points`` that are no ASK with Gray labels: each one's label as a number, and its
    #: imaginary part if it has one.
    labels: tuple[int, ...] | None = None
    imaginary: tuple[float, ...] | None = None
    #: Which bit of those labels each level is, from the least reliable to the signs.
    bit_order: tuple[int, ...] | None = None

    def _check_symbols(self, longest: int | None = None) -> None:
        longest = validators.MAX_SLOT if self.transport else self.longest
        if self.labels is None:
            self._forbid("without labels", "imaginary", "bit_order")
            return super()._check_symbols(longest)
        self._require("points", "bit_order")
        own = self.layout
        frozen.assign(self, order=validators.integer("order", self.order, own.order, own.order))
        frozen.assign(self, n=validators.block_length(self.n, longest))
        validators.qam(own.dimension == 2, self.n)
        self._checked_levels("bit_order")

    def _checked_levels(self, name: str) -> tuple[int, ...] | None:
        """A field that puts the levels in an order."""
        if (given := getattr(self, name)) is None:
            return None
        if sorted(levels := validators.integers(name, given, 0, self.m)) != [*range(self.m)]:
            raise ValueError(f"{name} must hold each of 0 to {self.m - 1}; got {given}")
        return levels

    @functools.cached_property
    def layout(self) -> Constellation:
        """The points, equally likely, and their labels."""
        if self.labels is None:
            return Constellation(self.grid)
        return table_from(self.points, self.imaginary, self.labels)

    @property
    def symbols(self) -> int:
        """The points that a block sends."""
        return self.n // self.layout.dimension

    @property
    def _bit_order(self) -> Sequence[int]:
        return self.bit_order or range(self.m)

    @property
    def crc_bits(self) -> int:
        own = unselected(self.chain)
        return own.crc_bits if isinstance(own, TransportChain) else 0

    def family(self) -> tuple[Any, ...]:
        return *super().family(), self.decoder, self.imaginary, self.labels

    def identity(self) -> dict[str, Any]:
        is_tuned = isinstance(self.code, LdpcCode) and self.decoder == LAYERED
        return super().identity() | ({"long_checks": True} if is_tuned else {})

    def remarks(self) -> list[str]:
        return ["transport block"] if self.transport else []

    def _code_words(self, room: int) -> list[Code]:
        """A block's codes, with ``room`` for parity. This checks and cleans their fields."""
        slots = self.m * self.symbols
        decoder = validators.choice("decoder", self.decoder or FLOODING, DECODERS)
        frozen.assign(self, decoder=None if decoder == FLOODING else decoder)
        if self.code is not None:
            return self._given_words(self.code, decoder, slots, room)
        self._require("code_bits", "iterations")
        self._forbid("beside code_bits", "padding", "mapping")
        bits = validators.integer("code_bits", self.code_bits, 1, slots)
        rounds = validators.iterations(self.iterations)
        frozen.assign(self, code_bits=bits, iterations=rounds)
        if self.transport is not None:
            return [*self._code_blocks(bits, rounds, decoder, room)]
        runs = nr.segmentation(bits, slots, rounds, decoder)
        if not runs or sum(code.parity * count for code, count in runs) > room:
            raise ValueError(
                f"code_bits must give a code rate from {nr.MIN_RATE} to {nr.MAX_RATE:.3f} and at "
                f"most {room} parity bits in {slots} label bits; got {bits}"
            )
        return [code for code, count in runs for _ in range(count)]

    def _given_words(self, given: Code, decoder: str, slots: int, room: int) -> list[Code]:
        self._forbid("beside code", "code_bits", "transport")
        code = _given_code(given)
        if isinstance(code, LdpcCode):
            rounds = None if self.iterations is None else validators.iterations(self.iterations)
            frozen.assign(self, iterations=rounds, mapping=self._checked_levels("mapping"))
            code = code.with_decoder(decoder, rounds)
        else:
            own = "decoder", "iterations", "mapping"
            self._forbid(f"beside {parts.title(given)}, which has its own", *own)
        parity = slots // code.n * parity_bits(code)
        if slots % code.n or parity > room:
            raise ValueError(
                f"words of {parts.title(given)} must fill the {slots} label bits, with at most "
                f"{room} parity bits in all; each has {code.n} bits, {parity_bits(code)} of them "
                "parity"
            )
        padding = validators.integer("padding", self.padding or 0, 0, room - parity)
        frozen.assign(self, padding=padding)
        return [code] * (slots // code.n)

    def _code_blocks(
        self, bits: int, rounds: int, decoder: str, room: int, graph: int | None = None
    ) -> list[CodeBlock]:
        """Those of ``transport``, for so many information bits."""
        transport, slots = Transport.from_field(self.transport, self.n), self.m * self.symbols
        frozen.assign(self, transport=transport.to_field())
        self._forbid("beside transport", "unused")
        pairs = self.n // 2
        blocks = transport.code_blocks(bits, slots // pairs, pairs, rounds, decoder, graph)
        if not blocks or sum(block.parity for block in blocks) > room:
            raise ValueError(
                f"the code must have a rate below 1, and at most {room} parity bits in {slots} "
                f"label bits; got {bits} information bits"
            )
        return blocks

    def _frame(self, placement: Placement) -> Frame:
        codes = self._code_words(len(placement.parity_levels) * self.symbols)
        zeros = self.padding or 0, self.unused or 0
        if self.interleaver is not None:
            validators.choice("interleaver", self.interleaver, [ROTATING])
            frozen.assign(self, interleaver=ROTATING if len(codes) > 1 else None)
        order = bool(self.interleaver), self.mapping
        return shaped_frame(self.m, self.symbols, codes, placement, *zeros, *order)

    def _chain(self, frame: Frame, shaper: Shaper, placement: Placement) -> Chain:
        """Inside its transport block's CRC, if it has one."""
        name, own = self.matcher_name, (self.layout, self._bit_order)
        if not self.transport:
            self._forbid("without transport", "scrambler", "later_points", "resent_levels")
            return BitMetricChain(*own, frame, self._whitened(shaper), placement, name)
        transport = Transport(**self.transport)
        if self.scrambler is None:
            shaper = self._whitened(shaper)
        else:
            validators.choice("scrambler", self.scrambler, [GOLD])
            frame, shaper = scrambled(frame, shaper, transport)
        first = BitMetricChain(*own, frame, shaper, placement, name)
        if self.resent_levels is not None:
            frozen.assign(
                self, resent_levels=validators.integer("resent_levels", self.resent_levels, 0, 1)
            )
        return TransportChain(first, transport, name, self._later_layout(), self.resent_levels)

    def _shaping_on(self, n: int) -> tuple[dict[str, Any], int]:
        """The fields of its shaper for ``n`` real symbols, and how many bits that then adds."""
        if self.matcher is not None:
            raise ValueError(f"the matcher {self.matcher_name!r} is for one length, n = {self.n}")
        return {}, 0

    def carrying(self, transport: Transport, n: int) -> "BitMetricScheme":
        """The same points and matcher for another transport block, on ``n`` real symbols."""
        fields, added = self._shaping_on(n)
        fields |= {"interleaver": ROTATING}
        bits = self.code_bits and transport.bits + transport.crc_bits + added
        return replace(self, n=n, transport=transport.to_field(), code_bits=bits, **fields)

    def _later_layout(self) -> Constellation | None:
        """This checks and cleans ``later_points``."""
        if self.later_points is None:
            return None
        self._forbid("beside later_points", "labels")
        if len(points := ask_of(self.later_points)) != self.order:
            raise ValueError(f"later_points must be {self.order} values; got {len(points)}")
        frozen.assign(self, later_points=tuple(points.tolist()))
        return Constellation(points)

    @classmethod
    def with_table(cls, choices: Choices, table: Constellation) -> Choices:
        return replace(choices, table=table)

    @classmethod
    def block_length(cls, order: int | None, choices: Choices) -> int | None:
        """The real symbols of the fewest words of a user's code that fill a whole number."""
        if choices.code is None:
            return None
        if order is None:
            raise ValueError("give the order or n beside a code of your own; both are left out")
        length, m = _given_code(choices.code).n, level_count(order)
        sizes = (count * length // m for count in itertools.count(1) if count * length % m == 0)
        span = choices.table.dimension if choices.table else 1
        return next(span * size for size in sizes if span * size >= validators.MIN_LENGTH)

    @classmethod
    def _fields(
        cls, goal: Goal, order: int, choices: Choices, signs: Sequence[int] = ()
    ) -> dict[str, Any]:
        """Those that all links of a request share. ``signs`` are the label bits that come last."""
        fields = choices.common_fields(order, goal.n)
        fields |= table_fields(choices.table, signs) if choices.table else {}
        return fields | {"transport": choices.transport and choices.transport.to_field()}

    @classmethod
    def _model(
        cls,
        goal: Goal,
        choices: Choices,
        fields: dict[str, Any],
        rows: list[list[Shape]],
        shaped: int,
        spare: Callable[[Shape], int],
    ) -> Model:
        """The model of links that shape ``shaped`` levels, and leave ``spare`` for parity."""
        default = LAYERED if isinstance(choices.code, LdpcCode | None) else None
        order = fields["order"]
        more: dict[str, Any] = {
            "decoder": choices.decoder or default,
            "iterations": choices.iterations or (nr.ITERATIONS if choices.code is None else None),
            "scrambler": choices.transport and GOLD,
            "interleaver": ROTATING,
        }
        make = functools.partial(cls, **fields, **more)
        own = choices.layout(order)
        arguments = goal, own, rows, shaped, spare, make
        if choices.transport is not None:
            return TransportModel(*arguments, transport=choices.transport)
        if choices.code_rate is not None:
            return FixedRateModel(*arguments, code_rate=choices.code_rate)
        if choices.code is None:
            return NrCodeModel(*arguments)
        length, bits = _given_code(choices.code).n, level_count(order) / own.dimension
        if bits * goal.n % length:
            raise ValueError(
                f"words of {parts.title(choices.code)}, {length} bits each, must fill the {bits:g} "
                f"* n label bits of {title_of(own)}, as they do for "
                f"n={cls.block_length(order, choices)}; got n = {goal.n}"
            )
        return GivenCodeModel(*arguments, code=choices.code)
