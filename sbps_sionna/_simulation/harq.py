"""Retransmissions: a block is sent again until it passes its checks, or the limit is reached."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Bits, Flags
from sbps_sionna._links.bit_metric.transport import VERSIONS
from sbps_sionna._links.chain import format_of
from sbps_sionna._links.design import LinkDesign, chain_of, transport_chain
from sbps_sionna._links.medium import Send
from sbps_sionna._simulation.engines import Ends, decision
from sbps_sionna.demappers.base import Demapper
from sbps_sionna.demappers.evidence import Evidence

CHASE, INCREMENTAL = KINDS = "chase", "ir"
MAX_TRANSMISSIONS = len(VERSIONS)


class Delivery(NamedTuple):
    """For each block: the bits last decided, whether they were accepted, and its transmissions."""

    bits: Bits
    accepted: Flags
    transmissions: NDArray[np.intp]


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
        self, design: LinkDesign, ends: Ends, send: Send, gap: int, payload: Bits, part: slice
    ) -> Delivery:
        """The blocks ``part`` of a batch, every ``gap`` slots. All are sent, for the same noise."""
        rows, first, wanted = (
            np.arange(len(payload))[part],
            ends.send(payload),
            format_of(chain_of(design)),
        )
        outcome = Delivery(payload[part].copy(), np.zeros(len(rows), bool), np.zeros_like(rows))
        pending, heard = np.arange(len(rows)), list[Evidence]()
        for count, version in enumerate(VERSIONS[: self.transmissions]):
            if self.kind == INCREMENTAL and version:
                chain = transport_chain(design)
                x, later = chain.send_version(payload, version), format_of(chain.later)
                heard.append(send(x, later, rows[pending], count * gap))
                bits, status = decision(chain, chain.combine([*zip(VERSIONS, heard, strict=False)]))
            else:
                heard.append(send(first, wanted, rows[pending], count * gap))
                combined = (
                    heard[0].with_repeats(heard[1:], wanted.constellation) if count else heard[0]
                )
                bits, status = ends.receive(combined)
            outcome.bits[pending] = bits
            outcome.accepted[pending] = status(np.arange(len(pending)))
            outcome.transmissions[pending] += 1
            left = np.flatnonzero(~outcome.accepted[pending])
            pending, heard = pending[left], [one[left] for one in heard]
            if not len(pending):
                break
        return outcome


def resolve_harq(
    design: LinkDesign, kind: Any, transmissions: Any, demapper: Demapper
) -> Harq | None:
    """The arguments ``harq`` and ``max_transmissions``."""
    if kind is None:
        if transmissions is not None:
            raise ValueError(
                f"max_transmissions needs harq='chase' or 'ir'; got {transmissions} without"
            )
        return None
    if validators.choice("harq", kind, KINDS) == INCREMENTAL:
        chain = transport_chain(design)
        if demapper.has_own_prior and chain.later is not chain.first:
            raise ValueError(
                "harq='ir' sends the later versions of a shaped link unshaped, so the demapper must "
                "take the constellation, as an abc.Demapper does; got one with a prior of its own"
            )
    count = MAX_TRANSMISSIONS if transmissions is None else transmissions
    return Harq(kind, validators.integer("max_transmissions", count, 1, MAX_TRANSMISSIONS))
