"""The two ends of a link as the runner uses them, on either engine."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.validators import Bits, Flags, Floats
from sbps_sionna._codes.ldpc.graph import LAYERED
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._links.bit_metric.scheme import BitMetricScheme
from sbps_sionna._links.chain import Chain, Decoded, status
from sbps_sionna._links.design import LinkDesign, chain_of, scheme_of
from sbps_sionna.demappers.evidence import Evidence, Received

#: For the designer: the native engine, with a selection that does not look at its cost.
UNJUDGED = "unjudged"
#: Says of the blocks with the given numbers whether they passed every check.
Status = Callable[[NDArray[np.intp]], Flags]
Decision = tuple[Bits, Status]


class Ends(NamedTuple):
    """From payloads to real symbols, and back from what a receiver knows."""

    send: Callable[[Bits], Floats]
    receive: Callable[[Evidence], Decision]


def decision(chain: Chain, decoded: Decoded) -> Decision:
    """Its status is worked out only for the blocks that it is asked of."""
    return decoded.bits, functools.partial(status, chain, decoded)


def ends_of(design: LinkDesign, engine: str) -> Ends:
    """It refuses a design that the engine cannot run."""
    chain: Any = chain_of(design)
    if engine != "sionna":
        encode = chain.encode_unjudged if engine == UNJUDGED else chain.encode
        return Ends(
            lambda payload: real_symbols(chain.constellation, encode(payload)),
            lambda evidence: decision(chain, chain.decode(evidence)),
        )
    from sbps_sionna.layers.simulated import sionna_link

    send, receiver, decoder = sionna_link(design)

    def receive(evidence: Any) -> Decision:
        is_received = isinstance(evidence, Received)
        bits, ok = receiver(evidence.y, evidence.no) if is_received else decoder(evidence.values)
        return bits, ok.__getitem__

    return Ends(send, receive)


def engine_name(design: LinkDesign, engine: str) -> str:
    """The engine as results give it.

    Counts filed under plain ``"sionna"`` come from flooding, whatever the design's decoder was.
    """
    scheme = scheme_of(design)
    is_layered = isinstance(scheme, BitMetricScheme) and scheme.decoder == LAYERED
    return f"{engine}-{LAYERED}" if engine == "sionna" and is_layered else engine
