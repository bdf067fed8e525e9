"""The multilevel chain on Sionna's blocks."""

import functools
from collections.abc import Callable

import numpy as np
import tensorflow as tf

from sbps_sionna._base.jit.threads import map_blocks
from sbps_sionna._base.sequences import scrambler_bits
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._codes.base import Code
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._links.multilevel.chain import MultilevelChain
from sbps_sionna._links.multilevel.multistage import Multistage
from sbps_sionna.layers import xp
from sbps_sionna.layers.ops.engine import SionnaEngine, Unsupported
from sbps_sionna.layers.ops.level_codes import code_ops
from sbps_sionna.layers.ops.shaping import shaper_ops
from sbps_sionna.layers.ops.tables import on_host, pick


def _word_and_ok(code: Code, logits: Floats) -> Bits:
    return np.column_stack(code.decide_rows(logits)[1:])


class SionnaMultilevel(SionnaEngine):
    """Multilevel encoding and multistage decoding."""

    def __init__(self, chain: MultilevelChain, with_status: bool) -> None:
        if not isinstance(chain.codes, Multistage):
            raise Unsupported("a decoder that runs across the levels has no Sionna engine")
        super().__init__(chain, with_status)
        self._codes = [code_ops(code) if code.k else None for code in chain.codes.codes]
        self._spans, self._shaper = chain.codes.spans, shaper_ops(chain.shaper)
        self._scrambler = scrambler_bits(chain.n, len(chain.levels)).astype(np.int32)
        self.sends_under_xla = self._shaper.supports_jit

    def _send(self, payload: Tensor) -> Tensor:
        chain = self._chain
        lower = self._lower(payload[:, : chain.lower_k])
        outer = self._shaper.shape(lower, payload[:, chain.shaped_span])
        return pick(chain.point_table.ravel(), lower * chain.point_table.shape[1] + outer)

    def encode_lower(self, bits: Tensor) -> Tensor:
        return xp.by_blocks(self._lower, tensors.integers(xp, "bits", bits))

    def _lower(self, bits: Tensor) -> Tensor:
        lower = tf.zeros([tf.shape(bits)[0], self._chain.n], tf.int32)
        for level, (code, span) in enumerate(zip(self._codes, self._spans, strict=True)):
            words = 0 if code is None else code.encode(bits[:, span])
            lower += (words + self._scrambler[level]) % 2 * 2**level
        return tf.ensure_shape(lower, [None, self._chain.n])

    def _decide(self, rows: Tensor, are_bits: bool) -> tuple[Tensor, Callable[[], Tensor]]:
        (bits, labels, ok), table = self._levels(rows), self._chain.point_table
        place = pick(np.argsort(table.ravel()), labels)
        lower, outer = place // table.shape[1], place % table.shape[1]
        shaped = self._shaper.deshape(lower, outer)

        def status() -> Tensor:
            return ok & tf.reduce_all(self._shaper.shape(lower, shaped) == outer, axis=1)

        return tf.concat([bits, shaped], axis=1), status

    def decode_levels(self, y: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        def read(y: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
            self.hint.count(y)
            return self._levels(self._alphabet.metrics(y, no))[:2]

        return xp.by_blocks(read, *tensors.as_real(xp, y, no))

    def _levels(self, metrics: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The coded levels' bits, the labels as numbers, and whether the codes' checks passed."""
        own, chain, blocks = self._alphabet, self._chain, tf.shape(metrics)[0]
        labels = tf.ensure_shape(tf.zeros([blocks, chain.n], tf.int32), [None, chain.n])
        ok = tf.ones([blocks], tf.bool)
        decided = [labels[:, :0]]
        for level, code in enumerate(self._codes):
            words = 0
            if code is not None:
                signs = (1 - 2 * self._scrambler[level]).astype(np.float32)
                bits, passed = code.decode(own.level_logits(metrics, level) * signs)
                decided.append(bits)
                words, ok = code.encode(bits), ok & passed
            plane = (words + labels * 0 + self._scrambler[level]) % 2
            labels, metrics = labels + plane * 2**level, own.given(metrics, level, plane)
        flips = pick(chain.point_table[:, 0] >> len(self._codes), labels)
        for i, level in enumerate(range(len(self._codes), own.m)):
            logits = own.level_logits(metrics, level)
            plane = xp.as_int(logits > 0)
            if chain.shaper.codes:  # like the shaper itself, its codes run on the host
                read = functools.partial(
                    map_blocks, functools.partial(_word_and_ok, chain.shaper.codes[i])
                )
                both = on_host(read, [logits * tf.cast(1 - 2 * flips, tf.float32)], chain.n + 1)
                plane, ok = (both[:, :-1] + flips) % 2, ok & (both[:, -1] > 0)
            labels, metrics = labels + plane * 2**level, own.given(metrics, level, plane)
        return tf.concat(decided, axis=1), labels, ok
