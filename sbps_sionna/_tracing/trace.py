"""``trace``: a payload's way through a link."""

import os

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._base import validators
from sbps_sionna._constellations.constellation import is_ask, real_symbols
from sbps_sionna._links.chain import Chain, format_of, status
from sbps_sionna._links.design import LinkDesign, payload_chain
from sbps_sionna._links.medium import Medium
from sbps_sionna._tracing import files
from sbps_sionna._tracing.chains import trace_logits, trace_sender
from sbps_sionna._tracing.record import Record
from sbps_sionna.channels.observation import Observation
from sbps_sionna.channels.symbols import checked_symbols
from sbps_sionna.demappers.base import Demapper
from sbps_sionna.demappers.gaussian import Gaussian
from sbps_sionna.demappers.rounding import rounded


def _trace_receiver(
    chain: Chain, y: ArrayLike, no: ArrayLike, demapper: Demapper, record: Record
) -> None:
    symbols, noise = checked_symbols(y, no, chain.n)
    if symbols.shape[:-1] != record.batch:
        raise ValueError(
            f"y must have the batch axes of bits, {record.batch}; got {symbols.shape[:-1]}"
        )
    rows = np.ascontiguousarray(symbols).reshape(-1, chain.n)
    if isinstance(noise, np.ndarray):
        noise = np.ascontiguousarray(noise).reshape(rows.shape)
        record.stages(no=noise)
    else:
        record.tables(no=noise)
    record.stages(received=rows)
    evidence = Medium(chain.n, demapper=demapper).evidence(
        Observation(rows, noise), format_of(chain)
    )
    decoded = chain.decode(evidence)
    trace_logits(chain, evidence, decoded, record)
    record.stages(decided=decoded.bits, ok=status(chain, decoded, slice(None)))


def trace(
    design: LinkDesign,
    bits: ArrayLike,
    y: ArrayLike | None = None,
    no: ArrayLike | None = None,
    *,
    logit_bits: int | None = None,
    logit_step: float | None = None,
    out: str | os.PathLike[str] | None = None,
) -> dict[str, np.ndarray]:
    """Every stage of a link for some payloads, with its tables: golden vectors for hardware.

    The manual's :doc:`specification </specification>` defines each array.

    Args:
        design: The link.
        bits: The payload, ``(..., k)``.
        y: Received symbols for those blocks, as for :func:`receive`. With them the receiver's
            stages are there too.
        no: Their noise variance; that of the design's SNR if left out.
        logit_bits: Round the logits, as in :func:`simulate`.
        logit_step: Their step, as in :func:`simulate`.
        out: Also write the arrays: to a ``.npz``, ``.mat`` or ``.txt`` file, or else into a folder,
            as one text file each.

    Returns:
        Arrays by name, in the order of the chain. A stage has the batch axes of ``bits``, and a
        table has none. Symbols are real, also where they are sent in pairs.

    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> stages = trace(design, [1] * 100)
    >>> stages["labels"].shape, int(stages["matcher_words"].sum())
    ((64, 3), 13)
    """
    chain = payload_chain(design)
    checked = validators.bits("bits", bits, chain.k)
    demapper = rounded(Gaussian(), logit_bits, logit_step)
    if y is None and (no is not None or logit_bits is not None):
        raise ValueError("no and logit_bits are for the receiver; got one of them without y")
    if not checked.size:
        raise ValueError(f"bits must hold at least one block; got shape {checked.shape}")
    path = None if out is None else files.checked_target(out)

    payload = checked.reshape(-1, chain.k)
    record = Record(checked.shape[:-1])
    own = chain.constellation
    record.stages(payload=payload)
    trace_sender(chain, payload, record)
    numbers = chain.encode(payload)
    names = 2 * numbers.astype(np.int16) + 1 - own.order if is_ask(own) else numbers
    record.stages(labels=own.labels[numbers], points=names)
    record.stages(symbols=real_symbols(chain.constellation, numbers))
    places = (
        own.points if own.dimension == 1 else np.column_stack([own.points.real, own.points.imag])
    )
    record.under("constellation").tables(points=places, pmf=own.pmf, labels=own.labels)
    if y is not None:
        _trace_receiver(
            chain, y, 10 ** (-design.snr_db / 10) if no is None else no, demapper, record
        )
    if path is not None:
        files.write(record.arrays, path)
    return record.arrays
