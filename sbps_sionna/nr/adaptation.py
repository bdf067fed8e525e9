"""Link adaptation: the rank and the MCS follow a delayed report, corrected by an outer loop.

A row is taken to decode if the reported SINRs leave its bits no more doubt than its threshold on
AWGN does. The outer loop adds one offset to all SINRs. It lowers that after a wrong first
transmission, and raises it after a right one, so that they balance at an error rate of 0.1.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._codes.ldpc.code_block import VERSIONS
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._links.bit_metric.transport import TransportChain
from sbps_sionna._links.chain import format_of
from sbps_sionna._links.medium import Medium
from sbps_sionna._theory.information import bit_equivocations
from sbps_sionna.demappers.evidence import Evidence
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.courses import Course, Courses
from sbps_sionna.nr.table import McsTable, block_in, rows_of

#: A *drop* is one user, who sends new blocks for so many slots. The first drop is not counted.
DROP_SLOTS, FEWEST_DROPS = 32, 12
# The outer loop's step down. It settles in that first drop, with larger steps and no delay.
_FIRST_SLOTS = 64
_FIRST_STEP_DB, _STEP_DB = 0.5, 0.125
_TARGET = 0.1
_GRID_DB = np.arange(-20.0, 50.1, 0.5)


def throughput_of(drops: Sequence[Mapping[str, float]]) -> tuple[float, float, Floats]:
    """Bits a slot, the half width of their 95% interval, and each drop's without its drift's part.

    Drops differ mostly by their channels and by bursts of errors, which the outer loop pays back.
    A drop's lead and its drift measure these two, and are zero on average. So the bits and the
    slots are regressed on them, and read at zero: they are control variates.
    """
    bits, slots, leads, drifts = (
        np.array([drop[key] for drop in drops], float) for key in ("bits", "slots", "lead", "drift")
    )
    is_long = len(drops) >= FEWEST_DROPS
    controls = [one * (is_long and np.ptp(one) > 1e-9) for one in (leads, drifts)]
    terms = np.column_stack([np.ones(len(drops)), *controls])
    fit, freedom = np.linalg.pinv(terms), len(drops) - np.linalg.matrix_rank(terms)
    ratio = fit[0] @ bits / (length := fit[0] @ slots)
    excess = (bits - ratio * slots) / length
    _, by_lead, by_drift = slopes = fit @ excess
    residue = np.sum((excess - terms @ slopes) ** 2) / freedom
    # A lead counts standard errors of the mean capacity, so its slope is the error from that mean.
    error = stdtrit(freedom, 0.975) * math.sqrt(residue * (fit[0] @ fit[0]) + by_lead**2)
    return float(ratio), float(error), ratio + excess - by_drift * drifts


@functools.lru_cache(maxsize=256)
def _doubts(own: Constellation) -> Floats:
    """The equivocation of a label's bits, on the grid."""
    return np.array([bit_equivocations(own, snr).sum() for snr in _GRID_DB])


class Choice(NamedTuple):
    """What is sent in a slot."""

    bits: int
    rank: int
    mcs: int


class _Links:
    """A table's rows on each rank."""

    def __init__(self, table: McsTable, allocation: Allocation, ranks: list[int]) -> None:
        self._table, rows = table, rows_of(table)
        self._doubts = np.array([_doubts(row.design.constellation) for row in rows.values()])
        pairs = zip(rows.values(), self._doubts, strict=True)
        self._limits = np.array([np.interp(row.awgn_db, _GRID_DB, own) for row, own in pairs])
        self._blocks, self._bits = {}, {rank: np.zeros(len(rows), int) for rank in ranks}
        for rank in ranks:
            own = replace(allocation, layers=rank, channel=None, demapper=None)
            for place, mcs in enumerate(table):
                buffer = allocation.transport(rows[mcs].mcs).buffer  # sized for the highest rank
                sized = replace(own, limited_buffer=buffer or False)
                try:
                    self._blocks[rank, mcs] = block_in(table, mcs, sized).checked()
                except Refusal:
                    continue
                self._bits[rank][place] = self._blocks[rank, mcs].transport.bits
        if not self._blocks:
            raise Refusal("no row of the table can be decoded on this allocation")
        every = [Choice(block.transport.bits, *key) for key, block in self._blocks.items()]
        self.least, self.most = min(every), max(every)
        self.chain = functools.lru_cache(maxsize=24)(self._chain)

    def _chain(self, rank: int, mcs: int) -> Any:
        return self._blocks[rank, mcs].refitted(self._table[mcs]).chain

    def choose(self, course: Course, slot: int, offset_db: float) -> Choice:
        """The most bits that are expected to decode; of equals, on the fewest layers."""
        best, numbers = self.least, list(self._table)
        for rank, sizes in self._bits.items():
            sinrs, shares = course.report(rank, slot)
            places = np.interp(sinrs + offset_db, _GRID_DB, np.arange(len(_GRID_DB)))
            below = places.astype(int).clip(0, len(_GRID_DB) - 2)
            doubts = self._doubts[:, below] * (below + 1 - places) + self._doubts[:, below + 1] * (
                places - below
            )
            bits = sizes * (doubts @ shares <= self._limits)
            if bits.max() > best.bits:
                best = Choice(int(bits.max()), rank, numbers[bits.argmax()])
        return best


@dataclass
class _Process:
    """A block on its way."""

    choice: Choice
    chain: TransportChain
    payload: Bits
    heard: list[Evidence] = field(default_factory=list)

    def attempt(self, course: Course, slot: int, is_incremental: bool) -> tuple[bool, bool]:
        """Send it once more. Says whether it passed its CRCs, and whether it was right."""
        chain, version = self.chain, VERSIONS[len(self.heard)] * is_incremental
        wanted = format_of(chain.later if version else chain)
        self.heard.append(
            course.send(self.choice.rank, slot, chain.send_version(self.payload, version), wanted)
        )
        if is_incremental or len(self.heard) == 1:
            decoded = chain.combine([*zip(VERSIONS, self.heard, strict=False)])
        else:
            decoded = chain.decode(self.heard[0].with_repeats(self.heard[1:], wanted.constellation))
        return bool(decoded.codes_ok[0]), np.array_equal(decoded.bits, self.payload)


@dataclass
class Drop:
    """What one user sent. The last four count first transmissions."""

    #: How far the capacity of its channel lies above the mean, in standard errors of that mean.
    lead: float = 0.0
    #: How far it moved the outer loop's offset, in dB.
    drift: float = 0.0
    slots: int = 0
    bits: int = 0
    blocks: int = 0
    errors: int = 0
    ranks: int = 0
    rows: int = 0


@dataclass(frozen=True)
class Study:
    """All that decides a point of link adaptation, but for its table and its SNR."""

    allocation: Allocation
    medium: Medium
    harq: str | None
    seed: int
    precision: float
    max_slots: int

    def _drop(
        self, links: _Links, courses: Courses, number: int, offset_db: float
    ) -> tuple[Drop, float]:
        """Its last retransmissions run on past its end. It also gives the loop's new offset."""
        rng = np.random.default_rng([self.seed, number, 1])
        course, drop = courses.draw(number, rng), Drop()
        length = DROP_SLOTS if number else _FIRST_SLOTS
        step, delay = (_STEP_DB, courses.round_trip) if number else (_FIRST_STEP_DB, 1)
        due, corrections = dict[int, _Process](), dict[int, float]()
        for slot in itertools.count():
            offset_db += corrections.pop(slot, 0)
            if slot >= length and not due:
                break
            if (process := due.pop(slot, None)) is None:
                if slot >= length:
                    continue
                choice = links.choose(course, slot, offset_db)
                chain = links.chain(choice.rank, choice.mcs)
                process = _Process(choice, chain, chain.draw(rng, 1))
            passed, is_right = process.attempt(course, slot, self.harq == "ir")
            drop.slots += 1
            drop.bits += process.choice.bits * (passed and is_right)
            if len(process.heard) == 1:
                drop.blocks += 1
                drop.errors += not (passed and is_right)
                drop.ranks, drop.rows = drop.ranks + choice.rank, drop.rows + choice.mcs
                # At an end of the table the loop stands still, or it would run away.
                if choice.bits != (links.most if passed else links.least).bits:
                    steps = _TARGET / (1 - _TARGET) if passed else -1
                    corrections[slot + delay] = step * steps
                    drop.drift += step * steps
            if not passed and self.harq and len(process.heard) < len(VERSIONS):
                due[slot + courses.round_trip] = process
        return drop, offset_db + sum(corrections.values())

    def run(self, table: McsTable, snr_db: float) -> list[dict[str, float]]:
        """Drops, until the throughput is precise enough or the slots are used up."""
        courses = Courses(self.medium, self.allocation.layers, snr_db, self.seed)
        links, drops = _Links(table, self.allocation, courses.ranks), list[dict[str, float]]()
        # Capacities spread by about a tenth, so their mean takes a sixth of the allowed variance.
        users = max(round(min(0.25 / max(self.precision, 1e-3) ** 2, self.max_slots / 8)), 16)
        offset_db = self._drop(links, courses, 0, 0.0)[1]
        while len(drops) < 2 or not self._is_enough(drops):
            drop, offset_db = self._drop(links, courses, number := len(drops) + 1, offset_db)
            drop.lead = courses.lead(number, users, DROP_SLOTS)
            drops.append(vars(drop))
        return drops

    def _is_enough(self, drops: list[dict[str, float]]) -> bool:
        mean, error, _ = throughput_of(drops)
        is_precise = len(drops) >= FEWEST_DROPS and error <= self.precision * mean
        return is_precise or len(drops) * DROP_SLOTS >= self.max_slots
