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
from dataclasses import dataclass, replace

import numpy as np

from sbps_sionna.channels.base import Channel
from sbps_sionna.links.design import LinkDesign, link_of
from sbps_sionna.links.evidence import Received
from sbps_sionna.links.link import chunk_shape
from sbps_sionna.links.rounding import Rounding
from sbps_sionna.sequences import spans
from sbps_sionna.simulation.demappers import OwnDemapper
from sbps_sionna.simulation.engines import Status, engine_for
from sbps_sionna.simulation.harq import Harq, Outcome
from sbps_sionna.simulation.tally import Tally
from sbps_sionna.validators import Bits, Floats


@dataclass(frozen=True)
class Task:
    """All that decides a point's counts. ``purpose`` keeps the designer's streams apart."""

    design: LinkDesign
    snr_db: float
    channel_name: str
    channel: Channel
    qam: bool = False
    engine: str = "native"
    seed: int = 0
    purpose: str = "simulate"
    #: These are no part of the streams' names, so two receivers meet the same noise.
    demapper: OwnDemapper | None = None
    harq: Harq | None = None
    rounding: Rounding | None = None

    @functools.cached_property
    def _key(self) -> str:
        names = self.purpose, self.design.id, self.channel_name, self.engine
        return json.dumps([*names, self.qam, self.seed, f"{self.snr_db:.6f}"])

    def stream(self, chunk: int) -> np.random.Generator:
        """The random stream of a chunk."""
        digest = hashlib.sha256(f"{self._key} {chunk}".encode()).digest()
        return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))

    def _run_chunk(self, chunk: int, part: slice) -> Tally:
        """The whole chunk is sent, so that its noise is the same whichever part is counted."""
        link, rng = link_of(self.design), self.stream(chunk)
        engine = engine_for(self.design, self.engine, self.rounding)
        payload = link.draw(rng, chunk_shape(link.n)[0])
        no = 10 ** (-self.snr_db / 10)

        def channel(x: Floats) -> Received:
            return Received(*self.channel._on_real_symbols(x, no, self.qam, rng))

        if self.harq is not None:
            outcome = self.harq.run(engine, channel, payload, part)
            return count_deliveries(self.design, payload[part], outcome, self.harq.transmissions)
        received = channel(engine.send(payload))
        if self.demapper is None:
            decided, status = engine.receive(received[part])
        else:
            decided, status = engine.decode(self.demapper(received[part]))
        return count_errors(self.design, payload[part], decided, status)

    def run(
        self, start: int, stop: int, deadline: float = np.inf, cancel: threading.Event | None = None
    ) -> Tally:
        """Blocks ``start`` to ``stop``; only the first of them, if time is up or on ``cancel``."""
        size, tally = chunk_shape(self.design.n)[0], Tally()
        for chunk in range(start // size, -(-stop // size)):
            tally += self._run_chunk(
                chunk, slice(max(start - chunk * size, 0), stop - chunk * size)
            )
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
    by_level = _histogram(first, len(starts)) if link_of(design).is_in_level_order else ()
    squares = float(bits @ bits)
    return Tally(len(sent), len(wrong), int(bits.sum()), squares, by_level, 0.0, undetected)


def count_deliveries(design: LinkDesign, sent: Bits, outcome: Outcome, most: int) -> Tally:
    """The same after retransmissions. A block that is never accepted is lost, even if right."""
    tally = count_errors(design, sent, outcome.bits, outcome.accepted.__getitem__)
    is_lost = (sent != outcome.bits).any(axis=1) | ~outcome.accepted
    delivered, lost = (_histogram(outcome.transmissions[r] - 1, most) for r in (~is_lost, is_lost))
    return replace(tally, block_errors=sum(lost), delivered=delivered, lost=lost)
