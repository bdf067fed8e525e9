"""Sionna's LDPC decoder on a code's own schedule, in a form that XLA compiles."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy.fec.ldpc import LDPCBPDecoder, cn_update_phi

from sbps_sionna._codes.ldpc.graph import FLOODING, GraphCode
from sbps_sionna._codes.ldpc.schedule import sionna_arguments
from sbps_sionna._differentiable.tensors import Tensor


class LayeredDecoder(LDPCBPDecoder):
    """It gives what its parent gives for the same ``cn_schedule``.

    The parent looks up a layer's edges with a ragged gather, which XLA lacks, and sums every bit's
    messages again after each layer. Here the edges are listed beforehand, and a layer changes only
    its own bits. Sionna 1.2 is the last on TensorFlow, so the method that this replaces stays.
    """

    def __init__(self, pcm: Any, cn_schedule: np.ndarray, **kwargs: Any) -> None:
        super().__init__(pcm, cn_schedule=cn_schedule, **kwargs)
        has_bits = np.diff(pcm.indptr) > 0
        self._layers = [pcm[checks[has_bits[checks]]].tocoo() for checks in cn_schedule]

    def _bp_iter(
        self,
        to_checks: Tensor,
        to_bits: Tensor,
        channel: Tensor,
        _: Tensor,
        done: Tensor,
        most: Any,
    ) -> tuple[Tensor, ...]:
        """One round. Blocks are the last axis, and ``to_bits`` has its edges layer by layer."""
        every_bit = np.concatenate([layer.col for layer in self._layers])
        beliefs = channel + tf.math.unsorted_segment_sum(to_bits, every_bit, self.num_vns)
        messages = []
        sizes = [layer.nnz for layer in self._layers]
        for layer, old in zip(self._layers, tf.split(to_bits, sizes), strict=True):
            heard = self._clipped(tf.gather(beliefs, layer.col) - old)
            by_check = tf.RaggedTensor.from_value_rowids(
                heard, layer.row, layer.shape[0], validate=False
            )
            messages.append(cn_update_phi(by_check, self.llr_max).flat_values)
            beliefs = tf.tensor_scatter_nd_add(beliefs, layer.col[:, None], messages[-1] - old)
        to_bits = tf.ensure_shape(tf.concat(messages, axis=0), to_bits.shape)
        return to_checks, to_bits, channel, self._clipped(beliefs), done + 1, most

    def _clipped(self, values: Tensor) -> Tensor:
        return tf.clip_by_value(values, -self.llr_max, self.llr_max)


@functools.lru_cache(maxsize=8)
def _decoder(code: GraphCode) -> Callable[[Tensor], Tensor]:
    arguments: dict[str, Any] = sionna_arguments(code) | {"hard_out": False, "precision": "single"}
    if code.decoder == FLOODING:
        return LDPCBPDecoder(**arguments)
    decoder = LayeredDecoder(**arguments)
    # Op by op, the many small steps of the layers would take seconds for a batch of any size.
    rows = tf.TensorSpec([None, decoder.num_vns])
    traced = tf.function(decoder, input_signature=[rows], autograph=False)
    return lambda logits: (traced if tf.executing_eagerly() else decoder)(logits)


def belief_propagation(code: GraphCode, placed: Any) -> Callable[[Tensor], Tensor]:
    """From the logits of the graph's columns, ``(blocks, columns)``, to those after decoding."""
    with tf.init_scope():
        decoder = _decoder(code)
    return lambda logits: tf.ensure_shape(decoder(logits), logits.shape)
