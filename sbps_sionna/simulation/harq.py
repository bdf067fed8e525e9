"""Retransmissions: a block is sent again until it passes its checks, or the limit is reached."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna import validators
from sbps_sionna.channels.symbols import LEAST_NO
from sbps_sionna.links.design import LinkDesign, transport_link
from sbps_sionna.links.evidence import Received
from sbps_sionna.links.transport import VERSIONS
from sbps_sionna.simulation.engines import Ends
from sbps_sionna.validators import Bits, Flags, Floats

CHASE, INCREMENTAL = KINDS = "chase", "ir"
MAX_TRANSMISSIONS = len(VERSIONS)


class Outcome(NamedTuple):
    """For each block: the bits last decided, whether they were accepted, and its transmissions."""

    bits: Bits
    accepted: Flags
    transmissions: NDArray[np.intp]


def _averaged(repeats: list[Received]) -> Received:
    """Maximum-ratio combining. Adding logits would count a shaped prior once for each repeat."""
    if not any(isinstance(one.no, np.ndarray) or one.no != repeats[0].no for one in repeats):
        return Received(np.mean([one.y for one in repeats], axis=0), repeats[0].no / len(repeats))
    total, weights = np.zeros((2, *repeats[0].y.shape))
    for one in repeats:
        weight = 1 / np.maximum(one.no, LEAST_NO)
        total += np.where(weight > 0, one.y, 0) * weight
        weights += weight
    with np.errstate(divide="ignore", over="ignore"):
        y, no = total / np.where(weights > 0, weights, 1), 1 / weights
        return Received(y.astype(np.float32), no.astype(np.float32))


@dataclass(frozen=True)
class Harq:
    """A kind of combining, and the most transmissions of a block. Feedback is never lost."""

    kind: str
    transmissions: int

    @property
    def name(self) -> str:
        """As results give it."""
        return f"{self.kind} x{self.transmissions}"

    def run(
        self, ends: Ends, channel: Callable[[Floats], Received], payload: Bits, part: slice
    ) -> Outcome:
        """The blocks ``part`` of a chunk. The channel is given all, so that its noise is fixed."""
        rows, first = np.arange(len(payload))[part], ends.send(payload)
        outcome = Outcome(payload[part].copy(), np.zeros(len(rows), bool), np.zeros_like(rows))
        pending, heard = np.arange(len(rows)), []
        for version in VERSIONS[: self.transmissions]:
            is_new = self.kind == INCREMENTAL and version > 0
            heard.append(channel(ends.send_version(payload, version) if is_new else first))
            own = [one[rows[pending]] for one in heard]
            if is_new:
                bits, status = ends.combine(list(zip(VERSIONS, own, strict=False)))
            else:
                bits, status = ends.receive(_averaged(own) if own[1:] else own[0])
            outcome.bits[pending] = bits
            outcome.accepted[pending] = status(np.arange(len(pending)))
            outcome.transmissions[pending] += 1
            pending = pending[~outcome.accepted[pending]]
            if not len(pending):
                break
        return outcome


def resolve_harq(design: LinkDesign, kind: Any, transmissions: Any, demapper: Any) -> Harq | None:
    """The arguments ``harq`` and ``max_transmissions``."""
    if kind is None:
        if transmissions is not None:
            raise ValueError(
                f"max_transmissions needs harq='chase' or 'ir'; got {transmissions} without"
            )
        return None
    if validators.choice("harq", kind, KINDS) == INCREMENTAL:
        transport_link(design)
    if demapper is not None:
        raise ValueError("harq must be left out beside a demapper, which knows one transmission")
    count = MAX_TRANSMISSIONS if transmissions is None else transmissions
    return Harq(kind, validators.integer("max_transmissions", count, 1, MAX_TRANSMISSIONS))
