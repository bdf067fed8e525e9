"""The redundancy versions of a transport block, for HARQ loops of your own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._base import validators
from sbps_sionna._base.jit.threads import map_blocks
from sbps_sionna._base.validators import Bits, Flags, Floats
from sbps_sionna._links.chain import status
from sbps_sionna._links.design import LinkDesign, transport_chain
from sbps_sionna.channels.symbols import checked_symbols, pair_up
from sbps_sionna.demappers.evidence import Received


def retransmit(design: LinkDesign, bits: ArrayLike, rv: int) -> np.ndarray:
    """The QAM symbols of a redundancy version.

    Version 0 is what :func:`~sbps_sionna.transmit` sends. The others are mostly parity, so a
    shaped link sends them on equally likely points, which may be uneven. Each has mean power 1.

    Args:
        design: A link from :func:`design_mcs`.
        bits: Transport blocks, ``(..., k)``.
        rv: The redundancy version, from 0 to 3.

    Returns:
        complex64 ``(..., n/2)``.

    >>> from sbps_sionna import nr
    >>> retransmit(nr.design_mcs(4, 1, shaped=False), [0] * 152, rv=2).shape
    (132,)
    """
    chain, version = transport_chain(design), validators.integer("rv", rv, 0, 3)
    checked = validators.bits("bits", bits, chain.k)
    return pair_up(map_blocks(lambda rows: chain.send_version(rows, version), checked))


def combine(
    design: LinkDesign, received: Mapping[int, tuple[ArrayLike, ArrayLike]]
) -> tuple[Bits, Flags]:
    """Decode transport blocks from several redundancy versions.

    Args:
        design: A link from :func:`design_mcs`.
        received: For each version, the pair ``(y, no)`` as :func:`~sbps_sionna.receive` takes it.
            Average repeats of one version first, weighted by 1/no.

    Returns:
        The bits ``(..., k)``, and whether each block passed its CRCs.

    >>> from sbps_sionna import nr
    >>> design, bits = nr.design_mcs(4, 1, shaped=False), [1] * 152
    >>> decided, ok = combine(design, {rv: (retransmit(design, bits, rv), 0.1) for rv in (0, 2)})
    >>> int(decided.sum()), bool(ok)
    (152, True)
    """
    chain = transport_chain(design)
    pairs = received.values() if isinstance(received, Mapping) else ()
    if not pairs or not all(isinstance(one, tuple | list) and len(one) == 2 for one in pairs):
        raise ValueError(
            f"received must map redundancy versions to (y, no); got {validators.show(received)}"
        )
    versions, arrays = [validators.integer("each rv", rv, 0, 3) for rv in received], []
    for y, no in pairs:
        symbols, noise = checked_symbols(y, no, chain.n)
        arrays += [symbols, np.broadcast_to(np.float32(noise), symbols.shape)]
    if len(shapes := {array.shape[:-1] for array in arrays}) > 1:
        raise ValueError(f"every y must hold the same blocks; got batches of {sorted(shapes)}")

    def read(*rows: Floats) -> Any:
        evidence = map(Received, rows[::2], rows[1::2])
        decoded = chain.combine(list(zip(versions, evidence, strict=True)))
        return np.column_stack([decoded.bits, status(chain, decoded, slice(None))])

    rows = map_blocks(read, *arrays)
    return rows[..., :-1].copy(), rows[..., -1].astype(bool)
