"""A link's boundaries on NumPy arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._base import validators
from sbps_sionna._base.jit.threads import map_blocks
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._links.chain import Chain, format_of, status
from sbps_sionna._links.design import LinkDesign, payload_chain
from sbps_sionna.channels.symbols import checked_symbols, pair_up
from sbps_sionna.demappers.evidence import Evidence, Received
from sbps_sionna.demappers.shapes import from_logits, logit_kind

#: A function of some blocks' evidence that gives a row for each.
Reader = Callable[[Evidence], Bits]


def encode(design: LinkDesign, bits: ArrayLike) -> Bits:
    """Encode and shape a payload into bit labels: a link's transmitter up to the mapper.

    Args:
        design: The link, from :func:`design_link`.
        bits: The payload, ``(..., k)``.

    Returns:
        uint8 ``(..., n, m)``, with m = log2(M). Each symbol has its point's row of
        ``design.constellation.labels``. With M complex points, it is ``(..., n/2, m)``.

    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> sbps.encode(design, [0] * 100).shape
    (64, 3)
    """
    chain = payload_chain(design)
    points = map_blocks(chain.encode, validators.bits("bits", bits, chain.k))
    return chain.constellation.labels[points]


def uses_qam(design: LinkDesign, qam: bool | None) -> bool:
    """The argument ``qam``, checked. Left out, it is the design's."""
    return validators.qam(design.qam if qam is None else qam, design.n)


def transmit(design: LinkDesign, bits: ArrayLike, qam: bool | None = None) -> np.ndarray:
    """Encode, shape and map a payload: a link's whole transmitter, on NumPy arrays.

    Args:
        design: The link, from :func:`design_link`.
        bits: The payload, ``(..., k)``.
        qam: Pair neighbouring symbols as the real and the imaginary part of one; as in the design
            if left out.

    Returns:
        Symbols of mean power 1, float32 ``(..., n)``, or with ``qam`` complex64 ``(..., n/2)``.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> x = sbps.transmit(design, np.random.default_rng(0).integers(0, 2, (500, 100)), qam=True)
    >>> x.shape, round(float(np.mean(abs(x) ** 2)), 1)
    ((500, 32), 1.0)
    """
    chain = payload_chain(design)
    qam, given = uses_qam(design, qam), np.asarray(bits)
    validators.last_axis("bits", given.shape, chain.k)

    def send(rows: np.ndarray) -> Floats:  # checked piece by piece, while it is in the cache
        points = chain.encode(validators.bits("bits", rows, chain.k))
        return real_symbols(chain.constellation, points)

    x = map_blocks(send, given)
    return pair_up(x) if qam else x


def read_symbols(chain: Chain, read: Reader, y: ArrayLike, no: ArrayLike) -> Bits:
    """Check received symbols, and read them on all cores."""
    symbols, noise = checked_symbols(y, no, chain.n)
    if isinstance(noise, np.ndarray):
        return map_blocks(lambda *rows: read(Received(*rows)), symbols, noise)
    return map_blocks(lambda rows: read(Received(rows, noise)), symbols)


def read_logits(chain: Chain, read: Reader, logits: ArrayLike) -> Bits:
    """Check a user's logits, and read them on all cores."""
    values = validators.logits(logits)
    wanted, tail = format_of(chain), values.shape[-2:]
    logit_kind(wanted, values.shape)
    flat = values.reshape(*values.shape[:-2], tail[0] * tail[1])
    return map_blocks(lambda rows: read(from_logits(wanted, rows.reshape(len(rows), *tail))), flat)


def payload_reader(chain: Chain, with_status: bool) -> Reader:
    """Decodes, and ``with_status`` adds a last column that is 1 where every check passed."""

    def read(evidence: Evidence) -> Bits:
        decoded = chain.decode(evidence)
        if not with_status:
            return decoded.bits
        return np.column_stack([decoded.bits, status(chain, decoded, slice(None))])

    return read


def _split(rows: Bits, with_status: bool) -> Any:
    return (rows[..., :-1].copy(), rows[..., -1].astype(bool)) if with_status else rows


def decode(design: LinkDesign, logits: ArrayLike, return_status: bool = False) -> Any:
    """Recover the payload from logits of your own: a link's receiver from the demapper on.

    Args:
        design: The link, from :func:`design_link`.
        logits: With the prior already in them, and infinite if you like; one of

            - ``(..., n, M)``: the log posterior of each point, up to a constant;
            - ``(..., n/2, M^2)``: the same for the QAM points of ``constellation.to_sionna()``;
            - ``(..., n, m)``: ln(P(1)/P(0)) of each label bit, for ``"ldpc"``, ``"pas"`` and NR.

            With M complex points, the first and the last have n/2 rows.
        return_status: Also say whether each block passed every check that the link has.

    Returns:
        Bits, uint8 ``(..., k)``; with ``return_status``, the pair of them and one bool a block.

    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> y, own = transmit(design, [1] * 100), design.constellation
    >>> bits, ok = decode(design, np.log(own.pmf) - (y[:, None] - own.points) ** 2 / 0.02, True)
    >>> int(bits.sum()), bool(ok)
    (100, True)
    """
    chain, wanted = payload_chain(design), validators.flag("return_status", return_status)
    return _split(read_logits(chain, payload_reader(chain, wanted), logits), wanted)


def receive(design: LinkDesign, y: ArrayLike, no: ArrayLike, return_status: bool = False) -> Any:
    """Demap, decode and deshape received symbols: a link's whole receiver, on NumPy arrays.

    Args:
        design: The link, from :func:`design_link`.
        y: Real symbols ``(..., n)``, or complex ones ``(..., n/2)``, at the transmitter's scale.
        no: The noise variance 1/SNR: a scalar, one value a block or one a symbol. Infinity
            erases a symbol.
        return_status: Also say whether each block passed every check that the link has.

    Returns:
        Bits, uint8 ``(..., k)``; with ``return_status``, the pair of them and one bool a block.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> y = sbps.transmit(design, [1, 0] * 50) + np.random.default_rng(0).normal(0, 0.1, 64)
    >>> bits, ok = sbps.receive(design, y, no=0.01, return_status=True)
    >>> bits.tolist() == [1, 0] * 50, bool(ok)
    (True, True)
    """
    chain, wanted = payload_chain(design), validators.flag("return_status", return_status)
    return _split(read_symbols(chain, payload_reader(chain, wanted), y, no), wanted)
