"""One point of a curve, and how any range of its blocks is simulated.

The blocks of a point are numbered, and come in chunks of a fixed size. A chunk's random stream
is named by the point and the chunk's number alone. So block 1000 is the same block on any
worker and in any run, and a range of numbers says exactly which noise it has counted. Stored
results depend on that naming.
"""

import functools
import hashlib
import json
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sbps_sionna._base import guards
from sbps_sionna._base.sequences import spans
from sbps_sionna._base.validators import Bits
from sbps_sionna._files.results.tally import Tally
from sbps_sionna._links.chain import format_of
from sbps_sionna._links.design import LinkDesign, chain_of
from sbps_sionna._links.medium import Medium
from sbps_sionna._simulation.engines import Status, ends_of
from sbps_sionna._simulation.harq import Delivery, Harq
from sbps_sionna.channels.probes import chunk_blocks


@dataclass(frozen=True)
class Task:
    """All that decides a point's counts. ``purpose`` keeps the designer's streams apart."""

    design: LinkDesign
    snr_db: float
    medium: Medium
    engine: str = "native"
    seed: int = 0
    purpose: str = "simulate"
    #: Like the demapper it is no part of the streams' names, so two receivers meet the same noise.
    harq: Harq | None = None

    @functools.cached_property
    def _key(self) -> str:
        names = self.purpose, self.design.id, self.medium.channel_name, self.engine
        return json.dumps([*names, self.medium.qam, self.seed, f"{self.snr_db:.6f}"])

    def stream(self, first: int, blocks: int) -> np.random.Generator:
        """The random stream of so many blocks from the ``first`` on."""
        is_usual = blocks == chunk_blocks(self.design.n)
        name = first // blocks if is_usual else f"{blocks} from {first}"
        digest = hashlib.sha256(f"{self._key} {name}".encode()).digest()
        return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """The first block and the size of each piece that holds some of those blocks.

        A channel that may be slow gets the first chunk in growing pieces, so that a short run
        sends little more than it counts.
        """
        size, first = self.medium.chunk, 0
        if self.purpose == "simulate" and not self.medium.is_standard:
            while first < min(size, stop):
                blocks = min(max(first // 48, 1) * 16, size - first)
                if first + blocks > start:
                    yield first, blocks
                first += blocks
        if first < stop:
            yield from ((at, size) for at in range(max(start - start % size, first), stop, size))

    def _run_piece(self, first: int, blocks: int, part: slice) -> Tally:
        """The whole piece is sent, so that its noise is the same whichever part is counted."""
        design, rng = self.design, self.stream(first, blocks)
        chain, ends = chain_of(design), ends_of(design, self.engine)
        payload, send = chain.draw(rng, blocks), self.medium.follow(10 ** (-self.snr_db / 10), rng)
        if self.harq is None:
            evidence = send(ends.send(payload), format_of(chain), part, 0)
            return count_errors(design, payload[part], *ends.receive(evidence))
        gap = guards.size(self.medium.channel, "round_trip_slots", 1)
        delivery = self.harq.run(design, ends, send, gap, payload, part)
        return count_deliveries(design, payload[part], delivery, self.harq.transmissions)

    def run(
        self, start: int, stop: int, deadline: float = np.inf, cancel: threading.Event | None = None
    ) -> Tally:
        """Blocks ``start`` to ``stop``; only the first of them, if time is up or on ``cancel``."""
        tally = Tally()
        for first, blocks in self._pieces(start, stop):
            tally += self._run_piece(first, blocks, slice(max(start - first, 0), stop - first))
            if time.time() > deadline or (cancel and cancel.is_set()):
                break
        return tally


def _histogram(values: np.ndarray, size: int) -> tuple[int, ...]:
    return tuple(np.bincount(values, minlength=size).tolist())


def count_errors(design: LinkDesign, sent: Bits, decided: Bits, status: Status) -> Tally:
    """Compare payloads. Columns past k, the ideal sources' choices, belong to the last level."""
    wrong = sent != decided
    rows = np.flatnonzero(wrong.any(axis=1))
    wrong, undetected = wrong[rows], int(np.count_nonzero(status(rows)))
    starts = [span.start for span in spans([level.k for level in design.levels])]
    first = np.searchsorted(starts, wrong.argmax(axis=1), side="right") - 1
    bits = np.count_nonzero(wrong[:, : design.k], axis=1)
    by_level = _histogram(first, len(starts)) if chain_of(design).is_in_level_order else ()
    squares = float(bits @ bits)
    return Tally(len(sent), len(wrong), int(bits.sum()), squares, by_level, 0.0, undetected)


def count_deliveries(design: LinkDesign, sent: Bits, outcome: Delivery, most: int) -> Tally:
    """The same after retransmissions. A block that is never accepted is lost, even if right."""
    tally = count_errors(design, sent, outcome.bits, outcome.accepted.__getitem__)
    is_lost = (sent != outcome.bits).any(axis=1) | ~outcome.accepted
    delivered, lost = (_histogram(outcome.transmissions[r] - 1, most) for r in (~is_lost, is_lost))
    return replace(tally, block_errors=sum(lost), delivered=delivered, lost=lost)
