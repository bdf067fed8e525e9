"""The multilevel chain on Sionna's blocks."""

import functools

import numpy as np
import tensorflow as tf

from sbps_sionna.codes.base import Code
from sbps_sionna.jit.threads import map_blocks
from sbps_sionna.layers import tensors
from sbps_sionna.layers.ops.engine import MultilevelEngine, Unsupported
from sbps_sionna.layers.ops.evidence import Evidence
from sbps_sionna.layers.ops.level_codes import code_ops
from sbps_sionna.layers.ops.shaping import shaper_ops, with_status_column
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.demapper import candidates
from sbps_sionna.links.multilevel import MultilevelLink
from sbps_sionna.links.multistage import Multistage
from sbps_sionna.sequences import scrambler_bits
from sbps_sionna.validators import Bits, Floats


def _word_and_ok(code: Code, logits: Floats) -> Bits:
    return np.column_stack(code._decide(logits)[1:])


class SionnaMultilevel(MultilevelEngine):
    """Multilevel encoding and multistage decoding."""

    def __init__(self, link: MultilevelLink) -> None:
        if not isinstance(link.codes, Multistage):
            raise Unsupported("a decoder that runs across the levels has no Sionna engine")
        self._link, self._spans, m = link, link.codes.spans, len(link.levels)
        self._codes = [code_ops(code) if code.k else None for code in link.codes.codes]
        self._shaper = shaper_ops(link.shaper)
        self._scrambler = scrambler_bits(link.n, m).astype(np.int32)
        self._options = [candidates(link.constellation, level, level) for level in range(m)]
        self.sends_under_xla = self._shaper.supports_jit

    def send(self, payload: Tensor) -> Tensor:
        link = self._link
        lower = self.encode_lower(payload[:, : link.lower_k])
        outer = self._shaper.shape(lower, payload[:, link.shaped_span])
        return tensors.pick(link.point_table.ravel(), lower * link.point_table.shape[1] + outer)

    def encode_lower(self, bits: Tensor) -> Tensor:
        lower = tf.zeros([tf.shape(bits)[0], self._link.n], tf.int32)
        for level, (code, span) in enumerate(zip(self._codes, self._spans, strict=True)):
            words = 0 if code is None else code.encode(bits[:, span])
            lower += (words + self._scrambler[level]) % 2 * 2**level
        return tf.ensure_shape(lower, [None, self._link.n])

    def decode(self, evidence: Evidence, with_status: bool) -> Tensor:
        bits, labels, ok = self._decode_levels(evidence)
        table = self._link.point_table
        place = tensors.pick(np.argsort(table.ravel()), labels)
        lower, outer = place // table.shape[1], place % table.shape[1]
        shaped = self._shaper.deshape(lower, outer)
        payload = tf.concat([bits, shaped], axis=1)
        if not with_status:
            return payload
        ok &= evidence.meets_quorum(self._link)
        return with_status_column(payload, ok, self._shaper.shape(lower, shaped), outer)

    def decode_labels(self, evidence: Evidence) -> tuple[Tensor, Tensor]:
        return self._decode_levels(evidence)[:2]

    def _decode_levels(self, evidence: Evidence) -> tuple[Tensor, Tensor, Tensor]:
        labels = tf.zeros([evidence.blocks, self._link.n], tf.int32)
        decided, ok = [labels[:, :0]], tf.ones([evidence.blocks], tf.bool)
        for level, code in enumerate(self._codes):
            words = 0
            if code is not None:
                signs = (1 - 2 * self._scrambler[level]).astype(np.float32)
                bits, passed = code.decode(
                    evidence.logits(level, self._options[level], labels) * signs
                )
                decided.append(bits)
                words, ok = code.encode(bits), ok & passed
            labels += (words + self._scrambler[level]) % 2 * 2**level
        flips = tensors.pick(self._link.point_table[:, 0] >> len(self._codes), labels)
        for i, level in enumerate(range(len(self._codes), len(self._options))):
            logits = evidence.logits(level, self._options[level], labels)
            plane = tf.cast(logits > 0, tf.int32)
            if self._link.shaper.codes:  # like the shaper itself, its codes run on the host
                read = functools.partial(
                    map_blocks, functools.partial(_word_and_ok, self._link.shaper.codes[i])
                )
                both = tensors.on_host(
                    read, [logits * tensors.floats(1 - 2 * flips)], self._link.n + 1
                )
                plane, ok = (both[:, :-1] + flips) % 2, ok & (both[:, -1] > 0)
            labels += plane * 2**level
        return tf.concat(decided, axis=1), labels, ok
