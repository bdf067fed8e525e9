"""The bit-metric chain on Sionna's LDPC blocks."""

import functools
from collections.abc import Callable

import numpy as np
import tensorflow as tf
from sionna.phy.fec.ldpc import LDPC5GEncoder

from sbps_sionna._codes.base import Code
from sbps_sionna._codes.ldpc.nr import NrLdpcCode
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.host import on_bytes
from sbps_sionna._differentiable.soft import soft_chain
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._links.bit_metric.chain import BitMetricChain
from sbps_sionna.layers import xp
from sbps_sionna.layers.ops.engine import SionnaEngine, Unsupported
from sbps_sionna.layers.ops.matching import MAX_TABLE_BYTES
from sbps_sionna.layers.ops.shaping import shaper_ops
from sbps_sionna.layers.ops.tables import SoftDecoder, on_host, pick

# The whole link compiles up to this length for any p, even where one step needs a large table.
_XLA_SYMBOLS, _LARGEST_TABLE = 2048, 400 * 10**6


def _fill(rows: Tensor, slots: np.ndarray, values: Tensor) -> Tensor:
    """``rows`` with ``values`` in the given columns."""
    source = np.arange(rows.shape[1])
    source[slots] = rows.shape[1] + np.arange(len(slots))
    return tf.gather(tf.concat([rows, values], axis=1), source, axis=1)


@functools.lru_cache(maxsize=8)
def _encoder(code: Code) -> Callable[[Tensor], Tensor]:
    """Sionna's for the 5G code, and else the code's own on the host."""
    if not isinstance(code, NrLdpcCode):
        return lambda bits: on_host(functools.partial(on_bytes, code.encode_rows), [bits], code.n)
    with tf.init_scope():
        encoder = LDPC5GEncoder(code.k, code.n, precision="single")
        encoder(tf.zeros([1, code.k]))  # its first call holds a check that XLA lacks
    return lambda bits: xp.as_int(encoder(tf.cast(bits, tf.float32)))


class SionnaBitMetric(SionnaEngine):
    """Frames the payload, and runs one code word a segment."""

    def __init__(self, chain: BitMetricChain, with_status: bool) -> None:
        if not soft_chain(chain):
            raise Unsupported(f"Sionna has no block for the code {chain.codes[0].describe()!r}")
        super().__init__(chain, with_status)
        self._frame, self._decoder = chain.frame, SoftDecoder(chain)
        self._encoders = [_encoder(code) for code in chain.codes]
        self._shaper = shaper_ops(
            chain.shaper, _LARGEST_TABLE if chain.n <= _XLA_SYMBOLS else MAX_TABLE_BYTES
        )
        self.receives_under_xla = self._shaper.supports_jit
        self.sends_under_xla = self.receives_under_xla and isinstance(chain.codes[0], NrLdpcCode)

    def _send(self, payload: Tensor) -> Tensor:
        chain, frame, span = self._chain, self._frame, self._chain.shaped_span
        plain = tf.concat([payload[:, : span.start], payload[:, span.stop :]], axis=1)
        slots = _fill(tf.zeros([xp.shape(payload)[0], frame.size], tf.int32), frame.plain, plain)

        lower = pick(chain.placement.steering, self._labels(slots))
        values = pick(chain.placement.values, self._shaper.shape(lower, payload[:, span]))
        for bit, level in enumerate(chain.placement.shaped_levels):
            slots = _fill(slots, level * frame.n + np.arange(frame.n), values // 2**bit % 2)

        for segment, encode in zip(frame.segments, self._encoders, strict=True):
            words = encode(tf.gather(slots, segment.information, axis=1))
            slots = _fill(
                slots, segment.sent[segment.parity], tf.gather(words, segment.parity, axis=1)
            )
        return pick(chain.point_table, self._labels(slots))

    def _decide(self, rows: Tensor, are_bits: bool) -> tuple[Tensor, Callable[[], Tensor]]:
        chain, frame, start = self._chain, self._frame, self._chain.shaped_span.start
        beliefs, ok = self._decoder.beliefs(rows if are_bits else self._alphabet.bit_logits(rows))
        slots = xp.take_last(xp.as_int(beliefs > 0), self._decoder.information)
        labels = self._labels(slots)
        lower, choices = pick(chain.placement.steering, labels), pick(chain.choice_table, labels)
        plain, shaped = tf.gather(slots, frame.plain, axis=1), self._shaper.deshape(lower, choices)

        def status() -> Tensor:
            is_padded = tf.reduce_all(tf.gather(slots, frame.padding, axis=1) == 0, axis=1)
            return (
                ok & is_padded & tf.reduce_all(self._shaper.shape(lower, shaped) == choices, axis=1)
            )

        return tf.concat([plain[:, :start], shaped, plain[:, start:]], axis=1), status

    def _labels(self, slots: Tensor) -> Tensor:
        m, n = self._frame.scrambling.shape
        planes = tf.reshape(slots[:, : m * n], [-1, m, n]) + self._frame.scrambling.astype(np.int32)
        return tensors.to_number(xp, xp.turned(planes % 2))
