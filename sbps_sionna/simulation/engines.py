"""The two ends of a link as the runner uses them, on either engine."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna.codes.ldpc.graph import LAYERED
from sbps_sionna.links.design import LinkDesign, link_of
from sbps_sionna.links.evidence import Evidence, Received
from sbps_sionna.links.link import Decoded, modulate, status
from sbps_sionna.links.native import as_evidence
from sbps_sionna.links.rounding import Rounded, Rounding
from sbps_sionna.validators import Bits, Flags, Floats

#: Says of the blocks with the given numbers whether they passed every check.
Status = Callable[[NDArray[np.intp]], Flags]
Decision = tuple[Bits, Status]


class Ends(NamedTuple):
    """From payloads to real symbols, and back from symbols or from a user's logits."""

    send: Callable[[Bits], Floats]
    receive: Callable[[Received], Decision]
    decode: Callable[[Floats], Decision]
    #: The threads to run it on; ``None`` for one a core.
    threads: int | None
    #: For a transport block: one redundancy version's symbols, and the decision from several.
    send_version: Any = None
    combine: Any = None


def _native(design: LinkDesign, rounding: Rounding | None) -> Ends:
    link: Any = link_of(design)

    def decision(decoded: Decoded) -> Decision:
        return decoded.bits, lambda rows: status(link, decoded, rows)

    def rounded(evidence: Evidence) -> Evidence:
        return Rounded(evidence, rounding) if rounding else evidence

    def read(evidence: Evidence) -> Decision:
        return decision(link.decode(rounded(evidence)))

    return Ends(
        lambda payload: modulate(link, link.encode(payload)),
        read,
        lambda logits: read(as_evidence(link, logits)),
        None,
        lambda payload, version: link.send_version(payload, version),
        lambda received: decision(link.combine([(rv, rounded(one)) for rv, one in received])),
    )


def _sionna(design: LinkDesign) -> Ends:
    from sbps_sionna.layers.simulated import sionna_link

    send, receiver, decoder = sionna_link(design)

    def with_status(bits: Bits, ok: Flags) -> Decision:
        return bits, ok.__getitem__

    return Ends(
        send,
        lambda received: with_status(*receiver(received.y, received.no)),
        lambda logits: with_status(*decoder(logits)),
        threads=1,  # TensorFlow has threads of its own
    )


def engine_name(design: LinkDesign, engine: str) -> str:
    """The engine as results give it.

    Counts filed under plain ``"sionna"`` come from flooding, whatever the design's decoder was.
    """
    is_layered = getattr(design._scheme, "decoder", None) == LAYERED
    return f"{engine}-{LAYERED}" if engine == "sionna" and is_layered else engine


def engine_for(design: LinkDesign, engine: str, rounding: Rounding | None = None) -> Ends:
    """The ends of a design on an engine. Only the native one can round its logits."""
    return _native(design, rounding) if engine == "native" else _sionna(design)
