"""``trace``: a payload's way through a link."""

import os

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna import validators
from sbps_sionna.channels.symbols import observation
from sbps_sionna.links.design import LinkDesign, payload_link
from sbps_sionna.links.evidence import Evidence, Received
from sbps_sionna.links.link import Link, modulate, status
from sbps_sionna.links.rounding import Rounded, Rounding, resolve_rounding
from sbps_sionna.tracing import files
from sbps_sionna.tracing.chains import trace_logits, trace_sender
from sbps_sionna.tracing.record import Record


def _trace_receiver(
    link: Link, y: ArrayLike, no: ArrayLike, rounding: Rounding | None, record: Record
) -> None:
    symbols, noise = observation(y, no, link.n)
    if symbols.shape[:-1] != record.batch:
        raise ValueError(
            f"y must have the batch axes of bits, {record.batch}; got {symbols.shape[:-1]}"
        )
    rows = np.ascontiguousarray(symbols).reshape(-1, link.n)
    if isinstance(noise, np.ndarray):
        noise = np.ascontiguousarray(noise).reshape(rows.shape)
        record.stages(no=noise)
    else:
        record.tables(no=noise)
    record.stages(received=rows)
    evidence: Evidence = Received(rows, noise)
    evidence = Rounded(evidence, rounding) if rounding else evidence
    decoded = link.decode(evidence)
    trace_logits(link, evidence, decoded, record)
    record.stages(decided=decoded.bits, ok=status(link, decoded, slice(None)))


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
    link = payload_link(design)
    checked, rounding = (
        validators.bits("bits", bits, link.k),
        resolve_rounding(logit_bits, logit_step),
    )
    if y is None and (no is not None or rounding):
        raise ValueError("no and logit_bits are for the receiver; got one of them without y")
    if not checked.size:
        raise ValueError(f"bits must hold at least one block; got shape {checked.shape}")
    path = None if out is None else files.checked_target(out)

    payload, record, own = (
        checked.reshape(-1, link.k),
        Record(checked.shape[:-1]),
        link.constellation,
    )
    record.stages(payload=payload)
    trace_sender(link, payload, record)
    numbers = link.encode(payload)
    record.stages(labels=own.labels[numbers], points=2 * numbers.astype(np.int16) + 1 - own.order)
    record.stages(symbols=modulate(link, numbers))
    record.under("constellation").tables(points=own.points, pmf=own.pmf, labels=own.labels)
    if y is not None:
        _trace_receiver(
            link, y, 10 ** (-design.snr_db / 10) if no is None else no, rounding, record
        )
    if path is not None:
        files.write(record.arrays, path)
    return record.arrays
