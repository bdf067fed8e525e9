"""The code of a level, by Sionna's polar blocks or in plain TensorFlow ops."""

import contextlib
import functools
import io
from typing import Protocol

import numpy as np
import tensorflow as tf
from sionna.phy.fec.crc import CRCDecoder, CRCEncoder
from sionna.phy.fec.polar import Polar5GEncoder, PolarSCDecoder, PolarSCLDecoder

from sbps_sionna._base.validators import Bits, Flags, Floats
from sbps_sionna._codes.base import Code
from sbps_sionna._codes.polar.listed import NrPolarCode
from sbps_sionna._codes.polar.tables import LLR_LIMIT
from sbps_sionna._codes.repetition import Repetition
from sbps_sionna._codes.split import Split
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.layers.ops.engine import Unsupported
from sbps_sionna.layers.ops.tables import on_host

_LIST_BYTES = 2**27


class CodeOps(Protocol):
    """A code that carries at least one bit."""

    def encode(self, bits: Tensor) -> Tensor:
        """The code words."""

    def decode(self, logits: Tensor) -> tuple[Tensor, Tensor]:
        """The bits, and whether each block passed its checks."""


@functools.singledispatch
def code_ops(code: Code) -> CodeOps:
    """The ops of a level's code."""
    raise Unsupported(f"Sionna has no block for the code {code.describe()!r}")


@functools.lru_cache(maxsize=32)
def _encoder(k: int, n: int) -> Polar5GEncoder:
    # Below k = 20 it prints that it leaves out the standard's parity-check bits.
    with tf.init_scope(), contextlib.redirect_stdout(io.StringIO()):
        encoder = Polar5GEncoder(k, n, precision="single")
        encoder(tf.zeros([1, k]))  # its first call builds tensors, which a graph must not own
    return encoder


def successive(llrs: Floats, is_free: Flags) -> tuple[Flags, Flags]:
    """The inputs and the code word that exact SC decides, from ln(P(0)/P(1)).

    Sionna's SC decides the same, but run eagerly it takes seconds for a batch of any size.
    """
    if not is_free.any() or len(is_free) == 1:
        return (llrs < 0) & is_free, (llrs < 0) & is_free
    (a, b), (left, right) = np.hsplit(llrs, 2), np.split(is_free, 2)
    first, upper = successive(np.logaddexp(0, a + b) - np.logaddexp(a, b), left)
    second, lower = successive(b + np.where(upper, -a, a), right)
    return np.hstack([first, second]), np.hstack([upper ^ lower, lower])


@code_ops.register(NrPolarCode)
class _Polar:
    """Decodes as Sionna's ``hybSCL`` does: SC, then its list decoder where the CRC fails.

    The decoders run eagerly on the host, also inside a graph: tracing SC takes half a minute and
    2 GB, and tracing the list decoder can exhaust the machine. The rate recovery is this
    package's, because ``Polar5GDecoder`` combines at most two copies of a repeated bit.
    """

    def __init__(self, code: NrPolarCode) -> None:
        if code.list_size & (code.list_size - 1):
            raise Unsupported(f"Sionna's list size must be a power of two, and is {code.list_size}")
        if code.standard_set:
            raise Unsupported(
                f"Sionna's frozen set for k, n = {code.k}, {code.n} has a dead channel"
            )
        self._code, self._encoder = code, _encoder(code.k, code.n)

    def encode(self, bits: Tensor) -> Tensor:
        return tf.cast(self._encoder(tf.cast(bits, tf.float32)), tf.int32)

    def decode(self, logits: Tensor) -> tuple[Tensor, Tensor]:
        both = on_host(self._decode, [logits], self._code.k + 1)
        return both[:, :-1], both[:, -1] > 0

    def _decode(self, logits: Floats) -> Bits:
        code, encoder = self._code, self._encoder
        if not len(logits):
            return np.zeros((0, code.k + 1), np.uint8)
        mother = np.tile(-code.tables.prior, (len(logits), 1))
        np.add.at(mother.T, code.tables.sent, np.clip(logits, -LLR_LIMIT, LLR_LIMIT).T)
        # Decoders keep state while they run, so each call makes its own.
        frozen, crc = (encoder.frozen_pos, encoder.n_polar), encoder.enc_crc.crc_degree
        check = CRCDecoder(CRCEncoder(crc, precision="single"), precision="single")
        if code.list_size == 1:
            bits = PolarSCDecoder(*frozen, precision="single")(mother).numpy()
        else:
            is_free = np.isin(np.arange(encoder.n_polar), encoder.info_pos)
            bits = successive(-mother.astype(float), is_free)[0][:, is_free].astype(np.float32)
            failed = np.flatnonzero(~check(bits)[1].numpy()[:, 0] | (not code.adaptive))
            decoder = PolarSCLDecoder(
                *frozen, code.list_size, crc, cpu_only=True, precision="single"
            )
            step = max(_LIST_BYTES // (32 * code.list_size * encoder.n_polar * 11), 1)
            for start in range(0, len(failed), step):
                group = failed[start : start + step]
                bits[group] = decoder(mother[group]).numpy()
        return np.hstack([bits[:, : code.k], check(bits)[1].numpy()])


@code_ops.register(Repetition)
class _Repetition:
    def __init__(self, code: Repetition) -> None:
        self._code = code

    def encode(self, bits: Tensor) -> Tensor:
        return tf.gather(bits, self._code.carried, axis=1)

    def decode(self, logits: Tensor) -> tuple[Tensor, Tensor]:
        sums = tf.math.unsorted_segment_sum(tf.transpose(logits), self._code.carried, self._code.k)
        return tf.cast(tf.transpose(sums) > 0, tf.int32), tf.ones_like(logits[:, 0], tf.bool)


@code_ops.register(Split)
class _Split:
    def __init__(self, split: Split) -> None:
        self._runs = [(code_ops(code), code, bits, symbols) for code, bits, symbols in split.runs]

    def encode(self, bits: Tensor) -> Tensor:
        words = []
        for ops, code, own, symbols in self._runs:
            word = ops.encode(tf.reshape(bits[:, own], [-1, code.k]))
            words.append(tf.reshape(word, [-1, symbols.stop - symbols.start]))
        return tf.concat(words, axis=1)

    def decode(self, logits: Tensor) -> tuple[Tensor, Tensor]:
        bits, passed = [], []
        for ops, code, own, symbols in self._runs:
            decided, ok = ops.decode(tf.reshape(logits[:, symbols], [-1, code.n]))
            bits.append(tf.reshape(decided, [-1, own.stop - own.start]))
            passed.append(tf.reshape(ok, [-1, (own.stop - own.start) // code.k]))
        return tf.concat(bits, axis=1), tf.reduce_all(tf.concat(passed, axis=1), axis=1)
