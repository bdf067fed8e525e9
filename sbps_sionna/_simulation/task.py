"""One point of a curve, and how any range of its blocks is simulated.

The blocks of a point are numbered, and come in chunks of a fixed size. A chunk's random stream
is named by the point and the chunk's number alone. So block 1000 is the same block on any
worker and in any run, and a range of numbers says exactly which noise it has counted. Stored
results depend on that naming.
"""

import hashlib
import itertools
import json
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sbps_sionna._base import guards, validators
from sbps_sionna._base.jit.threads import reuse_freed_arrays
from sbps_sionna._base.sequences import spans
from sbps_sionna._base.validators import Bits
from sbps_sionna._codes.ldpc.code_block import VERSIONS
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._files.results.tally import Tally
from sbps_sionna._links.chain import format_of
from sbps_sionna._links.design import LinkDesign, chain_of, transport_chain
from sbps_sionna._links.medium import Medium, Send, side_by_side
from sbps_sionna._simulation.bit_errors import (
    errors_after_decoder,
    errors_before_decoder,
    wrong_rows,
)
from sbps_sionna._simulation.engines import Status, decision, ends_of
from sbps_sionna.channels.probes import chunk_blocks
from sbps_sionna.demappers.evidence import Evidence
from sbps_sionna.demappers.gaussian import Gaussian

_DESIGN_SYMBOLS = 2**20
_JOINT_SYMBOLS = 2**20


class Harq(NamedTuple):
    """A block is sent until it passes its checks, at most so many times. Feedback is never lost."""

    kind: str
    transmissions: int


def harq_of(design: LinkDesign, medium: Medium, kind: str | None, most: int | None) -> Harq | None:
    """The arguments ``harq`` and ``max_transmissions``."""
    if kind is None:
        if most is not None:
            raise ValueError(f"max_transmissions needs harq='chase' or 'ir'; got {most} without")
        return None
    if validators.choice("harq", kind, ("chase", "ir")) == "ir":
        chain = transport_chain(design)
        if medium.demapper.has_own_prior and chain.later is not chain.first:
            raise ValueError(
                "harq='ir' sends the later versions of a shaped link unshaped, so the demapper "
                "must take the constellation, as an abc.Demapper does; got one with its own prior"
            )
    most = len(VERSIONS) if most is None else most
    return Harq(kind, validators.integer("max_transmissions", most, 1, len(VERSIONS)))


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

    def stream(self, first: int, blocks: int) -> np.random.Generator:
        """The random stream of so many blocks from the ``first`` on."""
        names = self.purpose, self.design.id, self.medium.channel_name, self.engine
        point = json.dumps([*names, self.medium.qam, self.seed, f"{self.snr_db:.6f}"])
        is_usual = blocks == chunk_blocks(self.design.n)
        piece = first // blocks if is_usual else f"{blocks} from {first}"
        digest = hashlib.sha256(f"{point} {piece}".encode()).digest()
        return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """The first block and the size of each piece that holds some of those blocks.

        A channel that may be slow gets the first chunk in growing pieces, so that a short run
        sends little more than it counts.
        """
        size, first = self.medium.chunk, 0
        if self.purpose == "design":  # no file depends on its streams, so its pieces stay small
            size = min(size, max(_DESIGN_SYMBOLS // self.design.n, 1))
        if self.purpose == "simulate" and not self.medium.is_standard:
            while first < min(size, stop):
                blocks = min(max(first // 48, 1) * 16, size - first)
                if first + blocks > start:
                    yield first, blocks
                first += blocks
        if first < stop:
            yield from ((at, size) for at in range(max(start - start % size, first), stop, size))

    def run(
        self, start: int, stop: int, deadline: float = np.inf, cancel: threading.Event | None = None
    ) -> Tally:
        """Blocks ``start`` to ``stop``; only the first of them, if time is up or on ``cancel``."""
        reuse_freed_arrays()
        tally, pieces = Tally(), self._pieces(start, stop)
        while group := list(itertools.islice(pieces, self.together)):
            first = group[0][0]
            tally += self._run_pieces(group, slice(max(start - first, 0), stop - first))
            if time.time() > deadline or (cancel and cancel.is_set()):
                break
        return tally

    @property
    def together(self) -> int:
        """The pieces that go through the link at once. That spares Python's share of the time."""
        is_plain = self.medium.is_standard and type(self.medium.demapper) is Gaussian
        if self.harq or self.engine != "native" or not is_plain:
            return 1
        return max(_JOINT_SYMBOLS // (self.medium.chunk * self.design.n), 1)

    def _run_pieces(self, pieces: list[tuple[int, int]], part: slice) -> Tally:
        """Whole pieces are sent, so that their noise is the same whichever part is counted."""
        chain, ends = chain_of(self.design), ends_of(self.design, self.engine)
        rngs, sizes = [self.stream(*one) for one in pieces], [blocks for _, blocks in pieces]
        payload = np.concatenate(list(map(chain.draw, rngs, sizes)))
        sends = [self.medium.follow(10 ** (-self.snr_db / 10), rng) for rng in rngs]
        send = sends[0] if len(sends) == 1 else side_by_side(sends, sizes)
        if self.harq:
            return self._deliver(self.harq, send, payload, part)
        if self.engine != "native" or self.purpose != "simulate":
            bits, status = ends.receive(send(ends.send(payload), format_of(chain), part, 0))
            return self._count(payload[part], bits, status, wrong_rows(payload[part], bits))
        points = chain.encode(payload)
        evidence = send(real_symbols(chain.constellation, points), format_of(chain), part, 0)
        payload, points, decoded = payload[part], points[part], chain.decode(evidence)
        rows = wrong_rows(payload, decoded.bits)
        before = errors_before_decoder(chain, points, evidence, pieces[0][0] + part.start)
        after = errors_after_decoder(chain, payload, points, decoded, rows)
        tally = self._count(payload, *decision(chain, decoded), rows)
        return replace(tally, around_decoder=(*before, *after))

    def _deliver(self, harq: Harq, send: Send, payload: Bits, part: slice) -> Tally:
        """With retransmissions. A block that is never accepted is lost, even if it is right."""
        ends, wanted = ends_of(self.design, self.engine), format_of(chain_of(self.design))
        gap = guards.size(self.medium.channel, "round_trip_slots", 1)
        first, rows, sent = ends.send(payload), np.arange(len(payload))[part], payload[part]
        decided, accepted, repeats = sent.copy(), np.zeros(len(rows), bool), np.zeros_like(rows)
        pending, heard = np.arange(len(rows)), list[Evidence]()
        for count, version in enumerate(VERSIONS[: harq.transmissions]):
            if harq.kind == "ir" and version:
                chain = transport_chain(self.design)
                x, later = chain.send_version(payload, version), format_of(chain.later)
                heard.append(send(x, later, rows[pending], count * gap))
                bits, status = decision(chain, chain.combine([*zip(VERSIONS, heard, strict=False)]))
            else:
                heard.append(send(first, wanted, rows[pending], count * gap))
                both = heard[0].with_repeats(heard[1:], wanted.constellation) if count else heard[0]
                bits, status = ends.receive(both)
            decided[pending], repeats[pending] = bits, count
            accepted[pending] = status(np.arange(len(pending)))
            left = np.flatnonzero(~accepted[pending])
            pending, heard = pending[left], [one[left] for one in heard]
            if not len(pending):
                break
        is_lost = (sent != decided).any(axis=1) | ~accepted
        delivered, lost = (_histogram(repeats[r], harq.transmissions) for r in (~is_lost, is_lost))
        tally = self._count(sent, decided, accepted.__getitem__, wrong_rows(sent, decided))
        return replace(tally, block_errors=sum(lost), delivered=delivered, lost=lost)

    def _count(self, sent: Bits, decided: Bits, status: Status, rows: np.ndarray) -> Tally:
        """``rows`` are wrong. Columns past k, the ideal sources' choices, are the last level's."""
        chain, wrong = chain_of(self.design), sent[rows] != decided[rows]
        undetected = int(np.count_nonzero(status(rows)))
        starts = [span.start for span in spans([level.k for level in chain.levels])]
        first = np.searchsorted(starts, wrong.argmax(axis=1), side="right") - 1
        bits = np.count_nonzero(wrong[:, : chain.k], axis=1)
        by_level = _histogram(first, len(starts)) if chain.is_in_level_order else ()
        squares = float(bits @ bits)
        return Tally(len(sent), len(wrong), int(bits.sum()), squares, by_level, 0.0, undetected)


def _histogram(values: np.ndarray, size: int) -> tuple[int, ...]:
    return tuple(np.bincount(values, minlength=size).tolist())
