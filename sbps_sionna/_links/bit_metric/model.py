"""Trades the sharpness of the shaping against the rate of a systematic code.

The model asks the code's redundancy to cover the bits' equivocation, with a gap in dB. How that
gap depends on the code rate is left to simulation, which compares the shapes.
"""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from scipy.special import ndtri

from sbps_sionna._base.validators import Floats
from sbps_sionna._codes import crc
from sbps_sionna._codes.base import Code
from sbps_sionna._codes.guarded import guarded
from sbps_sionna._codes.ldpc import nr
from sbps_sionna._codes.ldpc.code_block import CodeBlock
from sbps_sionna._codes.ldpc.graph import LAYERED
from sbps_sionna._codes.ldpc.transport import Transport
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._links.bit_metric.frame import parity_bits
from sbps_sionna._links.bit_metric.mapping import best_mapping
from sbps_sionna._links.goal import Goal
from sbps_sionna._links.model import Infeasible, Model, Plan, Profile, Shape
from sbps_sionna._links.scheme import Scheme
from sbps_sionna._shapers.unshaped import Unshaped
from sbps_sionna._theory.information import bit_equivocations

# The gap is this, plus this over the root of a code word's symbols for each standard deviation
# of its error rate. They are only where the search starts: near what the 5G code needs at 16-ASK.
_LONG_GAP_DB, _SHORT_GAP_DB = 0.35, 7.0
# A padding bit sits on the least reliable level, and removes about this much equivocation.
_PADDING_WORTH = 0.4
#: A receiver need not decode a first transmission above this code rate (TS 38.214, 5.1.3).
HIGHEST_RATE = 0.95


class BitMetricModel(Model):
    """The matcher writes ``shaped`` levels, and ``spare(shape)`` levels may hold parity."""

    # Whether a matcher that has more bits than estimated may leave those unused.
    _may_leave_bits = True

    def __init__(
        self,
        goal: Goal,
        layout: Constellation,
        rows: list[list[Shape]],
        shaped: int,
        spare: Callable[[Shape], int],
        make: Callable[..., Scheme],
    ) -> None:
        super().__init__(goal, layout.points, rows)
        self._layout, self._symbols = layout, goal.n // layout.dimension
        self._slots, self._shaped = self.m * self._symbols, shaped * self._symbols
        self._spare, self._make = spare, make

    def _room(self, shape: Shape) -> int:
        return self._spare(shape) * self._symbols

    @property
    def _code_words(self) -> float:
        """About how many a block has; of the 5G code, unless a subclass knows better."""
        return max(0.8 * self._slots / nr.MAX_K, 1)

    @abstractmethod
    def _code_fields(self, shape: Shape, plain: int) -> dict[str, Any] | None:
        """The code for a link with ``plain`` payload bits beside its matcher's, if one exists."""

    def _gap_for(self, code_words: float) -> float:
        bler, symbols = self.goal.bler / code_words, self.goal.n / code_words
        return _LONG_GAP_DB - _SHORT_GAP_DB * ndtri(bler) / math.sqrt(symbols)

    @functools.cached_property
    def _gap_db(self) -> float:
        return self._gap_for(self._code_words)

    def _figures(self, pmf: Floats, snr_db: float) -> Floats:
        return bit_equivocations(self._layout.with_pmf(pmf), snr_db).sum(keepdims=True)

    def carries(self, shape: Shape, k: int) -> bool:
        return k > 0 and self._code_fields(shape, k - shape.k) is not None

    def model_bits(self, shape: Shape, snr_db: float) -> float:
        equivocation = self.profile(shape)(snr_db - self._gap_db)[0]
        return self._slots - self._symbols * equivocation - self._shaped + shape.k

    def build(self, plan: Plan) -> Scheme:
        fields = plan.shape.fields()
        excess = fields.pop("k", plan.shape.k) - plan.shape.k
        code = self._code_fields(plan.shape, plan.k - plan.shape.k - excess)
        if code is None and excess > 0 and self._may_leave_bits:
            code, fields["unused"] = self._code_fields(plan.shape, plan.k - plan.shape.k), excess
        if code is None:
            raise Infeasible(f"no code fits k = {plan.k} beside this matcher")
        return self._make(**fields, **code)


@functools.lru_cache(maxsize=2**14)
def _fits(bits: int, slots: int, room: int) -> bool:
    runs = nr.segmentation(bits, slots)
    return bool(runs) and sum(code.parity * count for code, count in runs) <= room


@functools.lru_cache(maxsize=256)
def _code_range(slots: int, room: int) -> tuple[int, int]:
    """The unsent bits jump with the size, so not every size in between need fit."""
    sizes = range(max(int(slots * nr.MIN_RATE), slots - room), int(slots * nr.MAX_RATE) + 2)
    fewest = next((bits for bits in sizes if _fits(bits, slots, room)), None)
    if fewest is None:
        return 1, 0
    return fewest, next(bits for bits in reversed(sizes) if _fits(bits, slots, room))


class NrCodeModel(BitMetricModel):
    """The 5G code takes whatever rate the shape leaves it."""

    def _code_fields(self, shape: Shape, plain: int) -> dict[str, Any] | None:
        bits = plain + self._shaped
        if not _fits(bits, self._slots, self._room(shape)):
            return None
        return {"code_bits": bits}

    def _cut(self, bits: int) -> tuple[int, int]:
        """How many code words hold the code's bits, and how many bits their own CRCs add."""
        return sum(count for _, count in nr.segmentation(bits, self._slots)), 0

    def _suffices(self, shape: Shape, k: int) -> Callable[[float], bool]:
        """A sharper shape gives the code more bits, and a second code word costs up to 0.3 dB."""
        code_words, crc_bits = self._cut(k - shape.k + self._shaped)
        more_db = self._gap_for(code_words) - self._gap_db
        return lambda snr_db: self.model_bits(shape, snr_db - more_db) >= k + crc_bits

    def bit_range(self, shape: Shape) -> tuple[int, int]:
        fewest, most = _code_range(self._slots, self._room(shape))
        return max(fewest + shape.k - self._shaped, 1), most + shape.k - self._shaped


def spare_levels(code_rate: float, m: int, symbols: int) -> int:
    """How many of ``m`` levels the parity of the 5G code takes at that rate."""
    bits = round(code_rate * m * symbols)
    spare = next((one for one in range(1, m + 1) if _fits(bits, m * symbols, one * symbols)), None)
    if spare is None:
        raise ValueError(
            f"code_rate must be from {nr.MIN_RATE} to {nr.MAX_RATE:.3f}, and give a 5G code of "
            f"{m * symbols} bits; got {code_rate:.4g}"
        )
    return spare


class FixedRateModel(BitMetricModel):
    """The 5G code at one rate, so that each shape has one size."""

    def __init__(self, *arguments: Any, code_rate: float) -> None:
        super().__init__(*arguments)
        self._bits = round(code_rate * self._slots)
        needed = spare_levels(code_rate, self.m, self._symbols)
        if needed > (most := max(map(self._spare, self.shapes()))):
            raise ValueError(
                f"code_rate must be above {1 - most / self.m:.3g}, for its parity to fit beside "
                f"the shaped bits of {self.order} points; got {code_rate:.4g}"
            )

    def _code_fields(self, shape: Shape, plain: int) -> dict[str, Any] | None:
        fits = plain + self._shaped == self._bits and _fits(
            self._bits, self._slots, self._room(shape)
        )
        return {"code_bits": self._bits} if fits else None

    def bit_range(self, shape: Shape) -> tuple[int, int]:
        k = self._bits - self._shaped + shape.k
        return (k, k) if self.carries(shape, k) else (1, 0)


class TransportModel(NrCodeModel):
    """The same for the one size of a transport block, with its CRCs and in its code blocks."""

    _may_leave_bits = False

    def __init__(self, *arguments: Any, transport: Transport) -> None:
        super().__init__(*arguments)
        self._transport = transport

    def _code_blocks(self, bits: int) -> list[CodeBlock]:
        pairs, transport = self.goal.n // 2, self._transport
        return transport.code_blocks(bits, self._slots // pairs, pairs, nr.ITERATIONS, LAYERED)

    def _cut(self, bits: int) -> tuple[int, int]:
        blocks = self._code_blocks(bits + self._transport.crc_bits)
        return len(blocks), sum(crc.degree(block.polynomial) for block in blocks)

    def _code_fields(self, shape: Shape, plain: int) -> dict[str, Any] | None:
        transport, bits = self._transport, plain + self._transport.crc_bits + self._shaped
        if not 0 < bits <= HIGHEST_RATE * self._slots:
            return None
        blocks = self._code_blocks(bits)
        hides_crc = sum(block.unsent for block in blocks) >= transport.crc_bits
        if not hides_crc or sum(block.parity for block in blocks) > self._room(shape):
            return None
        return {"code_bits": bits}


class UnshapedTransportModel(BitMetricModel):
    """One link, which ``make`` gives: a transport block on equally likely points."""

    def __init__(self, goal: Goal, layout: Constellation, make: Callable[[], Scheme]) -> None:
        shape = Shape(0, None, Unshaped(layout.order, goal.n).sent_pmf, dict)
        super().__init__(goal, layout, [[shape]], 0, lambda _: 0, make)

    def _code_fields(self, shape: Shape, plain: int) -> dict[str, Any]:
        return {}

    def bit_range(self, shape: Shape) -> tuple[int, int]:
        return 1, self._slots


class GivenCodeModel(BitMetricModel):
    """A user's code. Padding takes up the bits that are not wanted."""

    def __init__(self, *arguments: Any, code: Code) -> None:
        super().__init__(*arguments)
        self._code, count = code, self._slots // code.n
        self._plain = count * code.k - self._shaped
        self._parity = count * parity_bits(guarded(code))

    @property
    def _code_words(self) -> float:
        return self._slots / self._code.n

    def _most_padding(self, shape: Shape) -> int:
        return self._room(shape) - self._parity

    def _code_fields(self, shape: Shape, plain: int) -> dict[str, Any] | None:
        padding = self._plain - plain
        fits = 0 <= padding <= self._most_padding(shape)
        return {"code": self._code, "padding": padding} if fits else None

    def build(self, plan: Plan) -> Scheme:
        scheme: Any = super().build(plan)
        own, levels = self._layout.with_pmf(plan.shape.pmf()), scheme.bit_order or range(self.m)
        doubts = Profile(lambda snr_db: bit_equivocations(own, snr_db)[[*levels]], self.goal.fades)
        mapping = best_mapping(scheme.chain.frame, doubts, plan.snr_db)
        return replace(scheme, mapping=mapping) if mapping else scheme

    def bit_range(self, shape: Shape) -> tuple[int, int]:
        most = self._plain + shape.k
        return max(most - self._most_padding(shape), 1), most

    def model_bits(self, shape: Shape, snr_db: float) -> float:
        most = self._plain + shape.k
        return most - max(most - super().model_bits(shape, snr_db), 0) / _PADDING_WORTH
