"""The bit-metric chain on Sionna's LDPC blocks."""

import functools

import numpy as np
import tensorflow as tf
from sionna.phy.fec.ldpc import LDPC5GEncoder

from sbps_sionna.codes.base import Code
from sbps_sionna.codes.ldpc.graph import GraphCode
from sbps_sionna.codes.ldpc.nr import NrLdpcCode
from sbps_sionna.jit.threads import map_blocks
from sbps_sionna.layers import tensors
from sbps_sionna.layers.ops.engine import Engine, Unsupported
from sbps_sionna.layers.ops.evidence import Evidence
from sbps_sionna.layers.ops.ldpc_decoder import belief_propagation
from sbps_sionna.layers.ops.matching import MAX_TABLE_BYTES
from sbps_sionna.layers.ops.shaping import shaper_ops, with_status_column
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.bit_metric import BitMetricLink
from sbps_sionna.links.demapper import LIMIT, candidates

# The whole link compiles up to this length for any p, even where one step needs a large table.
_XLA_SYMBOLS, _LARGEST_TABLE = 2048, 400 * 10**6


def _fill(rows: Tensor, slots: np.ndarray, values: Tensor) -> Tensor:
    """``rows`` with ``values`` in the given columns."""
    source = np.arange(rows.shape[1])
    source[slots] = rows.shape[1] + np.arange(len(slots))
    return tf.gather(tf.concat([rows, values], axis=1), source, axis=1)


def _constant_rows(row: np.ndarray, blocks: Tensor) -> Tensor:
    return tf.ensure_shape(tf.tile(row[None], [blocks, 1]), [None, len(row)])


class _LdpcOps:
    """Sionna's belief propagation on a code's graph; and its encoder, if the code is 5G's."""

    def __init__(self, code: Code) -> None:
        if not isinstance(code, GraphCode):
            raise Unsupported(f"Sionna has no block for the code {code._coding!r}")
        self._code, self.graph = code, code._graph
        self._prior = np.zeros(self.graph.shape[1], np.float32)
        self._prior[self.graph.zeros] = -LIMIT
        self.encoder = None
        with tf.init_scope():
            self._decoder = belief_propagation(code)
            if isinstance(code, NrLdpcCode):
                self.encoder = LDPC5GEncoder(code.k, code.n, precision="single")
                self.encoder(tf.zeros([1, code.k]))  # its first call holds a check that XLA lacks

    def encode(self, bits: Tensor) -> Tensor:
        if self.encoder is None:
            encode = functools.partial(map_blocks, self._code.encode_rows)
            return tensors.on_host(encode, [bits], self._code.n)
        return tf.cast(self.encoder(tensors.floats(bits)), tf.int32)

    def beliefs(self, logits: Tensor) -> Tensor:
        """The logit of each of the graph's columns after decoding."""
        prior = _constant_rows(self._prior, tf.shape(logits)[0])
        return tf.ensure_shape(self._decoder(_fill(prior, self.graph.sent, logits)), prior.shape)

    def meets_checks(self, bits: Tensor) -> Tensor:
        rows, columns, (checks, _), *_ = self.graph
        sums = tf.math.unsorted_segment_sum(tf.gather(tf.transpose(bits), columns), rows, checks)
        return tf.reduce_all(sums % 2 == 0, axis=0)


_ldpc_ops = functools.lru_cache(maxsize=8)(_LdpcOps)


class SionnaBitMetric(Engine):
    """Frames the payload, and runs one code word a segment."""

    def __init__(self, link: BitMetricLink) -> None:
        self._link, self._frame = link, link.frame
        self._segments = [(segment, _ldpc_ops(segment.code)) for segment in link.frame.segments]
        table_bytes = _LARGEST_TABLE if link.n <= _XLA_SYMBOLS else MAX_TABLE_BYTES
        self._shaper = shaper_ops(link.shaper, table_bytes)
        self._options = [candidates(link.constellation, level, 0) for level in range(link.frame.m)]
        self._signs = (1 - 2.0 * link.frame.scrambling.ravel()).astype(np.float32)
        self.receives_under_xla = self._shaper.supports_jit
        self.sends_under_xla = self.receives_under_xla and self._segments[0][1].encoder is not None

    def send(self, payload: Tensor) -> Tensor:
        link, frame, span = self._link, self._frame, self._link.shaped_span
        plain = tf.concat([payload[:, : span.start], payload[:, span.stop :]], axis=1)
        slots = _fill(self._empty(tf.shape(payload)[0]), frame.plain, plain)

        lower = tensors.pick(link.placement.steering, self._labels(slots))
        values = tensors.pick(link.placement.values, self._shaper.shape(lower, payload[:, span]))
        for bit, level in enumerate(link.placement.shaped_levels):
            slots = _fill(
                slots, np.arange(level * link.n, (level + 1) * link.n), values // 2**bit % 2
            )

        for segment, code in self._segments:
            words = code.encode(tf.gather(slots, segment.information, axis=1))
            slots = _fill(
                slots, segment.sent[segment.parity], tf.gather(words, segment.parity, axis=1)
            )
        return tensors.pick(link.point_table, self._labels(slots))

    def decode(self, evidence: Evidence, with_status: bool) -> Tensor:
        link, frame, logits = self._link, self._frame, self._code_logits(evidence)
        slots, ok = self._empty(evidence.blocks), tf.ones([evidence.blocks], tf.bool)
        for segment, code in self._segments:
            bits = tf.cast(code.beliefs(tf.gather(logits, segment.sent, axis=1)) > 0, tf.int32)
            slots = _fill(
                slots, segment.information, tf.gather(bits, code.graph.information, axis=1)
            )
            if with_status:
                ok &= code.meets_checks(bits)

        labels, start = self._labels(slots), link.shaped_span.start
        lower, choices = (
            tensors.pick(t, labels) for t in (link.placement.steering, link.choice_table)
        )
        plain, shaped = tf.gather(slots, frame.plain, axis=1), self._shaper.deshape(lower, choices)
        payload = tf.concat([plain[:, :start], shaped, plain[:, start:]], axis=1)
        if not with_status:
            return payload
        ok &= evidence.meets_quorum(link)
        ok &= tf.reduce_all(tf.gather(slots, frame.padding, axis=1) == 0, axis=1)
        return with_status_column(payload, ok, self._shaper.shape(lower, shaped), choices)

    def soft(self, evidence: Evidence) -> tuple[Tensor, Tensor]:
        """The label bits' logits after decoding, ``(blocks, n * m)``, and whether parity holds."""
        logits, ok = self._code_logits(evidence), evidence.meets_quorum(self._link)
        for segment, code in self._segments:
            beliefs = code.beliefs(tf.gather(logits, segment.sent, axis=1))
            logits = _fill(logits, segment.sent, tf.gather(beliefs, code.graph.sent, axis=1))
            ok &= code.meets_checks(tf.cast(beliefs > 0, tf.int32))
        by_symbol = np.arange(len(self._signs)).reshape(self._frame.m, -1).T.ravel()
        return tf.gather(logits * self._signs, by_symbol, axis=1), ok

    def _code_logits(self, evidence: Evidence) -> Tensor:
        levels = [evidence.logits(level, options) for level, options in enumerate(self._options)]
        is_padding = np.isin(np.arange(len(self._signs)), self._frame.padding)
        return tf.where(is_padding, -LIMIT, tf.concat(levels, axis=1) * self._signs)

    def _empty(self, blocks: Tensor) -> Tensor:
        return _constant_rows(np.zeros(self._frame.size, np.int32), blocks)

    def _labels(self, slots: Tensor) -> Tensor:
        m, n = self._frame.scrambling.shape
        planes = tf.reshape(slots[:, : m * n], [-1, m, n]) + self._frame.scrambling.astype(np.int32)
        return tensors.to_number(tf.transpose(planes % 2, [0, 2, 1]))
