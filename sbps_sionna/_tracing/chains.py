"""The stages of each chain's transmitter, and the logits of its receiver."""

import functools
from typing import Any

import numpy as np

from sbps_sionna._base.sequences import scrambler_bits
from sbps_sionna._base.validators import Bits
from sbps_sionna._codes import crc
from sbps_sionna._codes.polar.precoder import input_bits
from sbps_sionna._constellations.constellation import is_ask
from sbps_sionna._links.bit_metric.chain import BitMetricChain
from sbps_sionna._links.bit_metric.transport import TransportChain
from sbps_sionna._links.chain import Chain, Decoded
from sbps_sionna._links.multilevel.chain import MultilevelChain
from sbps_sionna._links.multilevel.joint_list import JointList
from sbps_sionna._links.multilevel.long_list import PrecodedList
from sbps_sionna._links.multilevel.multistage import Multistage
from sbps_sionna._links.selection.chain import SelectedChain
from sbps_sionna._tracing.codes import trace_code
from sbps_sionna._tracing.record import Record
from sbps_sionna._tracing.shapers import trace_shaper
from sbps_sionna.demappers.evidence import Evidence
from sbps_sionna.demappers.levels import LevelDemapper


@functools.singledispatch
def trace_sender(chain: Any, payload: Bits, record: Record) -> None:
    """What lies between a payload and its labels, for a chain or the codes of its levels."""


@trace_sender.register
def _multistage(chain: Multistage, payload: Bits, record: Record) -> None:
    for level, (code, span) in enumerate(zip(chain.codes, chain.spans, strict=True), 1):
        trace_code(code, payload[:, span], record.under(f"level{level}"))


@trace_sender.register
def _joint(chain: JointList, payload: Bits, record: Record) -> None:
    bits = chain.with_crc(payload)
    record.stages(crc=bits[:, payload.shape[1] :])
    _multistage(chain.successive, bits, record)


@trace_sender.register
def _precoded(chain: PrecodedList, payload: Bits, record: Record) -> None:
    _multistage(chain.successive, payload, record)
    record.tables(precoder=chain.precoder.words)
    inputs = input_bits(chain.precoder, payload)
    for level, word in enumerate(chain.encode(payload)):
        record.under(f"level{level + 1}").stages(input=inputs[:, level], word=word)


@trace_sender.register
def _multilevel(chain: MultilevelChain, payload: Bits, record: Record) -> None:
    bits = payload[:, : chain.lower_k]
    trace_sender(chain.codes, bits, record)
    record.tables(scrambler=scrambler_bits(chain.n, chain.coded_levels).T)
    trace_shaper(chain.shaper, chain.encode_lower(bits), payload[:, chain.shaped_span], record)


@trace_sender.register
def _bit_metric(chain: BitMetricChain, payload: Bits, record: Record) -> None:
    frame = chain.frame
    record.tables(payload_slots=frame.plain, padding_slots=frame.padding)
    record.tables(scrambler=frame.scrambling.T)
    if not is_ask(chain.points):
        record.tables(constellation_bit_order=chain.bit_order)
    slots = np.zeros((len(payload), frame.size), np.uint8)
    slots[:, frame.plain] = np.delete(payload, chain.shaped_span, axis=1)
    lower = chain.placement.steering[chain.labels_of(slots)]
    trace_shaper(chain.shaper, lower, payload[:, chain.shaped_span], record)
    runs = [rows.reshape(len(payload), -1, rows.shape[1]) for rows in chain.information(payload)]
    pairs = zip(frame.segments, (bits for run in runs for bits in run.swapaxes(0, 1)), strict=True)
    for i, (segment, bits) in enumerate(pairs, 1):
        word = record.under(f"code{i}")
        trace_code(segment.code, bits, word)
        word.tables(bit_slots=segment.information, word_slots=segment.sent)


@trace_sender.register
def _transport(chain: TransportChain, payload: Bits, record: Record) -> None:
    bits = crc.attach(payload, chain.transport.polynomial)
    record.stages(crc=bits[:, chain.k :])
    _bit_metric(chain.first, bits, record)


@trace_sender.register
def _selected(chain: SelectedChain, payload: Bits, record: Record) -> None:
    trace_sender(chain.inner, payload, record)
    own, points, n = record.under("selection"), chain.inner.encode(payload), chain.inner.n
    costs, (places, is_negated) = chain.costs(points), chain.stretches.rearrangements(n)
    own.stages(input=chain.constellation.labels[points], costs=costs, index=costs.argmin(axis=2))
    own.tables(words=chain.words, places=places, negated=is_negated)


def trace_logits(chain: Chain, evidence: Evidence, decoded: Decoded, record: Record) -> None:
    """Each label bit's logit: in a multilevel chain, given the bits that were decided below it."""
    if isinstance(chain, SelectedChain):
        record.under("selection").stages(decided_index=chain.heard_index(evidence))
        evidence = chain.restored(evidence)
        chain = chain.inner
    demapper = LevelDemapper(chain.constellation, chain.multistage)
    if isinstance(chain, MultilevelChain):
        points = decoded.lower
        if chain.shaper.shaped_levels:
            points = chain.point_table[decoded.lower, decoded.choices]
        levels = range(len(chain.levels))
        logits = [evidence.logits(demapper, level, points & 2**level - 1) for level in levels]
        record.stages(decided_labels=chain.constellation.labels[points])
    else:
        logits = list(evidence.each_level(demapper))
    record.stages(logits=np.stack(logits, axis=-1))
